package switching

import (
	"cmp"
	"slices"
	"time"
)

// How soon an adapter that had no room is asked again.
const outboxRetry = 100 * time.Millisecond

func (l *line) checkRoomForText() error {
	switch {
	case l.offering(hasText) == nil:
		return refuse(NoService, "%v carries no text", l)
	case len(l.outbox)+len(l.inFlight) >= maxOutbox:
		return refuse(Overloaded, "%d messages already wait for %v", maxOutbox, l)
	}
	return nil
}

// text returns the line's text service while it can be used, and otherwise nil.
func (l *line) text() Text {
	if link := l.offering(hasText); link != nil && link.status.Up {
		return link.adapter.Text
	}
	return nil
}

// post sends a held message at once if nothing is ahead of it, and otherwise queues it.
func (s *Switch) post(l *line, m *message, d *Delivery) {
	if len(l.outbox) > 0 || !s.trySend(l, m, d) {
		l.outbox = append(l.outbox, m)
	}
}

func (s *Switch) trySend(l *line, m *message, d *Delivery) bool {
	if !s.offer(l, func(text Text) bool { return text.SendText(m.view()) }) {
		return false
	}
	d.State, d.At = Sent, s.now
	l.inFlight[m.ID] = m
	return true
}

// offer hands something to a line's text service, and arranges a retry if that has no room.
func (s *Switch) offer(l *line, send func(Text) bool) bool {
	text := l.text()
	if text == nil {
		return false
	}
	if send(text) {
		return true
	}
	s.timers.set(&l.retry, earlier(l.retry.at, s.now.Add(outboxRetry)))
	return false
}

func (l *line) wake(s *Switch) { s.flush(l) }

// flush sends as much of what waits for a line as it will take.
func (s *Switch) flush(l *line) {
	for len(l.receipts) > 0 && s.tryReceipt(l, l.receipts[0]) {
		m := l.receipts[0]
		l.receipts, m.receiptQueued = without(l.receipts, m), false
		s.messageChanged(m)
	}
	for len(l.outbox) > 0 && s.trySend(l, l.outbox[0], l.outbox[0].toLine(l.ID)) {
		m := l.outbox[0]
		l.outbox = without(l.outbox, m)
		s.messageChanged(m)
	}
}

// takeBackInFlight holds again what a line never answered. Annex D cannot tell whether it arrived,
// and a message sent twice does less harm than one lost.
func (s *Switch) takeBackInFlight(l *line) {
	unanswered := inOrder(l.inFlight)
	clear(l.inFlight)
	l.outbox = append(slices.Clip(unanswered), l.outbox...)
	for _, m := range unanswered {
		d := m.toLine(l.ID)
		d.State, d.At = Held, s.now
		s.messageChanged(m)
	}
}

// unqueue takes a delivery out of whichever queue it is in.
func (s *Switch) unqueue(m *message, d *Delivery) {
	switch {
	case d.State == Sent:
		delete(s.lines[d.Line].inFlight, m.ID)
	case d.State == Held && d.Line == 0:
		s.deskOutbox = without(s.deskOutbox, m)
	case d.State == Held:
		s.lines[d.Line].outbox = without(s.lines[d.Line].outbox, m)
	}
}

// followRadio moves the messages held for a radio to the line that it is now reached on.
func (s *Switch) followRadio(radio Number, from, to *line) {
	for _, m := range slices.Clone(from.outbox) {
		if m.To != radio || m.Group || to.checkRoomForText() != nil ||
			s.checkPair(m.From, s.lines[m.Line], radio, to, MayText) != nil {
			continue
		}
		d := &m.Deliveries[0]
		s.unqueue(m, d)
		d.Line = to.ID
		s.post(to, m, d)
		s.messageChanged(m)
	}
}

func (s *Switch) deliverToDesks(m *message) bool {
	desks := s.attendedDesks(m.To)
	if len(desks) == 0 {
		return false
	}
	m.Deliveries = nil
	for _, d := range desks {
		m.Deliveries = append(m.Deliveries, Delivery{Desk: d.number, State: Delivered, At: s.now})
	}
	return true
}

func (s *Switch) deliverHeldToDesks() {
	s.deskOutbox = slices.DeleteFunc(s.deskOutbox, func(m *message) bool {
		if !s.deliverToDesks(m) {
			return false
		}
		s.messageChanged(m)
		return true
	})
}

// queueReceipt gives the sender the receipt that it is owed, now or when its line can take it.
func (s *Switch) queueReceipt(m *message) {
	if m.receiptQueued || m.owedReceipt() == 0 {
		return
	}
	origin := s.lines[m.Line]
	switch {
	case origin == nil || len(origin.receipts) >= maxOutbox:
		s.fault(m.Line, "receipt_dropped", "no room for the receipt of message "+m.ID.String())
		m.WantsReceipts = false
	case len(origin.receipts) > 0 || !s.tryReceipt(origin, m):
		origin.receipts, m.receiptQueued = append(origin.receipts, m), true
	}
}

func (s *Switch) tryReceipt(origin *line, m *message) bool {
	owed := m.owedReceipt()
	if owed != 0 && !s.offer(origin, func(text Text) bool { return text.SendReceipt(m.view(), owed) }) {
		return false
	}
	m.Receipt = cmp.Or(owed, m.Receipt)
	return true
}

// giveUpReceipt settles a message whose sender's line has stayed away, so that no restart revives it.
func (s *Switch) giveUpReceipt(m *message) {
	s.fault(m.Line, "receipt_dropped", "the line never came back for the receipt of message "+m.ID.String())
	m.WantsReceipts, m.receiptQueued = false, false
	if s.config.Keeper != nil {
		s.config.Keeper.Keep(m.view())
	}
}

// without removes a message from a queue, at no cost when it is the first.
func without(queue []*message, m *message) []*message {
	switch i := slices.Index(queue, m); i {
	case -1:
		return queue
	case 0:
		queue[0] = nil
		return queue[1:]
	default:
		return slices.Delete(queue, i, i+1)
	}
}
