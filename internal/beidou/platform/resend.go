package platform

import (
	"slices"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	maxGap     = 16  // numbers asked for at one gap
	maxJump    = 256 // a longer one is a terminal that has restarted
	maxAsked   = 64
	maxResends = 3 // of one frame
)

// noteNumber asks, once, for the numbers that a new message has skipped (7.3.1.7).
func (m *machine) noteNumber(p *peer, e envelope) {
	if i := slices.Index(p.Asked, e.Number); i >= 0 {
		p.Asked = slices.Delete(p.Asked, i, i+1)
		m.withdrawAsk(e)
		return
	}
	jump := (e.Number - p.Last) % wire.Numbers
	var missing []uint16
	for back := min(jump-1, maxGap); p.Numbered && jump > 1 && jump <= maxJump && back > 0; back-- {
		n := (e.Number - back) % wire.Numbers
		if !slices.Contains(p.Asked, n) && !slices.ContainsFunc(p.Seen, func(s seen) bool { return s.Number == n }) {
			missing = append(missing, n)
		}
	}
	p.Last, p.Numbered = e.Number, true
	if len(missing) == 0 || e.Overheard {
		return
	}
	m.fault("gap", cardField(e.Card), zap.Uint16s("numbers", missing))
	p.Asked = lastOf(append(p.Asked, missing...), maxAsked)
	if it, numbers := m.waitingAsk(e); it != nil {
		m.amend(it, &wire.ResendRequest{Numbers: lastOf(append(numbers, missing...), 2*maxGap)})
		m.changed(it)
	} else {
		m.sendOwn(e.Card, e.Via, Normal, &wire.ResendRequest{Numbers: missing})
	}
}

func (m *machine) waitingAsk(e envelope) (*item, []uint16) {
	for _, it := range m.items {
		if ask, is := it.Message.(*wire.ResendRequest); is && it.Card == e.Card && it.amendable(e.Via) {
			return it, slices.Clone(ask.Numbers)
		}
	}
	return nil, nil
}

// withdrawAsk saves a send when the missing message has come by itself.
func (m *machine) withdrawAsk(e envelope) {
	it, numbers := m.waitingAsk(e)
	if it == nil {
		return
	}
	if numbers = slices.DeleteFunc(numbers, func(n uint16) bool { return n == e.Number }); len(numbers) == 0 {
		m.finish(it, Superseded, "")
	} else if m.amend(it, &wire.ResendRequest{Numbers: numbers}) {
		m.changed(it)
	}
}

func (m *machine) resendable(it *item) bool {
	return (it.State == Queued || it.State == Transmitted) && !it.Stale && m.now.Before(it.Expires)
}

// serve resends only what was addressed to the asker; most of its gaps are frames for others.
func (m *machine) serve(e envelope, numbers []uint16) {
	for _, number := range numbers {
		p := m.numbered(e, number)
		switch {
		case p == nil || p.Again || p.flying || p.Done && p.item.WantsReceipt:
		case p.Resends >= maxResends || !m.resendable(p.item):
			m.fault("resend_refused", cardField(e.Card), zap.Uint16("number", number))
		default:
			p.Again = true
			p.Resends++
			m.savePart(p)
		}
	}
}
