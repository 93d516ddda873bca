package console

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
)

// How long a console may leave a stream unread.
const sendLimit = 10 * time.Second

var errStalled = refusal(codes.ResourceExhausted, "reader_stalled", "the stream was not being read")

// guardedStream has a context that ends with the login, and a send that cannot block for ever.
type guardedStream struct {
	grpc.ServerStream
	ctx context.Context

	// Of the goroutine that sends, which starts with the first message.
	messages chan any
	sent     chan error
	limit    *time.Timer
	failure  error
}

func (s *guardedStream) Context() context.Context { return s.ctx }

// SendMsg may leave a send behind, which ends when the handler returns the error.
func (s *guardedStream) SendMsg(message any) error {
	if s.messages == nil {
		s.messages, s.sent, s.limit = make(chan any, 1), make(chan error, 1), time.NewTimer(sendLimit)
		go s.send()
	} else if s.failure != nil {
		return s.failure
	}
	s.messages <- message
	s.limit.Reset(sendLimit)
	select {
	case s.failure = <-s.sent:
	case <-s.limit.C:
		s.failure = errStalled
	case <-s.ctx.Done():
		s.failure = context.Cause(s.ctx)
	}
	return s.failure
}

func (s *guardedStream) send() {
	for {
		select {
		case message := <-s.messages:
			s.sent <- s.ServerStream.SendMsg(message)
		case <-s.ctx.Done():
			return
		}
	}
}
