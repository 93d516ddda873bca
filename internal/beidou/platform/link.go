package platform

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/port"
)

const (
	// A port that has worked for this long is opened again promptly.
	longEnough = 15 * time.Second
	firstRetry = 100 * time.Millisecond
	lastRetry  = 5 * time.Second
)

// link moves sentences between one terminal's port and the machine.
type link struct {
	*Platform
	address  port.Address
	terminal *terminal
	commands chan command // of the port that is open; under the lock
}

// hand never waits. A command that finds no room is one that the terminal leaves unanswered.
func (l *link) hand(c command) {
	select {
	case l.commands <- c:
	default:
	}
}

func (l *link) keepOpen(ctx context.Context) {
	for pause := firstRetry; ; pause = min(2*pause, lastRetry) {
		began := time.Now()
		err := l.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		l.change(func(m *machine) { m.closed(l.terminal, err) })
		if time.Since(began) > longEnough {
			pause = firstRetry
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

func (l *link) serve(ctx context.Context) error {
	stream, err := port.OpenShared(ctx, l.address, l.options.Muted)
	if err != nil {
		return err
	}
	commands := make(chan command, 4)
	l.change(func(m *machine) {
		l.commands = commands
		m.opened(l.terminal)
	})
	ctx, stop := context.WithCancelCause(ctx)
	var both sync.WaitGroup
	both.Go(func() { stop(l.read(stream)) })
	both.Go(func() { stop(l.write(ctx, stream, commands)) })
	<-ctx.Done()
	stream.Close()
	both.Wait()
	return context.Cause(ctx)
}

func (l *link) read(stream port.Port) error {
	reader := sentence.NewReader(stream)
	for {
		s, err := reader.Read()
		var bad *sentence.Error
		switch received, isMessage := s.(sentence.Received); {
		case errors.As(err, &bad):
			l.fault(bad.Reason, zap.String("terminal", l.terminal.address), zap.Error(err))
		case errors.Is(err, io.EOF):
			return errors.New("the terminal has gone")
		case err != nil:
			return err
		case isMessage:
			listed := l.options.Listed(received.From)
			l.change(func(m *machine) { m.receive(l.terminal, received, listed) })
		default:
			l.change(func(m *machine) { m.heard(l.terminal, s) })
		}
	}
}

func (l *link) write(ctx context.Context, stream port.Port, commands <-chan command) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case c := <-commands:
			if c.line == nil {
				return errors.New("it has fallen silent")
			}
			if c.durable {
				l.sync(ctx)
			}
			// Past the deadline the machine has given this line up, and counts the interval from then.
			if err := stream.SetWriteDeadline(c.deadline); err != nil || ctx.Err() != nil {
				return err
			}
			if _, err := stream.Write(c.line); err != nil {
				return err
			}
		}
	}
}

// sync waits only so long: a rescue team needs the frame more than we need the record of it.
func (l *link) sync(ctx context.Context) {
	bounded, cancel := context.WithTimeout(ctx, l.options.Settings.AnswerWait/5)
	defer cancel()
	if err := l.options.Store.Sync(bounded); err != nil && ctx.Err() == nil {
		l.fault("not_stored", zap.Error(err))
	}
}
