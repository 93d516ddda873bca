// Package logging makes the server's logger, which never waits for its reader.
package logging

import (
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	maxQueuedEntries = 4096
	flushLimit       = time.Second
)

// New returns a logger, and a function that writes out what is still queued. A full pipe or a stalled
// disk costs log entries, which are counted, and never a call.
func New(out io.Writer, level zapcore.Level) (log *zap.Logger, stop func()) {
	q := &queue{entries: make(chan []byte, maxQueuedEntries)}
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		q.writeTo(out, quit)
	}()
	format := zap.NewDevelopmentEncoderConfig()
	format.EncodeTime = zapcore.ISO8601TimeEncoder
	log = zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(format), zapcore.AddSync(q), level))
	return log, func() {
		close(quit)
		select {
		case <-done:
		case <-time.After(flushLimit):
		}
	}
}

type queue struct {
	entries chan []byte
	dropped atomic.Int64
}

func (q *queue) Write(entry []byte) (int, error) {
	select {
	case q.entries <- slices.Clone(entry):
	default:
		q.dropped.Add(1)
	}
	return len(entry), nil
}

func (q *queue) writeTo(out io.Writer, quit <-chan struct{}) {
	for {
		select {
		case entry := <-q.entries:
			_, _ = out.Write(entry) // there is nowhere to report this error
			if dropped := q.dropped.Swap(0); dropped > 0 {
				fmt.Fprintf(out, "%d log entries were dropped because the log could not keep up\n", dropped)
			}
		case <-quit:
			if len(q.entries) == 0 {
				return
			}
		}
	}
}
