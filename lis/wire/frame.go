// Package wire encodes and decodes the messages of DB37/T 4585-2023 Annex D, which a Line
// Interface Server (LIS) and a line's interface equipment (LSSS) exchange over TCP.
//
// A value outside a range that the annex states is an error in both directions. A code that a table
// leaves free is passed on, and its name says that it is unknown. Numbers are the line's own.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// The errors of [Decode] and [Reader.Read] wrap one of these.
var (
	ErrShortLength    = errors.New("length under 2")
	ErrWrongLength    = errors.New("wrong length")
	ErrUnknownType    = errors.New("unknown message type")
	ErrUnknownSubtype = errors.New("unknown message subtype")
	ErrBadBody        = errors.New("bad message body")
)

// Skippable reports whether an error of [Reader.Read] spoils one frame only, so that reading can go on.
func Skippable(err error) bool {
	return errors.Is(err, ErrUnknownType) || errors.Is(err, ErrUnknownSubtype) || errors.Is(err, ErrBadBody)
}

// MaxSSI is the highest TETRA short subscriber identity.
const MaxSSI = 1<<24 - 1

// Table D.1: length (2), line (1), type (1), body. The length counts what follows it.
const (
	lengthSize = 2
	headerSize = 2
)

// Frame is a message and the line that it concerns.
type Frame struct {
	Line    uint8
	Message Message
}

// Encode returns the bytes of a frame. Its error names the field that is out of range.
func Encode(f Frame) ([]byte, error) {
	if f.Message == nil {
		return nil, errors.New("the frame has no message")
	}
	kind := f.Message.kind()
	w := bodyWriter{bytes: append(make([]byte, 0, 32), 0, 0, f.Line, kind.messageType)}
	f.Message.write(&w)
	if w.err != nil {
		return nil, fmt.Errorf("%s: %w", kind.name, w.err)
	}
	binary.BigEndian.PutUint16(w.bytes, uint16(len(w.bytes)-lengthSize))
	return w.bytes, nil
}

// Decode reads exactly one frame, and keeps no reference to the bytes. With a [Skippable] error
// the frame still has its line.
func Decode(frame []byte) (Frame, error) {
	if len(frame) < lengthSize {
		return Frame{}, fmt.Errorf("%w: the frame ends before its length field does", ErrWrongLength)
	}
	length, err := readLength(frame)
	if err != nil {
		return Frame{}, err
	}
	rest := frame[lengthSize:]
	if len(rest) != length {
		return Frame{}, fmt.Errorf("%w: the length field says %d bytes, and %d follow", ErrWrongLength, length, len(rest))
	}
	return decodeAfterLength(rest)
}

func readLength(frame []byte) (int, error) {
	length := int(binary.BigEndian.Uint16(frame))
	if length < headerSize {
		return 0, fmt.Errorf("%w: the length field says %d", ErrShortLength, length)
	}
	return length, nil
}

func decodeAfterLength(rest []byte) (Frame, error) {
	message, err := decodeMessage(rest[1], rest[headerSize:])
	return Frame{Line: rest[0], Message: message}, err
}
