package wire

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/simplifiedchinese"
)

// EncodeText returns the text in GBK. Its error names the first character that GBK lacks.
func EncodeText(text string) ([]byte, error) {
	encoder := simplifiedchinese.GBK.NewEncoder()
	data, err := encoder.Bytes([]byte(text))
	if err != nil {
		for _, character := range text {
			if _, err := encoder.String(string(character)); err != nil {
				return nil, fmt.Errorf("the character %q (%[1]U) is not in GBK", character)
			}
		}
	}
	return data, err
}

// DecodeText reads GB 18030, and gives U+FFFD for bytes that are no character.
func DecodeText(data []byte) string {
	if !slices.ContainsFunc(data, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return string(data)
	}
	text, _ := simplifiedchinese.GB18030.NewDecoder().Bytes(data) // it replaces, and never fails
	return string(text)
}

// characters binds text whose size in bytes is bound by the given function.
func (c *coder) characters(name string, v *string, size func(int) int) {
	switch c.mode {
	case fromBits:
		if n := size(0); c.has(name, 8*n) {
			*v = DecodeText(c.bits.readBytes(n))
		}
	case toBits:
		data, err := EncodeText(*v)
		if err != nil {
			c.fail("%s: %w", name, err)
		}
		size(len(data))
		c.bits.writeBytes(data)
	default:
		c.member(name, v, "a string")
	}
}

// text binds a last field, which takes the whole bytes that remain.
func (c *coder) text(name string, v *string) {
	c.characters(name, v, func(int) int { return c.bits.left() / 8 })
}

func (c *coder) countedText(name string, width, least int, v *string) {
	c.characters(name, v, func(n int) int { return c.count(name, "bytes", width, least, 1<<width-1, n) })
}

// paddedText binds text of a fixed size, with leading zeros (table 57).
func (c *coder) paddedText(name string, size int, v *string) {
	c.characters(name, v, func(n int) int {
		if n > size {
			c.fail("%s has %d bytes, and the limit is %d", name, n, size)
		} else if c.mode == toBits {
			c.bits.writeBytes([]byte(strings.Repeat("0", size-n)))
		}
		return size
	})
}

// data binds a last field of bytes, which JSON gives in hex.
func (c *coder) data(name string, v *[]byte) {
	switch c.mode {
	case fromBits:
		*v = c.bits.readBytes(c.bits.left() / 8)
	case toBits:
		c.bits.writeBytes(*v)
	default:
		digits := hex.EncodeToString(*v)
		if c.member(name, &digits, "a string of hex digits"); c.reading() {
			var err error
			if *v, err = hex.AppendDecode(nil, []byte(digits)); err != nil {
				c.fail("%s must be pairs of hex digits, not %.40q", name, digits)
			}
		}
	}
}
