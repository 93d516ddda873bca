// Package wire is the frame and the 51 messages of the BeiDou emergency management protocol.
//
// A Message is a pointer to one of the structs that Kinds lists. Each has one layout, from which
// both directions of the frame and both directions of its JSON are derived.
package wire

import (
	"bytes"
	"errors"
	"fmt"
)

const (
	magic = "YJGY"
	// Overhead is the size in bytes of a frame's header and check byte.
	Overhead = 11
	// MaxSize is the size in bytes of the longest frame (6.1.2.2 b).
	MaxSize = 14000 / 8
	// Numbers is how many message numbers there are before they wrap.
	Numbers = 4096
)

// Message is a pointer to one of the 51 message structs.
type Message interface{ layout(*coder) }

// Frame is one short message (table 1).
type Frame struct {
	Version      uint8
	Number       uint16
	WantsReceipt bool
	Message      Message
}

// Error is a frame that cannot be read.
type Error struct {
	Reason string // a snake_case constant, for counting
	// Intact means that length and check byte were right, so the Frame returned has a true header.
	Intact bool
	cause  error
}

func (e *Error) Error() string { return e.cause.Error() }

func damaged(reason, format string, args ...any) error {
	return &Error{Reason: reason, cause: fmt.Errorf(format, args...)}
}

// TooLongError is a message that no frame, or no frame of the card in use, can hold.
type TooLongError struct{ Size, Limit int }

func (e *TooLongError) Error() string {
	return fmt.Sprintf("the message takes %d bytes, and the limit is %d", e.Size, e.Limit)
}

type header struct {
	length          uint16
	operation, code uint8
}

func (h *header) layout(c *coder, f *Frame) {
	number(c, "length", 14, &h.length)
	number(c, "version", 4, &f.Version)
	number(c, "number", 12, &f.Number)
	c.flag("wants_receipt", &f.WantsReceipt)
	c.reserved(5)
	number(c, "operation", 4, &h.operation)
	number(c, "code", 8, &h.code)
}

// Decode reads one whole frame, and keeps no reference to it. Its error is an *Error.
func Decode(frame []byte) (Frame, error) {
	if !bytes.HasPrefix(frame, []byte(magic)) {
		return Frame{}, damaged("not_a_frame", "the frame does not start with %X", magic)
	}
	if len(frame) < Overhead || len(frame) > MaxSize {
		return Frame{}, damaged("frame_length", "the frame has %d bytes, outside %d to %d", len(frame), Overhead, MaxSize)
	}
	var f Frame
	var h header
	last := len(frame) - 1
	c := &coder{mode: fromBits, bits: bits{data: frame[len(magic):last]}}
	h.layout(c, &f)
	if int(h.length) != 8*len(frame) {
		return Frame{}, damaged("frame_length", "the length field says %d bits, but the frame has %d", h.length, 8*len(frame))
	}
	if want := checkByte(frame[:last]); frame[last] != want {
		return Frame{}, damaged("frame_checksum", "the check byte is %02X and should be %02X", frame[last], want)
	}
	kind := kindByCode[[2]uint8{h.operation, h.code}]
	if kind == nil {
		return f, &Error{"unknown_operation", true, fmt.Errorf("unknown operation %d/%d", h.operation, h.code)}
	}
	message := kind.New()
	message.layout(c)
	if spare := c.bits.left() / 8; spare > 0 {
		c.fail("%d bytes follow the last field", spare)
	}
	if c.err != nil {
		reason := "bad_message"
		if c.overrun {
			reason = "frame_overrun"
		}
		return f, &Error{reason, true, fmt.Errorf("%s: %w", kind.Name, c.err)}
	}
	f.Message = message
	return f, nil
}

// Encode returns the frame's bytes. Its error names the field at fault, or is a *TooLongError.
func Encode(f Frame) ([]byte, error) {
	if f.Message == nil {
		return nil, errors.New("the frame has no message")
	}
	body := &coder{mode: toBits}
	f.Message.layout(body)
	if body.err != nil {
		return nil, body.err
	}
	size := Overhead + len(body.bits.data)
	if size > MaxSize {
		return nil, &TooLongError{size, MaxSize}
	}
	kind := KindOf(f.Message)
	h := header{uint16(8 * size), kind.Operation, kind.Code}
	c := &coder{mode: toBits}
	c.bits.writeBytes([]byte(magic))
	h.layout(c, &f)
	if c.err != nil {
		return nil, c.err
	}
	frame := append(c.bits.data, body.bits.data...)
	return append(frame, checkByte(frame)), nil
}

func checkByte(data []byte) (sum byte) {
	for _, b := range data {
		sum ^= b
	}
	return sum
}
