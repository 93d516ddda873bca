package platform

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// The bounds of a file, in either direction, and of a split text.
const (
	MaxFileSize  = 1 << 20
	MaxFileParts = 2048
	MaxTextParts = 40
)

// split returns the request's frames, none longer than the limit.
func split(r Request, limit int) ([][]byte, error) {
	if r.File != nil {
		return splitFile(r.File, limit)
	}
	frame, err := wire.Encode(wire.Frame{Message: r.Message})
	size := len(frame)
	var tooLong *wire.TooLongError
	switch {
	case errors.As(err, &tooLong):
		size = tooLong.Size
	case err != nil:
		return nil, err
	case size <= limit:
		return [][]byte{frame}, nil
	}
	if text, is := r.Message.(*wire.TaskMessage); is {
		return splitText(text, limit)
	}
	return nil, &wire.TooLongError{Size: size, Limit: limit}
}

// room is how many bytes a last field may add to the message.
func room(empty wire.Message, limit int) (int, error) {
	frame, err := wire.Encode(wire.Frame{Message: empty})
	return limit - len(frame), err
}

func encodeAll(count int, message func(i int) wire.Message) (frames [][]byte, err error) {
	frames = make([][]byte, count)
	for i := 0; i < count && err == nil; i++ {
		frames[i], err = wire.Encode(wire.Frame{Message: message(i)})
	}
	return frames, err
}

func textLabel(i, count int) string { return fmt.Sprintf("(%d/%d)", i+1, count) }

// splitText labels the pieces, since they are read by a person and may arrive in any order.
func splitText(m *wire.TaskMessage, limit int) ([][]byte, error) {
	size, err := room(&wire.TaskMessage{Task: m.Task, Text: textLabel(MaxTextParts-1, MaxTextParts)}, limit)
	if err != nil {
		return nil, err
	}
	var pieces []string
	text, err := wire.EncodeText(m.Text)
	for rest := text; len(rest) > 0; {
		n := wholeCharacters(rest, size)
		pieces, rest = append(pieces, wire.DecodeText(rest[:n])), rest[n:]
		if len(pieces) > MaxTextParts {
			return nil, fmt.Errorf("even in %d parts, %w", MaxTextParts, &wire.TooLongError{Size: len(text), Limit: len(text) - len(rest) - n})
		}
	}
	if err != nil {
		return nil, err
	}
	return encodeAll(len(pieces), func(i int) wire.Message {
		return &wire.TaskMessage{Task: m.Task, Text: textLabel(i, len(pieces)) + pieces[i]}
	})
}

// wholeCharacters returns the length of the longest start of the GBK text that fits the size.
func wholeCharacters(text []byte, size int) (n int) {
	for n < len(text) {
		next := n + 1
		if text[n] > 0x80 {
			next++
		}
		if next > size {
			break
		}
		n = next
	}
	return n
}

func joinText(parts []*part) string {
	var text strings.Builder
	for i, p := range parts {
		text.WriteString(strings.TrimPrefix(wire.TextOf(p.message()), textLabel(i, len(parts))))
	}
	return text.String()
}

func (f *File) part(number, count int, data []byte) wire.Message {
	if f.Upgrade != 0 {
		return &wire.UpgradePart{File: f.Upgrade, Parts: uint16(count), Part: uint16(number), Data: data}
	}
	return &wire.MediaPart{Type: f.Type, Format: f.Format, Parts: uint16(count), Part: uint16(number), Data: data}
}

// splitFile makes all parts but the last of one size (7.3.1.5 c, 7.3.1.6 c).
func splitFile(f *File, limit int) ([][]byte, error) {
	size, err := room(f.part(1, 1, nil), limit)
	most := min(MaxFileSize, MaxFileParts*size)
	switch {
	case err != nil:
		return nil, err
	case len(f.Data) == 0:
		return nil, errors.New("the file is empty")
	case len(f.Data) > most:
		return nil, &wire.TooLongError{Size: len(f.Data), Limit: most}
	}
	pieces := slices.Collect(slices.Chunk(f.Data, size))
	return encodeAll(len(pieces), func(i int) wire.Message { return f.part(i+1, len(pieces), pieces[i]) })
}
