package node

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	// textLife is how long a text waits for a path, and how long for a receipt once it has been sent.
	textLife = int64(5 * time.Minute / wire.Slot)
	// longestWait is for a text's turn, which can be slow when every handset is written to, and for a verdict.
	longestWait = int64(30 * time.Minute / wire.Slot)

	maxWaiting  = 32  // texts for each node, and as many verdicts
	maxAnswered = 256 // texts that may still get a verdict
	// maxOnAir keeps a node's own texts from crowding out what it relays.
	maxOnAir = 2
)

// ErrBusy refuses what there is no room to queue.
var ErrBusy = errors.New("too much is already waiting for that node")

// outbox repeats texts and verdicts from end to end until they are answered.
type outbox struct {
	lastID   uint16
	waiting  []*message
	answered []*message
}

type message struct {
	kind      wire.Kind
	to        wire.Address
	id, check uint16
	payload   []byte
	ref       uint64
	outcome   wire.Outcome // a verdict's own; for a text, the latest that was reported

	attempts int
	retryAt  int64
	since    int64 // when it was queued or, once it has been, first sent
}

// SendText queues a text, whose Results will carry ref. From the designated node it goes to a
// handset, and from is the writer's number. A handset can write to any number, and from is not used.
// Sending a ref again while it waits does nothing.
func (n *Node) SendText(ref uint64, from, to uint32, text string) error {
	far, address := to, n.config.Roster.address(to)
	if address == n.self {
		return fmt.Errorf("%d is not another handset of this network", to)
	}
	if n.self == wire.Designated {
		far = from
	}
	payload, err := wire.EncodeText(far, text)
	if err != nil {
		return err
	}
	o := &n.outbox
	if slices.ContainsFunc(o.waiting, func(m *message) bool { return m.kind == wire.Text && m.ref == ref && m.to == address }) {
		return nil
	}
	o.lastID = (o.lastID + 1) % wire.IDs
	return o.add(&message{kind: wire.Text, to: address, id: o.lastID, check: wire.CRC(payload), payload: payload, ref: ref, since: n.now})
}

// CancelText gives up a text that still awaits its receipt. It has no Result.
func (n *Node) CancelText(ref uint64) {
	n.outbox.waiting = slices.DeleteFunc(n.outbox.waiting, func(m *message) bool {
		cancelled := m.kind == wire.Text && m.ref == ref
		if cancelled {
			n.withdraw(m.kind, m.to, m.id)
		}
		return cancelled
	})
}

// Conclude tells the writer of a Text what became of it: Delivered, Read or Failed.
func (n *Node) Conclude(ticket Ticket, outcome wire.Outcome) error {
	to, id, check := ticket.parts()
	if to == 0 || to == n.self || int(to) > n.network.Size {
		return fmt.Errorf("%#x is not a ticket of this network", uint64(ticket))
	}
	if outcome < wire.Delivered || outcome > wire.Failed {
		return fmt.Errorf("outcome %d is not delivered, read or failed", outcome)
	}
	o := &n.outbox
	if at := find(o.waiting, wire.Verdict, ticket); at >= 0 {
		m := o.waiting[at]
		m.outcome, m.retryAt = max(m.outcome, outcome), 0
		return nil
	}
	return o.add(&message{kind: wire.Verdict, to: to, id: id, check: check, outcome: outcome, since: n.now})
}

func (o *outbox) add(m *message) error {
	alike := 0
	for _, other := range o.waiting {
		if other.to == m.to && other.kind == m.kind {
			alike++
		}
	}
	if alike >= maxWaiting {
		return ErrBusy
	}
	o.waiting = append(o.waiting, m)
	return nil
}

func find(messages []*message, kind wire.Kind, ticket Ticket) int {
	return slices.IndexFunc(messages, func(m *message) bool { return m.kind == kind && ticketOf(m.to, m.id, m.check) == ticket })
}

