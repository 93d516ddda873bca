package switching

import (
	"cmp"
	"slices"
	"time"
)

// How soon an adapter that had no room is asked again.
const outboxRetry = 100 * time.Millisecond

// outbox is the messages of one kind for one line. Texts and statuses may go by different adapters.
type outbox struct {
	line    *line
	kind    string
	service func(Adapter) Text

	held     []*message      // oldest first
	inFlight map[ID]*message // with the adapter, and with no result yet
	receipts []*message      // whose sender on this line is owed a receipt
	retry    timer
}

func newOutbox(l *line, kind string, service func(Adapter) Text) *outbox {
	o := &outbox{line: l, kind: kind, service: service, inFlight: map[ID]*message{}}
	o.retry.owner = o
	return o
}

func (l *line) outboxFor(m *message) *outbox {
	if m.Status != nil {
		return l.statuses
	}
	return l.texts
}

func (o *outbox) link() *Link {
	return o.line.offering(func(a Adapter) bool { return o.service(a) != nil })
}

func (o *outbox) checkRoom() error {
	switch {
	case o.link() == nil:
		return refuse(NoService, "%v carries no %s", o.line, o.kind)
	case len(o.held)+len(o.inFlight) >= maxOutbox:
		return refuse(Overloaded, "%d messages already wait for %v", maxOutbox, o.line)
	}
	return nil
}

// post sends a held message at once if nothing is ahead of it, and otherwise queues it.
func (s *Switch) post(m *message, d *Delivery) {
	if o := s.lines[d.Line].outboxFor(m); len(o.held) > 0 || !s.trySend(o, m) {
		o.held = append(o.held, m)
	}
}

func (s *Switch) trySend(o *outbox, m *message) bool {
	if !s.offer(o, func(text Text) bool { return text.SendText(m.view()) }) {
		return false
	}
	d := m.toLine(o.line.ID)
	d.State, d.At = Sent, s.now
	if holder, holds := o.service(o.link().adapter).(TextHolder); holds {
		d.waitFor(holder.WaitsFor(m.view()), s.now)
	}
	o.inFlight[m.ID] = m
	return true
}

// TextHolder is a [Text] that keeps messages until their recipient can take them.
type TextHolder interface {
	Text
	// WaitsFor is asked just after SendText has taken a message, under the same rules. It says why
	// the message is not sent at once, or returns "". [Link.TextWaits] brings that up to date.
	WaitsFor(Message) string
}

// TextWaits says why the adapter holds back a message from [Text.SendText], which then shows as held
// with that detail. An empty cause says that it is being sent.
func (k *Link) TextWaits(id ID, cause string) {
	s := k.s
	s.begin()
	defer s.finish()
	m := s.messages[id]
	if m == nil || k.line.outboxFor(m).inFlight[id] == nil {
		return
	}
	if d := m.toLine(k.line.ID); d.Detail != cause {
		d.waitFor(cause, s.now)
		s.messageChanged(m)
	}
}

func (d *Delivery) waitFor(cause string, now time.Time) {
	if d.State, d.Detail, d.At = Held, validText(cause), now; cause == "" {
		d.State = Sent
	}
}

// offer hands something to an adapter whose link is up, and arranges a retry if that has no room.
func (s *Switch) offer(o *outbox, send func(Text) bool) bool {
	link := o.link()
	if link == nil || !link.status.Up {
		return false
	}
	if send(o.service(link.adapter)) {
		return true
	}
	s.timers.set(&o.retry, earlier(o.retry.at, s.now.Add(outboxRetry)))
	return false
}

func (o *outbox) wake(s *Switch) { s.flush(o) }

// flush sends as much of what waits for a line as it will take.
func (s *Switch) flush(o *outbox) {
	for len(o.receipts) > 0 && s.tryReceipt(o, o.receipts[0]) {
		m := o.receipts[0]
		o.receipts, m.receiptQueued = without(o.receipts, m), false
		s.messageChanged(m)
	}
	for len(o.held) > 0 && s.trySend(o, o.held[0]) {
		m := o.held[0]
		o.held = without(o.held, m)
		s.messageChanged(m)
	}
}

// takeBackInFlight holds again what a line never answered. Annex D cannot tell whether it arrived,
// and a message sent twice does less harm than one lost.
func (s *Switch) takeBackInFlight(o *outbox) {
	unanswered := inOrder(o.inFlight)
	clear(o.inFlight)
	o.held = append(slices.Clip(unanswered), o.held...)
	for _, m := range unanswered {
		d := m.toLine(o.line.ID)
		d.State, d.Detail, d.At = Held, "", s.now
		s.messageChanged(m)
	}
}

// unqueue takes a delivery out of whichever queue it is in.
func (s *Switch) unqueue(m *message, d *Delivery) {
	switch {
	case d.State == Sent, d.State == Held && d.Detail != "":
		delete(s.lines[d.Line].outboxFor(m).inFlight, m.ID)
	case d.State == Held && d.Line == 0:
		s.deskOutbox = without(s.deskOutbox, m)
	case d.State == Held:
		o := s.lines[d.Line].outboxFor(m)
		o.held = without(o.held, m)
	}
}

// followRadio moves the messages held for a radio to the line that it is now reached on.
func (s *Switch) followRadio(radio Number, from, to *line) {
	for _, m := range slices.Concat(from.texts.held, from.statuses.held) {
		if m.To != radio || m.IsGroup || to.outboxFor(m).checkRoom() != nil ||
			s.checkPair(m.From, s.lines[m.Line], radio, to, MayText) != nil {
			continue
		}
		d := &m.Deliveries[0]
		s.unqueue(m, d)
		d.Line = to.ID
		s.post(m, d)
		s.messageChanged(m)
	}
}

func (s *Switch) desksFor(m *message) (desks []*desk) {
	if !m.ToEveryDesk {
		return s.attendedDesks(m.To, m.Line)
	}
	for _, d := range inOrder(s.desks) {
		desks = append(desks, s.attendedDesks(d.Desk, m.Line)...)
	}
	return desks
}

func (s *Switch) deliverToDesks(m *message) bool {
	desks := s.desksFor(m)
	if len(desks) == 0 {
		return false
	}
	m.Deliveries = nil
	for _, d := range desks {
		m.Deliveries = append(m.Deliveries, Delivery{Desk: d.Desk, State: Delivered, At: s.now})
	}
	s.allowReply(m)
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
	if origin == nil || len(origin.outboxFor(m).receipts) >= maxOutbox {
		s.fault(m.Line, "receipt_dropped", "no room for the receipt of message "+m.ID.String())
		m.WantsReceipts = false
	} else if o := origin.outboxFor(m); len(o.receipts) > 0 || !s.tryReceipt(o, m) {
		o.receipts, m.receiptQueued = append(o.receipts, m), true
	}
}

func (s *Switch) tryReceipt(o *outbox, m *message) bool {
	owed := m.owedReceipt()
	if owed != 0 && !s.offer(o, func(text Text) bool { return text.SendReceipt(m.view(), owed) }) {
		return false
	}
	m.Receipt = cmp.Or(owed, m.Receipt)
	return true
}

// giveUpReceipt settles a message whose sender's line has stayed away, so that no restart revives it.
func (s *Switch) giveUpReceipt(m *message) {
	o := s.lines[m.Line].outboxFor(m)
	o.receipts, m.WantsReceipts, m.receiptQueued = without(o.receipts, m), false, false
	s.fault(m.Line, "receipt_dropped", "the line never came back for the receipt of message "+m.ID.String())
	s.record(m.view())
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
