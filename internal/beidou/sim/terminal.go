package sim

import (
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
)

const (
	maxUnprinted = 256
	maxHistory   = 10000
)

// Terminal is a platform's terminal. While nothing is attached to it, what it receives is lost.
type Terminal struct {
	sky  *Sky
	card Card

	output   chan []byte // of the latest attachment
	refusal  sentence.Reason
	sent     []Transmission
	tooEarly int
}

// Transmission is a message that a terminal sent, whether or not it arrived.
type Transmission struct {
	Time time.Time
	To   uint32
	Data []byte
}

// Terminal adds a terminal to the sky.
func (s *Sky) Terminal(card Card) *Terminal {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := &Terminal{sky: s, card: card.completed()}
	s.terminals = append(s.terminals, t)
	return t
}

// Refuse makes the terminal refuse every send with the reason, until it is given sentence.NoReason.
func (t *Terminal) Refuse(reason sentence.Reason) {
	t.sky.mu.Lock()
	defer t.sky.mu.Unlock()
	t.refusal = reason
}

// Sent returns the last 10,000 transmissions.
func (t *Terminal) Sent() []Transmission {
	t.sky.mu.Lock()
	defer t.sky.mu.Unlock()
	return slices.Clone(t.sent)
}

// TooSoon returns how many sends it has refused for breaking the interval.
func (t *Terminal) TooSoon() int {
	t.sky.mu.Lock()
	defer t.sky.mu.Unlock()
	return t.tooEarly
}

// Listen serves each connection until the context ends, and closes the listener.
func (t *Terminal) Listen(ctx context.Context, listener net.Listener) {
	var serving sync.WaitGroup
	defer serving.Wait()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	for {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		serving.Go(func() { t.Serve(ctx, connection) })
	}
}

// Serve speaks the sentences on a port until it fails or the context ends. A port that is an
// io.Closer is closed then; any other must end its own Read.
func (t *Terminal) Serve(ctx context.Context, port io.ReadWriter) {
	ctx, stop := context.WithCancel(ctx)
	output := make(chan []byte, maxUnprinted)
	t.sky.mu.Lock()
	t.output = output
	t.sky.mu.Unlock()

	var both sync.WaitGroup
	both.Go(func() { t.read(port); stop() })
	both.Go(func() { write(ctx, port, output); stop() })
	<-ctx.Done()
	if closer, is := port.(io.Closer); is {
		closer.Close()
	}
	both.Wait()
}

func write(ctx context.Context, port io.Writer, lines <-chan []byte) {
	for {
		select {
		case <-ctx.Done():
			return
		case line := <-lines:
			if _, err := port.Write(line); err != nil {
				return
			}
		}
	}
}

func (t *Terminal) read(port io.Reader) {
	for reader := sentence.NewReader(port); ; {
		s, err := reader.Read()
		if bad := new(sentence.Error); err != nil && !errors.As(err, &bad) {
			return
		}
		t.sky.mu.Lock()
		t.obey(time.Now(), s)
		t.sky.mu.Unlock()
	}
}

func (t *Terminal) print(s sentence.Sentence) {
	select {
	case t.output <- sentence.Format(s):
	default:
	}
}

func (t *Terminal) obey(now time.Time, s sentence.Sentence) {
	switch s := s.(type) {
	case sentence.CardQuery:
		t.print(sentence.Card(t.card))
		t.print(sentence.Signal{Time: clock(now), Beams: []sentence.Beam{{Number: 4, Strength: 47}, {Number: 11, Strength: 42}}})
	case sentence.Send:
		outcome := sentence.Outcome{Time: clock(now), Command: "TCQ", Reason: t.refusal}
		var wait time.Duration
		if len(t.sent) > 0 {
			wait = t.card.Interval - now.Sub(t.sent[len(t.sent)-1].Time)
		}
		switch {
		case t.refusal != sentence.NoReason:
		case len(s.Data) > t.card.limit():
			outcome.Reason = sentence.NoPermission
		case wait > 0:
			outcome.Reason, outcome.Wait = sentence.TooSoon, wait
			t.tooEarly++
		default:
			outcome.Yes = true
		}
		if t.print(outcome); outcome.Yes {
			t.sent = remember(t.sent, Transmission{now, s.To, s.Data}, maxHistory)
			t.sky.carry(now, t.card.Number, s.To, s.Coding, s.Data)
		}
	}
}

// remember appends, and keeps the newest n.
func remember[T any](all []T, newest T, n int) []T {
	return append(all[max(0, len(all)+1-n):], newest)
}