// divert hands the designated node the texts for a handset to which there is no path. One that has
// been on the air stays, since it could then arrive twice.
func (o *outbox) divert(target wire.Address) {
	for _, m := range o.waiting {
		if m.kind == wire.Text && m.to == target && m.attempts == 0 {
			m.to = wire.Designated
		}
	}
}

// serveOutbox has one text and one verdict under way to each node, which also keeps texts in order.
func (n *Node) serveOutbox() {
	o := &n.outbox
	o.waiting = slices.DeleteFunc(o.waiting, n.expire)
	onAir := 0
	for _, t := range n.access.queue {
		if t.Kind == wire.Text && t.From == n.self {
			onAir++
		}
	}
	var texts, verdicts wire.Set
	for _, m := range o.waiting {
		served := &verdicts
		if m.kind == wire.Text {
			served = &texts
		}
		first := !served.Has(m.to)
		*served = served.With(m.to)
		if !first || n.now < m.retryAt || m.kind == wire.Text && onAir >= maxOnAir || n.queued(m.kind, m.to, m.id) {
			continue
		}
		if route, ok := n.route(m.to, m.attempts); ok {
			n.enqueue(wire.Header{Kind: m.kind, Route: route, ID: m.id, Check: m.check, Outcome: m.outcome}, m.payload)
			if m.attempts++; m.attempts == 1 {
				m.since = n.now
			}
			// A block takes about three slots on each hop, and the scheduled phases may come between.
			travel := 3 * len(m.payload) / wire.BlockSize * (len(route.Relays.List()) + 1)
			m.retryAt = n.now + int64(travel) + n.cycle.length*int64(min(m.attempts, 3)) + n.random.Int64N(leastFreeSlots)
			if m.kind == wire.Text {
				onAir++
			}
		}
	}
}

func (n *Node) expire(m *message) bool {
	var detail string
	switch age := n.now - m.since; {
	case age < textLife, m.kind == wire.Verdict && age < longestWait:
		return false
	case m.kind == wire.Verdict:
		n.withdraw(m.kind, m.to, m.id)
		n.fault("receipt_expired", fmt.Errorf("address %d has not acknowledged a receipt", m.to))
		return true
	case m.attempts > 0:
		detail = "no receipt in five minutes; the text may have arrived"
	case len(n.pathsTo(m.to)) == 0:
		detail = "not sent in five minutes: there is no path"
	case age >= longestWait:
		detail = "not sent in thirty minutes: the channel was busy"
	default:
		return false
	}
	n.withdraw(m.kind, m.to, m.id)
	n.fault("text_failed", fmt.Errorf("to address %d: %s", m.to, detail))
	n.emit(Result{m.ref, wire.Failed, detail})
	return true
}

// takeOutcome takes a receipt or a verdict, in whichever order they come.
func (n *Node) takeOutcome(h wire.Header) {
	o, ticket := &n.outbox, ticketOf(h.From, h.ID, h.Check)
	if at := find(o.waiting, wire.Text, ticket); at >= 0 {
		n.withdraw(wire.Text, h.From, h.ID)
		o.answered = append(o.answered[max(0, len(o.answered)-maxAnswered+1):], o.waiting[at])
		o.waiting = slices.Delete(o.waiting, at, at+1)
	}
	if at := find(o.answered, wire.Text, ticket); at >= 0 && h.Outcome > o.answered[at].outcome {
		result := Result{Ref: o.answered[at].ref, Outcome: h.Outcome}
		if o.answered[at].outcome = h.Outcome; h.Outcome == wire.Failed {
			result.Detail = "the far end could not deliver it"
		}
		n.emit(result)
	}
}

func (n *Node) takeVerdictAck(h wire.Header) {
	o := &n.outbox
	if at := find(o.waiting, wire.Verdict, ticketOf(h.From, h.ID, h.Check)); at >= 0 && o.waiting[at].outcome == h.Outcome {
		o.waiting = slices.Delete(o.waiting, at, at+1)
	}
}
