package filename

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const stamp = "{year}{month}{day}-{hour}{minute}{second}"

var east = time.FixedZone("", 8*60*60)

func TestReading(t *testing.T) {
	for _, c := range []struct{ pattern, path, want string }{
		{stamp + "_{caller}_{callee}.wav", "a/b/20240229-080102_007_12.WAV", "2024-02-29T00:01:02Z 007 12 "},
		{"{yy}/{month}-{day}/*_{hour}{minute}_G{group}.wav", "24/12-31/通道 1_2359_g5.wav", "2024-12-31T15:59:00Z   5"},
		{"{year}/{year}{month}{day}{hour}{minute}{second}{millisecond}*", "2024/20240101080000250.wav", "2024-01-01T00:00:00.25Z   "},
		{"*{caller}-{unix}.{millisecond}.wav", "\xcd\xa8123-1700000000.500.wav", "2023-11-14T22:13:20.5Z 123  "},
		{stamp + ".wav", "x20240101-000000.wav", "its name matches no pattern"},
		{stamp + ".wav", "20240101-000000xwav", "its name matches no pattern"},
		{stamp + "*.wav", "20240101-000000/a.wav", "its name matches no pattern"},
		{stamp + ".wav", "20230229-000000.wav", "its name gives 2023-02-29 00:00:00, which is not a possible time"},
		{stamp + ".wav", "00010101-000000.wav", "its name gives 0001-01-01 00:00:00, which is not a possible time"},
	} {
		pattern, err := Compile(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		facts, err := pattern.Read(c.path, east)
		got := fmt.Sprintf("%s %s %s %s", facts.Start.UTC().Format(time.RFC3339Nano), facts.Caller, facts.Callee, facts.Group)
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.path, got, c.want)
		}
	}
}

func TestBadPatterns(t *testing.T) {
	for pattern, want := range map[string]string{
		"{year}{month}{day}.wav": "needs {year}", stamp + "{who}": `"{who}" is not one of`, stamp + "{": `"{" is not one of`, `a\` + stamp: "with /",
	} {
		if _, err := Compile(pattern); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", pattern, err)
		}
	}
}

func FuzzPattern(f *testing.F) {
	f.Add(stamp+"_*{group}.wav", "a/20240101-000000_x1.wav")
	f.Fuzz(func(t *testing.T, text, path string) {
		if pattern, err := Compile(text); err == nil {
			if facts, err := pattern.Read(path, east); err == nil && facts.Start.IsZero() {
				t.Error("a match has no time")
			}
		}
	})
}
