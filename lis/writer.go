package lis

import (
	"errors"
	"net"
	"os"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

const (
	maxQueuedWrites = 1024
	writeBatchSize  = 16 << 10
	// Left to itself the kernel would hide megabytes of orders behind a peer that has stopped reading.
	socketBufferSize = 64 << 10
)

// offer queues messages for the core, all or none, and never waits.
func (s *session) offer(messages ...wire.Message) bool {
	select {
	case s.writes <- s.encode(messages...):
		return true
	default:
		return false
	}
}

// answer queues a reply. It waits for room, which slows only the peer that asks without reading.
func (s *session) answer(m wire.Message) {
	select {
	case s.writes <- s.encode(m):
	case <-s.ctx.Done():
	}
}

func (s *session) encode(messages ...wire.Message) []byte {
	var frames []byte
	for _, m := range messages {
		// Each number has been through toLocal or the decoder, and each text through Parts, so
		// nothing is out of range.
		frame, _ := wire.Encode(wire.Frame{Line: s.lineID, Message: m})
		frames = append(frames, frame...)
	}
	return frames
}

func (s *session) write() error {
	if tcp, ok := s.conn.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(socketBufferSize) // a wish only
	}
	// Shorter than the handshake's time-out, so that a stall is reported as what it is.
	timeout := s.line.patience * 2 / periodsOfSilence
	var batch []byte
	for {
		select {
		case frames := <-s.writes:
			batch = append(batch[:0], frames...)
		case <-s.ctx.Done():
			return nil
		}
		for len(s.writes) > 0 && len(batch) < writeBatchSize {
			batch = append(batch, <-s.writes...)
		}
		_ = s.conn.SetWriteDeadline(time.Now().Add(timeout)) // fails only when closed, as will the write
		if _, err := s.conn.Write(batch); errors.Is(err, os.ErrDeadlineExceeded) {
			return faultf(faultWriteStalled, "the line has stopped reading for %s", timeout)
		} else if err != nil {
			return &fault{faultConnectionLost, err.Error()}
		}
	}
}
