package mesh

import (
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxInbox = 256

// parcel is a text that waits for terminals. A group's counts as delivered once one of them has it, and the
// core then lets go of it, so it is stored here for the others.
type parcel struct {
	ID               switching.ID
	From, To         switching.Number
	Group            bool
	Text             string
	Created, Expires time.Time
	Waiting          []switching.Number
}

// addTextErrand leaves half of the room to calls, which the core does not offer again.
func (l *line) addTextErrand(errand func()) bool {
	return len(l.errands) < cap(l.errands)/2 && l.errands.Add(errand)
}

// SendText implements [switching.Text].
func (l *line) SendText(m switching.Message) bool {
	return l.addTextErrand(func() {
		if l.parcels[m.ID] != nil {
			return
		}
		p := l.pack(m)
		listed := len(p.Waiting) > 0
		switch l.post(p); {
		case !listed && m.IsGroup:
			l.link.TextResult(m.ID, switching.Failed, fmt.Sprintf("no terminal has joined group %d", m.To))
		case !listed:
			l.link.TextResult(m.ID, switching.Failed, fmt.Sprintf("no terminal is listed for %d", m.To))
		case len(p.Waiting) == 0:
			l.link.TextResult(m.ID, switching.Failed, fmt.Sprintf("%d texts already wait for the terminal", maxInbox))
		case !slices.ContainsFunc(p.Waiting, func(n switching.Number) bool { return l.terminals[n].present }):
			l.link.TextWaits(m.ID, "out of reach of the mesh's gateway")
		}
	})
}

// pack addresses a group's text to all who last had that group selected, even if they are now cut off.
func (l *line) pack(m switching.Message) *parcel {
	p := &parcel{ID: m.ID, From: m.From, To: m.To, Group: m.IsGroup, Text: m.Text, Created: m.Created, Expires: m.Expires}
	for number, t := range l.terminals {
		if !m.IsGroup && number == m.To || m.IsGroup && t.Group == m.To && number != m.From && (m.Line != l.id || l.isGroup(m.To)) {
			p.Waiting = append(p.Waiting, number)
		}
	}
	return p
}

func (l *line) post(p *parcel) {
	p.Waiting = slices.DeleteFunc(p.Waiting, func(n switching.Number) bool {
		t := l.terminals[n]
		if t != nil && len(t.inbox) >= maxInbox {
			l.fault("inbox_full", t.field())
			return true
		}
		return t == nil
	})
	for _, number := range p.Waiting {
		l.terminals[number].inbox = append(l.terminals[number].inbox, p)
	}
	l.track(p)
}

func (l *line) track(p *parcel) {
	if len(p.Waiting) == 0 {
		delete(l.parcels, p.ID)
	} else {
		l.parcels[p.ID] = p
	}
	if p.Group && len(p.Waiting) == 0 {
		l.shelf.Put(p.shelfName(), nil)
	} else if p.Group {
		l.put(p.shelfName(), p)
	}
}

// settle takes the first text out of a terminal's inbox.
func (l *line) settle(t *terminal, state switching.DeliveryState, detail string) {
	p := t.inbox[0]
	t.inbox, t.textAt = t.inbox[1:], time.Time{}
	p.Waiting = slices.DeleteFunc(p.Waiting, func(n switching.Number) bool { return n == t.Number })
	if state == switching.Delivered || len(p.Waiting) == 0 {
		l.link.TextResult(p.ID, state, detail)
	}
	l.track(p)
}

// expireParcels tells the core nothing, since it expires its own copy.
func (l *line) expireParcels() {
	for _, p := range l.parcels {
		if l.now.Before(p.Expires) {
			continue
		}
		for _, number := range p.Waiting {
			t := l.terminals[number]
			t.inbox = slices.DeleteFunc(t.inbox, func(other *parcel) bool { return other == p })
			l.fault("text_expired", t.field(), zap.Stringer("message", p.ID))
		}
		p.Waiting = nil
		l.track(p)
	}
}

// sendMail repeats the first text and the first receipt until the terminal answers.
func (l *line) sendMail(t *terminal) {
	if len(t.inbox) > 0 && l.now.Sub(t.textAt) >= talk.Repeat && l.now.Before(t.inbox[0].Expires) {
		p := t.inbox[0]
		t.textAt = l.now
		for _, part := range (talk.Text{ID: uint64(p.ID), From: uint32(p.From), To: uint32(p.To), Sent: p.Created.UnixMilli(), Body: p.Text}).Split() {
			l.send(t, part)
		}
	}
	if len(t.Receipts) > 0 && len(t.storing) == 0 && l.now.Sub(t.receiptAt) >= talk.Repeat {
		t.receiptAt = l.now
		l.send(t, &t.Receipts[0])
	}
}
