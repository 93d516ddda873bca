package platform

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	maxQueued        = 1000 // items; the platform's own are counted apart
	maxQueuedParts   = 8192
	emergencyReserve = 100
	maxUntold        = 2000 // finished items that ItemChanged has yet to take
	maxFinished      = 1000
	maxFinishedParts = 4096
	keepFinished     = 24 * time.Hour
	defaultLife      = 2 * time.Hour
	maxReference     = 1024
	// lostAfter is for how many intervals a frame waits for the card that numbered it.
	lostAfter = 10
)

// The errors of Send and Cancel.
var (
	ErrQueueFull = errors.New("the BeiDou send queue is full")
	ErrNoItem    = errors.New("no such item in the BeiDou send queue")
	ErrFinished  = errors.New("the item is already finished")
)

func (m *machine) check(r Request) error {
	_, challenge := r.Message.(*wire.IdentityChallenge)
	switch {
	case r.Card < 1 || r.Card > maxCard:
		return fmt.Errorf("the card must be 1 to %d, not %d", maxCard, r.Card)
	case (r.Message == nil) == (r.File == nil):
		return errors.New("give either a message or a file")
	case r.Message != nil && !wire.KindOf(r.Message).FromPlatform:
		return fmt.Errorf("only a terminal may send %s", wire.KindOf(r.Message).Name)
	case challenge != (r.Answer != ""):
		return errors.New("an identity challenge, and nothing else, needs the answer that is expected")
	case r.Card == m.settings.Broadcast && (r.WantsReceipt || challenge):
		return errors.New("a broadcast can have neither a receipt nor an answer")
	case r.Urgency < Bulk || r.Urgency > Emergency:
		return fmt.Errorf("unknown urgency %d", r.Urgency)
	case len(r.Reference) > maxReference:
		return fmt.Errorf("the reference is longer than %d bytes", maxReference)
	case !r.Expires.IsZero() && (!r.Expires.After(m.now) || r.Expires.After(m.now.AddDate(1, 0, 0))):
		return errors.New("the expiry must be in the coming year")
	}
	return nil
}

func (m *machine) send(r Request) (*item, error) {
	if _, is := r.Message.(*wire.KeyDestruction); is {
		r.WantsReceipt = true // 7.3.1.2.2 c
	}
	if err := m.check(r); err != nil {
		return nil, err
	}
	frames, err := split(r, m.limit())
	if err != nil {
		return nil, err
	}
	it := &item{
		Item:  Item{Card: r.Card, Reference: r.Reference, Urgency: r.Urgency, WantsReceipt: r.WantsReceipt, Expires: r.Expires},
		Topic: topic(r.Message),
	}
	if r.File != nil && r.Urgency == Normal {
		it.Urgency = Bulk
	}
	if r.Answer != "" {
		it.Verdict, it.AnswerHash = Pending, answerHash(r.Answer)
	}
	if err := m.enqueue(it, frames); err != nil {
		return nil, err
	}
	m.supersede(it)
	return it, nil
}

func (m *machine) enqueue(it *item, frames [][]byte) error {
	items, parts, untold := 1, len(frames), 0
	for _, other := range m.items {
		if other.Final && !other.Told {
			untold++
		} else if !other.Final && other.Automatic == it.Automatic {
			items, parts = items+1, parts+len(other.parts)
		}
	}
	reserve := 0
	if it.Urgency == Emergency {
		reserve = emergencyReserve
	}
	if items > maxQueued+reserve || parts > maxQueuedParts+reserve || untold >= maxUntold+reserve {
		m.fault("queue_full", cardField(it.Card))
		return ErrQueueFull
	}
	m.lastID++
	m.save(lastIDKey, m.lastID)
	it.ID, it.State, it.Parts, it.Queued = m.lastID, Queued, len(frames), m.now
	if it.Expires.IsZero() {
		it.Expires = m.now.Add(defaultLife + time.Duration(3*len(frames))*m.pace())
	}
	for i, frame := range frames {
		it.parts = append(it.parts, &part{Frame: frame, item: it, index: i})
		m.savePart(it.parts[i])
	}
	it.Kind = wire.KindOf(it.parts[0].message()).Name
	it.describe()
	m.items = append(m.items, it)
	m.changed(it)
	return nil
}

func (m *machine) changed(it *item) {
	it.Changed, it.Told = m.now, false
	it.revision++
	m.saveItem(it)
}

func (m *machine) finish(it *item, state State, cause string) {
	it.State, it.Cause, it.Final = state, cause, true
	if it.Verdict == Pending {
		it.VerdictDue = m.now.Add(verdictAfter * m.pace())
	}
	if state == Delivered {
		m.applyMonitoring(it)
	}
	m.changed(it)
}

func (m *machine) fail(it *item, cause string) {
	if !it.Final {
		m.fault("send_failed", cardField(it.Card), zap.String("kind", it.Kind), zap.String("cause", cause))
		m.finish(it, Failed, cause)
	}
}

func (m *machine) cancel(id uint64) error {
	i, found := slices.BinarySearchFunc(m.items, id, func(it *item, id uint64) int { return cmp.Compare(it.ID, id) })
	switch {
	case !found:
		return ErrNoItem
	case m.items[i].Final:
		return ErrFinished
	}
	m.finish(m.items[i], Cancelled, "")
	return nil
}

// reviewItems ends the items that have no hope left.
func (m *machine) reviewItems() {
	longest := 0
	for _, t := range m.terminals {
		if longest = max(longest, m.status(t).Limit); m.card(t).ID == 0 {
			longest = wire.MaxSize // not known yet
		}
	}
	for _, it := range m.items {
		m.reviewVerdict(it)
		if !it.Final && !m.now.Before(it.Expires) {
			m.fault("send_expired", cardField(it.Card), zap.String("kind", it.Kind))
			m.finish(it, Expired, "")
		}
		for i := 0; i < len(it.parts) && !it.Final; i++ {
			switch p := it.parts[i]; {
			case p.Done || p.flying || m.now.Before(p.Due):
			case len(p.Frame) > longest:
				m.fail(it, "too_long")
			case p.Sender != 0 && m.lost(p.Sender):
				m.fail(it, "terminal_lost")
			case p.Tries < m.settings.Tries || p.Again:
			case p.Sent:
				m.fail(it, "no_receipt")
			default:
				m.fail(it, "terminal_silent")
			}
		}
	}
}

// lost says whether a card has been gone for long. Its frames cannot go by another card, since the
// far end would not know them for duplicates.
func (m *machine) lost(id int) bool {
	i := slices.IndexFunc(m.senders, func(s *sender) bool { return s.ID == id })
	return i < 0 || m.now.Sub(m.senders[i].attachedAt) > lostAfter*max(m.pace(), m.settings.AnswerWait)
}

// forgetItems keeps the newest finished items, for late receipts and resend requests.
func (m *machine) forgetItems() {
	items, parts := 0, 0
	for i, it := range slices.Backward(m.items) {
		if !it.Final || !it.Told || it.Verdict == Pending || slices.ContainsFunc(it.parts, func(p *part) bool { return p.flying }) {
			continue
		}
		items, parts = items+1, parts+len(it.parts)
		if items > maxFinished || parts > maxFinishedParts || m.now.Sub(it.Changed) > keepFinished {
			m.deleteItem(it)
			m.items[i] = nil
		}
	}
	m.items = slices.DeleteFunc(m.items, func(it *item) bool { return it == nil })
}
