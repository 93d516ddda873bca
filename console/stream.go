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
}

func (s *guardedStream) Context() context.Context { return s.ctx }

// SendMsg may leave a send behind, which ends when the handler returns the error.
func (s *guardedStream) SendMsg(message any) error {
	sent := make(chan error, 1)
	go func() { sent <- s.ServerStream.SendMsg(message) }()
	limit := time.NewTimer(sendLimit)
	defer limit.Stop()
	select {
	case err := <-sent:
		return err
	case <-limit.C:
		return errStalled
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	}
}
