package simline

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
)

const (
	floorRepeat   = time.Second
	floorAttempts = 4
)

var errFloorSilent = errors.New("the server does not answer floor messages")

// participant is the line's end of one call's MCPTT stream.
type participant struct {
	call   *Call
	conn   *net.UDPConn
	ssrc   uint32
	talker atomic.Uint32
	turn   chan struct{} // one burst at a time
	inbox  chan mcptt.Message
}

func newParticipant(c *Call, conn *net.UDPConn) *participant {
	return &participant{call: c, conn: conn, ssrc: rand.Uint32(), turn: make(chan struct{}, 1), inbox: make(chan mcptt.Message, 64)}
}

func (p *participant) receive() {
	buffer := make([]byte, 1500)
	for {
		n, err := p.conn.Read(buffer)
		if err != nil {
			return
		}
		messages, _ := mcptt.Parse(buffer[:n]) // what cannot be read is not acted on, which a test notices
		for _, m := range messages {
			p.note(m)
		}
	}
}

func (p *participant) note(m mcptt.Message) {
	switch m.Type {
	case mcptt.Taken:
		p.talker.Store(parseNumber(m.Talker))
	case mcptt.Granted:
		p.talker.Store(parseNumber(m.User))
	case mcptt.Idle:
		p.talker.Store(0)
	}
	if m.AckWanted {
		p.send(mcptt.Message{Type: mcptt.Ack, Source: mcptt.Participant, Acked: m.Type})
	}
	if len(p.turn) > 0 {
		select {
		case p.inbox <- m:
		default:
		}
	}
}

func (p *participant) send(m mcptt.Message) {
	m.SSRC = p.ssrc
	_, _ = p.conn.WriteToUDPAddrPort(m.Marshal(), p.call.sip.Session().Floor) // like a loss, it is repeated
}

// hold runs talk while the line has the floor.
func (p *participant) hold(ctx context.Context, b Burst, talk func(context.Context) error) error {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	defer p.release(b)
	if err := p.request(ctx, b); err != nil {
		return err
	}
	ctx, revoke := context.WithCancelCause(ctx)
	defer revoke(nil)
	done := make(chan error)
	go func() { done <- talk(ctx) }()
	for {
		select {
		case err := <-done:
			return err
		case m := <-p.inbox:
			if m.Type == mcptt.Revoke {
				revoke(ErrRevoked)
			}
		}
	}
}

func (p *participant) request(ctx context.Context, b Burst) error {
	request := mcptt.Message{Type: mcptt.Request, User: decimal(b.Radio), Priority: b.Priority, Flags: mcptt.Normal}
	if b.Emergency {
		request.Flags = mcptt.Emergency
	}
	return p.exchange(ctx, request, func(m mcptt.Message) (bool, error) {
		if m.Type == mcptt.Deny || m.Type == mcptt.QueueInfo && !b.Queue {
			return true, ErrDenied
		}
		return m.Type == mcptt.Granted, nil
	})
}

// release waits for its Ack, so that no answer to this burst is mistaken for one to the next.
func (p *participant) release(b Burst) {
	release := mcptt.Message{Type: mcptt.Release, AckWanted: true, User: decimal(b.Radio)}
	_ = p.exchange(p.call.life, release, func(m mcptt.Message) (bool, error) { return m.Type == mcptt.Ack, nil }) // the server has a time-out
}

// exchange repeats a message until one settles it. Any other answer renews the patience.
func (p *participant) exchange(ctx context.Context, m mcptt.Message, settles func(mcptt.Message) (bool, error)) error {
	for len(p.inbox) > 0 {
		<-p.inbox
	}
	repeat := time.NewTicker(floorRepeat)
	defer repeat.Stop()
	p.send(m)
	for attempts := 1; ; {
		select {
		case answer := <-p.inbox:
			if settled, err := settles(answer); settled {
				return err
			}
			attempts = 0
		case <-repeat.C:
			if attempts++; attempts > floorAttempts {
				return errFloorSilent
			}
			p.send(m)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
