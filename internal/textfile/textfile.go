// Package textfile reads text in the encodings that people's editors and spreadsheets save.
package textfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

var newlines = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Decode reads UTF-8, UTF-16 or GB 18030 (which includes GBK), and ends each line with "\n".
func Decode(data []byte) (string, error) {
	if from := detect(data); from != nil {
		var err error
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return "", err
		}
		if at := bytes.IndexRune(data, utf8.RuneError); at >= 0 {
			return "", fmt.Errorf("line %d is not UTF-8, UTF-16 or GBK text; save the file as UTF-8", 1+bytes.Count(data[:at], []byte("\n")))
		}
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return "", fmt.Errorf("line %d has a NUL byte, so the file is damaged or is not text; save it as UTF-8", 1+bytes.Count(data[:at], []byte("\n")))
	}
	// DOS tools end a file with Ctrl-Z.
	return newlines.Replace(strings.TrimSuffix(strings.TrimLeft(string(data), "\uFEFF"), "\x1a")), nil
}

// detect returns nil for valid UTF-8.
func detect(data []byte) encoding.Encoding {
	// Without a byte-order mark, UTF-16 shows by the zero half of its first ASCII character.
	zero := -1
	if hasWideASCII(data) {
		zero = bytes.IndexByte(data, 0)
	}
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), bytes.HasPrefix(data, []byte{0xFE, 0xFF}), zero >= 0 && zero%2 == 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zero >= 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data):
		return nil
	case bytes.HasPrefix(data, []byte("\uFEFF")):
		return unicode.UTF8
	}
	return simplifiedchinese.GB18030
}

// hasWideASCII tells UTF-16, where many characters have one zero half, from other text with a stray NUL.
func hasWideASCII(data []byte) bool {
	count := 0
	for i := 1; i < len(data); i += 2 {
		if (data[i-1] == 0) != (data[i] == 0) {
			count++
		}
	}
	return count >= max(2, len(data)/16)
}
