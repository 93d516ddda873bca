package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	// MaxTextSize is in bytes: 200 ASCII or 100 Chinese characters.
	MaxTextSize = 200
	// MaxNumber is the highest network number.
	MaxNumber = 1<<24 - 1

	// network number 3 | encoding 1 | length 1
	textPrefixSize = 5
	encodingUTF8   = 0
	encodingUTF16  = 1
)

// ErrTooLong refuses a text, which is never cut.
var ErrTooLong = errors.New("the text is longer than 200 ASCII or 100 Chinese characters")

// EncodeText returns whole blocks with the text in its shorter encoding. The number is the
// recipient's when a handset writes, and the writer's when the designated node does.
func EncodeText(number uint32, text string) ([]byte, error) {
	if number > MaxNumber {
		return nil, fmt.Errorf("%d is not a 24-bit network number", number)
	}
	if !utf8.ValidString(text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	var wide []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = binary.BigEndian.AppendUint16(wide, unit)
	}
	body, encoding := []byte(text), uint32(encodingUTF8)
	if len(wide) < len(body) {
		body, encoding = wide, encodingUTF16
	}
	if len(body) > MaxTextSize {
		return nil, fmt.Errorf("%w: it takes %d bytes of %d", ErrTooLong, len(body), MaxTextSize)
	}
	payload := append(append(binary.BigEndian.AppendUint32(nil, number<<8|encoding), byte(len(body))), body...)
	return append(payload, make([]byte, -len(payload)&(BlockSize-1))...), nil
}

// DecodeText reads the blocks of a text.
func DecodeText(payload []byte) (number uint32, text string, err error) {
	if len(payload) < textPrefixSize || int(payload[4]) > min(len(payload)-textPrefixSize, MaxTextSize) {
		return 0, "", errors.New("the text's length is more than its blocks hold")
	}
	number, body := binary.BigEndian.Uint32(payload)>>8, payload[textPrefixSize:][:payload[4]]
	switch encoding := payload[3]; {
	case encoding == encodingUTF8 && utf8.Valid(body):
		return number, string(body), nil
	case encoding == encodingUTF16 && len(body)%2 == 0:
		units := make([]uint16, len(body)/2)
		for i := range units {
			units[i] = binary.BigEndian.Uint16(body[2*i:])
		}
		return number, string(utf16.Decode(units)), nil
	default:
		return 0, "", fmt.Errorf("the text is not valid in encoding %d", encoding)
	}
}
