package lsss

import (
	"context"
	"io"
	"sync"
)

const maxBacklog = 16 << 20 // bytes

// outbox holds the frames that one connection has yet to write.
type outbox struct {
	end    context.CancelCauseFunc
	filled chan struct{}

	mu      sync.Mutex
	waiting []byte
}

func newOutbox(end context.CancelCauseFunc) *outbox {
	return &outbox{end: end, filled: make(chan struct{}, 1)}
}

// put ends the connection if the outbox is full, since the LIS's tables would be wrong from then on.
func (o *outbox) put(frame []byte) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.waiting)+len(frame) > maxBacklog {
		o.end(ErrBacklog)
		return ErrBacklog
	}
	o.waiting = append(o.waiting, frame...)
	select {
	case o.filled <- struct{}{}:
	default:
	}
	return nil
}

// drain needs no write deadline: a LIS that stops reading answers no handshake.
func (o *outbox) drain(ctx context.Context, conn io.Writer) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-o.filled:
		}
		o.mu.Lock()
		frames := o.waiting
		o.waiting = nil
		o.mu.Unlock()
		if _, err := conn.Write(frames); err != nil {
			o.end(err)
			return
		}
	}
}
