package trunk

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// One phone that stays away must not use up the core's room for its line.
const maxPhoneTexts = 100

// Why a message waits.
const (
	phoneAway = "the phone is not registered"
	phoneBusy = "the phone has not answered an earlier message"
)

// A mailbox holds the messages that wait for one phone, oldest first.
type mailbox struct {
	filled chan struct{}

	mu       sync.Mutex // taken under the core's lock
	messages []switching.Message
}

func expired(m switching.Message) bool { return !time.Now().Before(m.Expires) }

// add reports false if there is no room.
func (b *mailbox) add(m switching.Message) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.messages = slices.DeleteFunc(b.messages, expired); len(b.messages) >= maxPhoneTexts {
		return false
	}
	b.messages = append(b.messages, m)
	nudge(b.filled)
	return true
}

func (b *mailbox) first() (switching.Message, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.messages = slices.DeleteFunc(b.messages, expired); len(b.messages) == 0 {
		return switching.Message{}, false
	}
	return b.messages[0], true
}

func (b *mailbox) all() []switching.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.messages)
}

func (b *mailbox) remove(id switching.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.messages = slices.DeleteFunc(b.messages, func(m switching.Message) bool { return m.ID == id })
}

// phoneTexts is the [switching.TextHolder] of a line of phones.
type phoneTexts struct{ *line }

// SendText never says that it has no room, since the core would then hold back every phone's text.
func (t phoneTexts) SendText(m switching.Message) bool {
	switch p := t.phones[m.To]; {
	case p == nil:
		t.failText(m, switching.UnknownNumber, "the line has no such phone")
	case !p.mailbox.add(m):
		t.failText(m, switching.Overloaded, fmt.Sprintf("%d messages already wait for the phone", maxPhoneTexts))
	}
	return true
}

func (t phoneTexts) WaitsFor(m switching.Message) string {
	p := t.phones[m.To]
	if p == nil {
		return ""
	}
	if p.registration() == nil {
		return phoneAway
	}
	if first, _ := p.mailbox.first(); first.ID != m.ID {
		return phoneBusy
	}
	return ""
}

// holdTexts tells the core why the phone's messages wait, apart from the first few.
func (p *phone) holdTexts(cause string, except int) {
	for i, m := range p.mailbox.all() {
		if i >= except {
			p.line.link.TextWaits(m.ID, cause)
		}
	}
}

// failText runs under the core's lock.
func (t phoneTexts) failText(m switching.Message, reason switching.Reason, detail string) {
	if !t.gateway.enter() {
		return
	}
	go func() {
		defer t.gateway.running.Done()
		t.fault(string(reason), zap.Stringer("message", m.ID), zap.Uint32("to", uint32(m.To)))
		t.link.TextResult(m.ID, switching.Failed, detail)
	}()
}

// sendTexts sends one message at a time, until the registration ends or the gateway closes.
func (p *phone) sendTexts(r *registration) {
	g := p.line.gateway
	ctx, cancel := context.WithCancel(r.lasts)
	defer cancel()
	defer context.AfterFunc(g.open, cancel)()
	p.holdTexts(phoneBusy, 1)
	for ctx.Err() == nil {
		if m, waiting := p.mailbox.first(); waiting {
			p.sendText(ctx, r.peer, m)
			continue
		}
		select {
		case <-p.mailbox.filled:
		case <-ctx.Done():
		}
	}
}

// sendText keeps a message that draws no answer: a phone that is unplugged stays registered for a while.
func (p *phone) sendText(ctx context.Context, peer sipua.Peer, m switching.Message) {
	g := p.line.gateway
	ctx, cancel := context.WithDeadline(ctx, m.Expires)
	defer cancel()
	p.line.link.TextWaits(m.ID, "")
	if status := g.agent.Send(ctx, peer, p.line.sipMessage(m)); status.Reason != sipua.NoResponse {
		p.mailbox.remove(m.ID)
		p.line.reportText(m, status)
		return
	}
	select {
	case <-time.After(g.timing.retry):
	case <-ctx.Done():
	}
}
