package platform

import (
	"cmp"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// refusalPause is how soon a terminal is tried again that refused without naming a time.
const refusalPause = 10 * time.Second

// flight is the one send that awaits its BDFKI, which names no message.
type flight struct {
	part       *part
	sender     *sender
	deadline   time.Time
	lastSent   time.Time // the sender's, before this
	wasExposed bool
}

// abandon leaves the part and the sender as transmit stored them: as if it may have been sent.
func (f *flight) abandon() *flight {
	if f != nil {
		f.part.flying = false
	}
	return nil
}

// transmit stores the worst case first, so that a crash can break neither the interval nor the numbering.
func (m *machine) transmit(t *terminal, p *part) command {
	s := t.sender
	t.flight = &flight{p, s, m.now.Add(m.settings.AnswerWait), s.LastSent, p.Exposed}
	if p.Sender == 0 {
		m.number(p, s)
	}
	s.LastSent = t.flight.deadline
	p.flying, p.Exposed, p.Again, p.Due = true, true, false, t.flight.deadline
	p.Tries++
	m.lastAutomatic = p.item.Automatic
	m.saveSender(s)
	m.savePart(p)

	frame, _ := wire.Encode(wire.Frame{Number: p.Number, WantsReceipt: p.item.WantsReceipt, Message: p.message()}) // it was encoded before
	send := sentence.Send{To: p.item.Card, Frequency: m.settings.Frequency, Confirm: m.settings.Confirm, Coding: sentence.Binary, Data: frame}
	return command{t.index, sentence.Format(send), t.flight.deadline, true}
}

// number takes the card's next number, from a frame of the previous round if one still has it.
func (m *machine) number(p *part, s *sender) {
	for _, it := range m.items {
		for _, old := range it.parts {
			if old.Sender == s.ID && old.Number == s.Next {
				old.Sender = 0
				m.savePart(old)
			}
		}
	}
	p.Sender, p.Number = s.ID, s.Next
	s.Next = (s.Next + 1) % wire.Numbers
}

func (m *machine) answered(t *terminal, outcome sentence.Outcome) {
	f := t.flight
	t.flight = f.abandon()
	switch {
	case f == nil && outcome.Transmitted() && t.sender != nil:
		// A late answer, or the terminal's own retry. Which frame left is not known, but the interval runs.
		t.sender.LastSent = later(t.sender.LastSent, m.now)
		m.saveSender(t.sender)
	case f == nil:
	case outcome.Transmitted():
		t.refusing, f.sender.LastSent = false, m.now
		m.saveSender(f.sender)
		m.transmitted(f.part)
	default:
		m.refusedByTerminal(t, f, outcome)
	}
}

func (m *machine) transmitted(p *part) {
	it := p.item
	p.Sent, p.Done = true, p.Done || !it.WantsReceipt
	p.Due = m.now.Add(cmp.Or(m.settings.ReceiptWait, 3*m.pace()))
	m.savePart(p)
	m.progress(it)
}

// progress brings an unfinished item's state up to that of its parts.
func (m *machine) progress(it *item) {
	done := !slices.ContainsFunc(it.parts, func(p *part) bool { return !p.Done })
	switch {
	case it.Final:
	case done && it.WantsReceipt:
		m.finish(it, Delivered, "")
	case done:
		m.finish(it, Transmitted, "")
	case !slices.ContainsFunc(it.parts, func(p *part) bool { return !p.Sent }):
		it.State = Transmitted
	}
	m.changed(it)
}

func (m *machine) refusedByTerminal(t *terminal, f *flight, outcome sentence.Outcome) {
	reason, p, s := outcome.Reason, f.part, f.sender
	m.fault(reason.String(), zap.String("terminal", t.address), zap.Duration("wait", outcome.Wait))
	t.refusal, t.refusedAt, t.refusing = reason.String(), m.now, reason != sentence.TooSoon
	t.hold = m.now.Add(cmp.Or(outcome.Wait, min(refusalPause, m.status(t).Interval)))
	s.LastSent = f.lastSent
	p.Tries--
	p.Due, p.Again = time.Time{}, p.Done && !p.item.WantsReceipt
	// After "too soon" some terminals retry by themselves. Otherwise any card may now take the frame.
	if reason != sentence.TooSoon && !f.wasExposed {
		p.Sender, p.Exposed, s.Next = 0, false, p.Number
	}
	// These causes may lie in the frame, which must not block the queue, or in the card, which another may replace.
	if (reason == sentence.NoReason || reason >= sentence.NoPermission) && !slices.ContainsFunc(m.carriers(p), (*terminal).sound) {
		if p.Refusals++; p.Refusals >= m.settings.Tries {
			p.Again = false
			m.fail(p.item, reason.String())
		}
	}
	m.savePart(p)
	m.saveSender(s)
}
