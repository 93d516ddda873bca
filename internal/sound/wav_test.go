package sound

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

func chunk(name string, body []byte) []byte {
	return slices.Concat(little.AppendUint32([]byte(name), uint32(len(body))), body, make([]byte, len(body)%2))
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func format(tag, channels uint16, rate uint32, bits uint16, extension ...byte) []byte {
	body := little.AppendUint32(little.AppendUint16(little.AppendUint16(nil, tag), channels), rate)
	return chunk("fmt ", append(little.AppendUint16(append(body, 0, 0, 0, 0, 0, 0), bits), extension...))
}

// sine returns a second of 16-bit samples at -20 dBFS.
func sine(hz float64, rate, channels int) (data []byte) {
	for i := range rate * channels {
		data = little.AppendUint16(data, uint16(int16(4634*math.Sin(2*math.Pi*hz*float64(i/channels)/float64(rate)))))
	}
	return data
}

func TestWAVRoundTrip(t *testing.T) {
	want := Noise(-10, 50*ms)
	var file bytes.Buffer
	if err := WriteWAV(&file, want); err != nil {
		t.Fatal(err)
	}
	var header [11]uint32
	if _, err := binary.Decode(file.Bytes(), little, &header); err != nil || header[1] != 836 || header[7] != 16000 || header[10] != 800 {
		t.Errorf("header %v, %v", header, err)
	}
	if got, err := ReadWAV(&file); err != nil || !slices.Equal(got, want) {
		t.Errorf("read %d samples, %v", len(got), err)
	}
}

func TestReadingWAVFormats(t *testing.T) {
	tone := Tone(600, -20, time.Second)
	unsigned := make([]byte, len(tone))
	for i, sample := range tone {
		unsigned[i] = byte(sample>>8 + 128)
	}
	plain, data := format(tagPCM, 1, Rate, 16), sine(600, Rate, 1)
	for name, file := range map[string][]byte{
		"8 bits":          riff(format(tagPCM, 1, Rate, 8), chunk("data", unsigned)),
		"A-law":           riff(format(tagALaw, 1, Rate, 8), chunk("data", ALaw.Encode(nil, tone))),
		"µ-law":           riff(format(tagMuLaw, 1, Rate, 8), chunk("data", MuLaw.Encode(nil, tone))),
		"44.1 kHz stereo": riff(format(tagPCM, 2, 44100, 16), chunk("data", sine(600, 44100, 2))),
		"4 kHz":           riff(format(tagPCM, 1, 4000, 16), chunk("data", sine(600, 4000, 1))),
		"extensible":      riff(format(tagExtensible, 6, 48000, 16, 22, 0, 0, 0, 0, 0, 0, 0, tagPCM, 0), chunk("data", sine(600, 48000, 6))),
		"extra chunks":    riff(chunk("JUNK", []byte("odd")), plain, chunk("data", data), chunk("LIST", make([]byte, 999))),
		"length of zero":  append(riff(plain, chunk("data", nil)), data...),
		"a stale length":  append(riff(plain, chunk("data", data[:800])), data[800:]...),
		"no pad byte":     riff(chunk("JUNK", []byte("odd"))[:11], plain, chunk("data", data)),
		"a tag after it":  slices.Concat(riff(plain, chunk("data", data)), []byte("TAG"), make([]byte, 125)),
		"a late chunk":    append(riff(plain, chunk("data", data)), chunk("LIST", make([]byte, 99))...),
		"length of ones":  slices.Concat(riff(plain), []byte("data\xFF\xFF\xFF\xFF"), data, []byte{1}),
	} {
		pcm, err := ReadWAV(bytes.NewReader(file))
		if err != nil || len(pcm) != Rate || ToneTime(pcm, 600) != time.Second || math.Abs(Level(pcm)+20) > 0.5 {
			t.Errorf("%s: %d samples at %.1f dBFS, %v", name, len(pcm), Level(pcm), err)
		}
	}
}

func TestHighTonesDoNotFoldBack(t *testing.T) {
	pcm, err := ReadWAV(bytes.NewReader(riff(format(tagPCM, 1, 48000, 16), chunk("data", sine(7000, 48000, 1)))))
	if err != nil || Level(pcm) > -55 {
		t.Errorf("%.1f dBFS, %v", Level(pcm), err)
	}
}

func TestStretchesJoinWithoutASeam(t *testing.T) {
	for _, rate := range []int{6000, Rate, 11025, 48000} {
		file := riff(format(tagPCM, 1, uint32(rate), 16), chunk("data", sine(600, rate, 1)))
		want, _ := ReadWAV(bytes.NewReader(file))
		wav, err := OpenWAV(bytes.NewReader(file), int64(len(file)))
		var got []int16
		for from := 0; err == nil && from < Rate; from += 333 {
			var sides [][]int16
			sides, err = wav.Read(int64(from), min(333, Rate-from))
			got = append(got, slices.Concat(sides...)...)
		}
		if err != nil || len(got) != Rate || !slices.Equal(got, want) {
			t.Errorf("%d Hz: %d samples differ from the whole, %v", rate, len(got), err)
		}
	}
}

func TestEveryPrefixOfAFileIsIncomplete(t *testing.T) {
	file := riff(chunk("JUNK", []byte("odd")), format(tagALaw, 1, Rate, 8), chunk("data", make([]byte, 16)))
	for size := range len(file) + 1 {
		wav, err := OpenWAV(bytes.NewReader(file[:size]), int64(size))
		if incomplete := errors.Is(err, ErrIncomplete) || (err == nil && wav.Missing > 0); incomplete != (size < len(file)) {
			t.Errorf("%d of %d bytes: %v, %v", size, len(file), wav, err)
		}
	}
}

func TestBadWAVFiles(t *testing.T) {
	data := chunk("data", make([]byte, 16))
	for cause, file := range map[string][]byte{
		"not a WAV file":        []byte("ID3 and then an MP3"),
		"no fmt chunk":          riff(data),
		"no data chunk":         riff(format(tagPCM, 1, Rate, 16)),
		`inside its "fmt "`:     riff(format(tagPCM, 1, Rate, 16))[:24],
		"has 2 bytes":           riff(chunk("fmt ", []byte{1, 0}), data),
		"format 49 with 0 bits": riff(format(49, 1, Rate, 0), data),
		"no channels":           riff(format(tagPCM, 0, Rate, 16), data),
		"rate of 0 Hz":          riff(format(tagPCM, 1, 0, 16), data),
		"longer than an hour":   riff(format(tagPCM, 1, 1000, 8), chunk("data", make([]byte, 3_601_000))),
	} {
		if _, err := ReadWAV(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func FuzzReadWAV(f *testing.F) {
	f.Add(riff(format(tagPCM, 2, 11025, 16), chunk("data", make([]byte, 64))))
	f.Add(riff(chunk("JUNK", []byte{1}), format(tagALaw, 1, Rate, 8), chunk("data", []byte{1, 2, 3})))
	f.Fuzz(func(t *testing.T, file []byte) {
		if pcm, _ := ReadWAV(bytes.NewReader(file)); len(pcm) > len(file)*Rate/lowestRate {
			t.Errorf("%d samples from %d bytes", len(pcm), len(file))
		}
	})
}
