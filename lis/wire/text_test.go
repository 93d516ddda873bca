package wire

import (
	"bytes"
	"strings"
	"testing"

	"golang.org/x/text/encoding/simplifiedchinese"
	"pgregory.net/rapid"
)

func TestTextIsSentAsGBKAndReadAsGB18030(t *testing.T) {
	if got := gbk(t, "3号线").Bytes(); !bytes.Equal(got, fromHex(t, "33bac5cfdf")) {
		t.Errorf("encoded as %x", got)
	}
	for digits, want := range map[string]string{"9439fc36": "😀", "41ff42": "A\uFFFDB", "4100": "A"} {
		if got := RawText(fromHex(t, digits)).String(); got != want {
			t.Errorf("%s reads %q, want %q", digits, got, want)
		}
	}
	for text, says := range map[string]string{"水😀": "'😀' (U+1F600)", "\xff": "UTF-8"} {
		if _, err := NewText(text); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want an error with %s", text, err, says)
		}
	}
}

func TestEveryCharacterThatIsSentReadsBack(t *testing.T) {
	for character := rune(1); character < 0x10000; character++ {
		if text, err := NewText(string(character)); err == nil && text.String() != string(character) {
			t.Errorf("%U reads back as %q", character, text)
		}
	}
}

func TestPartsAreFullAndWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// The second byte of 丂 is ASCII, and 😀 takes four bytes.
		text := rapid.StringOfN(rapid.RuneFrom([]rune("a1水丂😀")), rapid.IntRange(0, 300).Draw(t, "least"), 400, -1).Draw(t, "text")
		encoded, _ := simplifiedchinese.GB18030.NewEncoder().Bytes([]byte(text))
		parts := RawText(encoded).Parts()
		var joined strings.Builder
		for i, part := range parts {
			if size := len(part.Bytes()); size > MaxText || (i < len(parts)-1 && size < MaxText-3) {
				t.Fatalf("part %d has %d bytes", i, size)
			}
			joined.WriteString(part.String())
		}
		if joined.String() != text || (len(encoded) <= MaxText) != (len(parts) == 1) {
			t.Fatalf("%d parts read %q", len(parts), joined.String())
		}
	})
}

func FuzzParts(f *testing.F) {
	f.Add(bytes.Repeat([]byte{0x81}, 141))
	f.Add(bytes.Repeat([]byte{0x81, '0', 0xff}, 95))
	f.Fuzz(func(t *testing.T, raw []byte) {
		var joined []byte
		for _, part := range RawText(raw).Parts() {
			if len(part.Bytes()) > MaxText {
				t.Fatalf("a part has %d bytes", len(part.Bytes()))
			}
			joined = append(joined, part.Bytes()...)
		}
		if !bytes.Equal(joined, raw) {
			t.Fatalf("the parts join to %x", joined)
		}
	})
}
