package tape

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

var sampleSpans = []Span{
	{Offset: 8, Samples: 3, Party: 2, Group: 1800001, First: true, At: 39},
	{Offset: 1 << 24, Samples: 2, Party: 999, Callee: true, Unheard: true, At: 62},
}

func sample() []byte {
	file := AppendDescription([]byte(Header), []byte("{}"))
	return AppendAudio(AppendAudio(file, sampleSpans[0], []byte("abc")), sampleSpans[1], []byte("de"))
}

func TestATearOrAFlippedBitKeepsTheChunksBeforeIt(t *testing.T) {
	whole := sample()
	for at := len(Header); at <= len(whole); at++ {
		want := slices.DeleteFunc(slices.Clone(sampleSpans), func(s Span) bool { return int(s.At)+s.Samples > at })
		if c, err := Scan(bytes.NewReader(whole[:at])); err != nil || !slices.Equal(c.Spans, want) || c.Size > int64(at) {
			t.Errorf("%d bytes give %+v, %v", at, c, err)
		}
	}
	flipped := slices.Clone(whole)
	flipped[len(flipped)-1] ^= 1
	if c, err := Scan(bytes.NewReader(flipped)); err != nil || !slices.Equal(c.Spans, sampleSpans[:1]) || c.Size != 42 || string(c.Description) != "{}" {
		t.Errorf("a flipped bit gives %+v, %v", c, err)
	}
}

func TestOtherFormatsAreRefused(t *testing.T) {
	for file, want := range map[string]string{"XLTAPE\x00\x02": "version is 2", "RIFF....WAVE": "not a Crossline recording"} {
		if _, err := Scan(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", file, err)
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add(sample())
	f.Fuzz(func(t *testing.T, file []byte) {
		c, err := Scan(bytes.NewReader(file))
		if err != nil {
			return
		}
		for _, s := range c.Spans {
			if s.Samples <= 0 || s.At+int64(s.Samples) > c.Size {
				t.Fatalf("%+v is outside the %d sound bytes", s, c.Size)
			}
		}
		if again, err := Scan(bytes.NewReader(file[:c.Size])); err != nil || again.Size != c.Size || !slices.Equal(again.Spans, c.Spans) {
			t.Fatalf("its sound part gives %+v (%v), not %+v", again, err, c)
		}
	})
}
