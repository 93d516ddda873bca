package wire

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/simplifiedchinese"
)

// MaxText is the most bytes of text in one short data message.
const MaxText = 140

// Text is the content of a short data message, kept as the bytes that travel, so that it can be
// passed on unchanged whatever they are. Texts compare with ==.
type Text struct{ raw string }

// NewText encodes text as GBK. Its error names the first character that GBK cannot carry.
func NewText(text string) (Text, error) {
	if !utf8.ValidString(text) {
		return Text{}, errors.New("the text is not valid UTF-8")
	}
	encoder := simplifiedchinese.GBK.NewEncoder()
	var raw strings.Builder
	for _, character := range text {
		encoded, err := encoder.String(string(character))
		if err != nil {
			return Text{}, fmt.Errorf("GBK cannot carry the character %q (%U)", character, character)
		}
		raw.WriteString(encoded)
	}
	return Text{raw.String()}, nil
}

// RawText takes a copy of bytes that are already encoded, valid or not.
func RawText(encoded []byte) Text { return Text{string(encoded)} }

// Bytes returns a copy of the encoded bytes.
func (t Text) Bytes() []byte { return []byte(t.raw) }

// String reads the text as GB 18030, with U+FFFD for what is not valid. It leaves out a
// terminating NUL that the sender counted in the length.
func (t Text) String() string {
	// The decoder replaces what it cannot read, and so never fails.
	text, _ := simplifiedchinese.GB18030.NewDecoder().String(strings.TrimRight(t.raw, "\x00"))
	return text
}

// Parts cuts the text between characters into pieces of at most [MaxText] bytes. An empty text is
// one empty part.
func (t Text) Parts() []Text {
	var parts []Text
	rest := t.raw
	for len(rest) > MaxText {
		end := 0
		for next := characterSize(rest); next <= MaxText; next += characterSize(rest[next:]) {
			end = next
		}
		parts, rest = append(parts, Text{rest[:end]}), rest[end:]
	}
	return append(parts, Text{rest})
}

// characterSize measures the first character of GB 18030 text.
func characterSize(raw string) int {
	switch {
	case len(raw) < 2 || raw[0] < 0x81 || raw[0] == 0xFF:
		return 1
	case len(raw) >= 4 && '0' <= raw[1] && raw[1] <= '9':
		return 4
	}
	return 2
}
