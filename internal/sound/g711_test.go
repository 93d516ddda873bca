package sound

import (
	"math"
	"testing"
)

func TestEveryCodeSurvivesDecoding(t *testing.T) {
	for _, law := range []Law{ALaw, MuLaw} {
		for code := range 256 {
			if got := law.Encode(nil, law.Decode(nil, []byte{byte(code)})); got[0] != byte(code) {
				t.Errorf("law %d: %#x came back as %#x", law, code, got[0])
			}
		}
	}
}

func TestEverySampleIsCodedClosely(t *testing.T) {
	for _, law := range []Law{ALaw, MuLaw} {
		for sample := math.MinInt16; sample <= math.MaxInt16; sample++ {
			got := law.Decode(nil, law.Encode(nil, []int16{int16(sample)}))[0]
			if math.Abs(float64(int(got)-sample)) > 16+math.Abs(float64(sample))/16 {
				t.Fatalf("law %d: %d came back as %d", law, sample, got)
			}
		}
	}
}

func TestKnownCodes(t *testing.T) {
	pcm := []int16{0, math.MaxInt16, math.MinInt16}
	if got := ALaw.Encode([]byte{1}, pcm); string(got) != "\x01\xD5\xAA\x2A" {
		t.Errorf("A-law: % X", got)
	}
	if got := MuLaw.Encode(nil, pcm); string(got) != "\xFF\x80\x00" {
		t.Errorf("µ-law: % X", got)
	}
}

func TestCodingDoesNotAllocate(t *testing.T) {
	pcm, codes := make([]int16, 160), make([]byte, 160)
	if n := testing.AllocsPerRun(10, func() { ALaw.Decode(pcm[:0], MuLaw.Encode(codes[:0], pcm)) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
