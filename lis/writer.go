package lis

import (
	"errors"
	"net"
	"os"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mute"
	"github.com/crossline-dispatch/crossline/lis/wire"
)

const (
	maxQueuedWrites = 1024
	writeBatchSize  = 16 << 10
	flushTime       = 100 * time.Millisecond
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
	frames := []byte{}
	for _, m := range messages {
		// Each number has been through toLocal or the decoder, and each text through Parts, so
		// nothing is out of range.
		frame, _ := wire.Encode(wire.Frame{Line: s.lineID, Message: m})
		frames = append(frames, frame...)
	}
	return frames
}

// flush gives a peer that has only closed its sending half a moment to get its last answers.
func (s *session) flush() {
	select {
	case s.writes <- nil:
	default:
		return
	}
	select {
	case <-s.flushed:
	case <-s.ctx.Done():
	case <-time.After(flushTime):
	}
}

func (s *session) write() {
	if tcp, ok := s.conn.(*net.TCPConn); ok {
		_ = tcp.SetWriteBuffer(socketBufferSize) // a wish only
	}
	var batch []byte
	for {
		select {
		case frames := <-s.writes:
			if batch = append(batch, frames...); frames != nil && len(s.writes) > 0 && len(batch) < writeBatchSize {
				continue
			}
			if f := s.writeBatch(batch); f != nil {
				s.end(f)
				return
			}
			if frames == nil {
				close(s.flushed)
				return
			}
			batch = batch[:0]
		case <-s.ctx.Done():
			return
		}
	}
}

func (s *session) writeBatch(batch []byte) *fault {
	if len(batch) == 0 || mute.Wait(s.ctx, s.server.muted) != nil {
		return nil
	}
	// Shorter than the handshake's time-out, so that a stall is reported as what it is.
	timeout := s.line.patience * 2 / periodsOfSilence
	_ = s.conn.SetWriteDeadline(time.Now().Add(timeout)) // fails only when closed, as will the write
	if _, err := s.stream.Write(batch); errors.Is(err, os.ErrDeadlineExceeded) {
		return faultf(faultWriteStalled, "the line has stopped reading for %s", timeout)
	} else if err != nil {
		return &fault{faultConnectionLost, err.Error()}
	}
	return nil
}
