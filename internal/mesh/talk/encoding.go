package talk

import (
	"encoding/binary"
	"errors"
)

// Fault is why a datagram was dropped, as a reason for the counters.
type Fault string

func (f Fault) Error() string { return string(f) }

// The faults.
const (
	ErrMalformed      Fault = "malformed_datagram"
	ErrNotAuthentic   Fault = "not_authentic"
	ErrReplayed       Fault = "replayed"
	ErrUnknownMessage Fault = "unknown_message"
)

const (
	maxMessage = 1100
	linkSize   = 9
)

func encode(m Message) []byte {
	kind, fields := m.layout()
	b := []byte{kind}
	for _, field := range fields {
		switch f := field.(type) {
		case *string:
			b = append(binary.BigEndian.AppendUint16(b, uint16(len(*f))), *f...)
		case *[]byte:
			b = append(binary.BigEndian.AppendUint16(b, uint16(len(*f))), *f...)
		case *[]Link:
			b, _ = binary.Append(binary.BigEndian.AppendUint16(b, uint16(linkSize*len(*f))), binary.BigEndian, *f)
		default:
			b, _ = binary.Append(b, binary.BigEndian, f) // all the others have a fixed size
		}
	}
	return b
}

// decode skips bytes after the last field, which are for later versions.
func decode(b []byte) (Message, error) {
	if len(b) == 0 || len(b) > maxMessage {
		return nil, ErrMalformed
	}
	for _, m := range []Message{new(Status), new(View), new(Speech), new(Text), new(Alarm), new(Ack), new(Receipt), new(Survey)} {
		if kind, fields := m.layout(); kind == b[0] {
			if decodeFields(b[1:], fields) != nil {
				return nil, ErrMalformed
			}
			return m, nil
		}
	}
	return nil, ErrUnknownMessage
}

func decodeFields(b []byte, fields []any) (err error) {
	counted := func() (value []byte) {
		if len(b) < 2 || len(b) < 2+int(binary.BigEndian.Uint16(b)) {
			err = errors.New("too short")
			return nil
		}
		end := 2 + binary.BigEndian.Uint16(b)
		value, b = b[2:end], b[end:]
		return value
	}
	for _, field := range fields {
		switch f := field.(type) {
		case *string:
			*f = string(counted())
		case *[]byte:
			*f = counted()
		case *[]Link:
			value := counted()
			*f = make([]Link, min(len(value)/linkSize, MaxLinks))
			_, _ = binary.Decode(value, binary.BigEndian, *f) // it was sized to fit
		default:
			var size int
			size, err = binary.Decode(b, binary.BigEndian, f)
			b = b[size:]
		}
		if err != nil {
			return err
		}
	}
	return nil
}
