package textfile

import (
	"encoding/hex"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for name, encoded := range map[string]string{
		"UTF-8":                 "31e58fb70a",
		"UTF-8 with a mark":     "efbbbf31e58fb70d0a",
		"GBK, CR":               "31bac50d",
		"UTF-16LE":              "fffe3100f7530d000a00",
		"UTF-16BE":              "feff003153f7000a",
		"UTF-16LE with no mark": "3100f7530a00",
		"UTF-16BE with no mark": "003153f7000a",
	} {
		data, _ := hex.DecodeString(encoded)
		if text, err := Decode(data); text != "1号\n" || err != nil {
			t.Errorf("%s: %q, %v", name, text, err)
		}
	}
	if _, err := Decode([]byte("a\nb\xff\n")); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("bad bytes give %v", err)
	}
	for _, text := range []string{"number,name\n1,a\x00\n", "number,name\n1,\x00号\n", "number,name\n" + strings.Repeat("\x00", 500)} {
		if _, err := Decode([]byte(text)); err == nil || !strings.Contains(err.Error(), "line 2 has a NUL byte") {
			t.Errorf("%.20q gives %v", text, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfe1\x00"))
	f.Add([]byte("1\xba\xc5"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := Decode(data); !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Errorf("%x gives %q", data, text)
		}
	})
}
