package wire

import (
	"bufio"
	"errors"
	"io"
	"slices"
)

// Reader takes frames from a stream, however they are split or run together. It holds at most one
// frame, which the length field limits to 64 KiB.
type Reader struct {
	stream *bufio.Reader
	buffer []byte
}

// NewReader returns a Reader of the stream.
func NewReader(stream io.Reader) *Reader { return &Reader{stream: bufio.NewReader(stream)} }

// Read returns the next frame. After a [Skippable] error, whose frame has only its line, call it
// again; after any other, close the stream. The end of the stream is [io.EOF] between frames and
// [io.ErrUnexpectedEOF] inside one.
func (r *Reader) Read() (Frame, error) {
	if err := r.fill(lengthSize); err != nil {
		return Frame{}, err
	}
	length, err := readLength(r.buffer)
	if err != nil {
		return Frame{}, err
	}
	if err := r.fill(length); errors.Is(err, io.EOF) {
		return Frame{}, io.ErrUnexpectedEOF
	} else if err != nil {
		return Frame{}, err
	}
	return decodeAfterLength(r.buffer)
}

func (r *Reader) fill(size int) error {
	r.buffer = slices.Grow(r.buffer[:0], size)[:size]
	_, err := io.ReadFull(r.stream, r.buffer)
	return err
}
