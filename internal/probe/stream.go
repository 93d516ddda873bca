package probe

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"time"
)

// Table D.1: length (2), line (1), type (1), body.
const (
	lengthSize = 2
	headerSize = 4
	initLength = 3
)

// streamFault is a fault after which the next frame cannot be found.
type streamFault struct {
	check check
	bytes []byte
	came  string
}

func (f *streamFault) Error() string { return f.came }

// stream cuts a connection into frames. Unlike [wire.Reader] it keeps their bytes, and works out
// why a stream makes no sense.
type stream struct {
	conn     net.Conn
	buffered *bufio.Reader
	patience time.Duration // for the rest of a frame that has begun
	previous []byte
}

func newStream(conn net.Conn, patience time.Duration) *stream {
	return &stream{conn: conn, buffered: bufio.NewReader(conn), patience: patience}
}

// next returns a frame of at least headerSize bytes, a *streamFault, or the error that ended the connection.
func (s *stream) next() ([]byte, error) {
	// Setting a deadline fails only on a closed connection, which the next read reports.
	_ = s.conn.SetReadDeadline(time.Time{})
	if _, err := s.buffered.Peek(1); err != nil {
		return nil, err
	}
	_ = s.conn.SetReadDeadline(time.Now().Add(s.patience))
	header, err := s.buffered.Peek(headerSize)
	if err != nil {
		return nil, unfinished(slices.Clone(header), err)
	}
	length := int(binary.BigEndian.Uint16(header))
	if fault := s.checkHeader(length, slices.Clone(header)); fault != nil {
		return nil, fault
	}
	frame := make([]byte, lengthSize+length)
	if n, err := io.ReadFull(s.buffered, frame); err != nil {
		return nil, unfinished(frame[:n], err)
	}
	s.previous = frame
	return frame, nil
}

func (s *stream) checkHeader(length int, header []byte) *streamFault {
	line, messageType := header[2], header[3]
	switch {
	case s.previous == nil && messageType == typeSession && length != initLength:
		// The size of the first message is known, so its length shows how the sender counts.
		switch length {
		case initLength << 8:
			return &streamFault{checkByteOrder, header, "the first length has its low byte first"}
		case initLength + lengthSize:
			return &streamFault{checkLength, header, "the first length is 5 and not 3, as if it counted itself"}
		case 1, 2:
			return &streamFault{checkLength, header, fmt.Sprintf("the first length is %d and not 3, as if it left out part of the header", length)}
		}
	case s.previous != nil && line != s.previous[2] && !knownType(messageType):
		tail := s.previous[max(0, len(s.previous)-maxShownBytes+headerSize):]
		return &streamFault{checkFraming, slices.Concat(tail, header), "the last 4 bytes are no header: they are stray, or the length before them was wrong"}
	}
	if length < headerSize-lengthSize {
		return &streamFault{checkLength, header, fmt.Sprintf("a length of %d", length)}
	}
	return nil
}

func unfinished(part []byte, cause error) *streamFault {
	what := "the connection ended"
	if errors.Is(cause, os.ErrDeadlineExceeded) {
		what = "the stream stalled"
	}
	return &streamFault{checkFraming, part, fmt.Sprintf("%s %d bytes into a frame", what, len(part))}
}
