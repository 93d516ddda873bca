package switching

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
	"unicode/utf8"
)

const (
	// A finished message stays known this long, for late results and a sender that is down.
	messageMemory = time.Hour
	// A desk may answer a radio's message for this long without an incident.
	replyTime = time.Hour
)

type message struct {
	Message
	timer         timer
	receiptQueued bool
	listedSettled bool
}

// Send takes a message from the line. After an error there is no message and no receipt.
func (k *Link) Send(submission Submission) (Message, error) {
	k.s.begin()
	defer k.s.finish()
	return k.s.send(submission, k.line)
}

func (s *Switch) send(submission Submission, origin *line) (Message, error) {
	if err := s.checkSender(submission.From, origin); err != nil {
		return Message{}, err
	}
	if submission.ToEveryDesk {
		submission.To = s.config.ConsoleNumbers.First
	}
	if code := submission.Status; code != nil {
		meaning := s.config.Statuses[*code]
		submission.Status, submission.Text = new(*code), cmp.Or(meaning.Text, fmt.Sprint("status ", *code))
		if meaning.Emergency && origin != nil {
			s.raise(Emergency{From: submission.From, To: submission.To, Line: origin.ID})
		}
	}
	submission.Text, submission.Encoded = validText(submission.Text), slices.Clone(submission.Encoded)
	if length := utf8.RuneCountInString(submission.Text); length > MaxTextRunes {
		return Message{}, refuse(Invalid, "the text has %d characters, and the limit is %d", length, MaxTextRunes)
	}
	m := &message{Message: Message{Submission: submission, Created: s.now, Expires: s.now.Add(s.config.Rules.MessageExpiry)}}
	if origin != nil {
		m.Line = origin.ID
	}
	if err := s.address(m, origin); err != nil {
		return Message{}, err
	}
	s.lastMessage++
	m.ID = s.lastMessage
	s.adopt(m)
	return m.view(), nil
}

// address works out a message's deliveries.
func (s *Switch) address(m *message, origin *line) error {
	held := Delivery{State: Held, At: s.now}
	if _, m.IsGroup = s.group(m.To); m.IsGroup {
		if len(s.groupLines(m.To)) == 0 {
			return refuse(Unreachable, "group %d is on no line", m.To)
		}
		for _, l := range s.groupLines(m.To) {
			if l == origin {
				continue
			}
			delivery := held
			if err := l.outboxFor(m).checkRoom(); err != nil {
				delivery.State, delivery.Detail = Failed, err.Error()
			}
			delivery.Line = l.ID
			m.Deliveries = append(m.Deliveries, delivery)
		}
		return s.checkGroupRight(m.From, origin, m.To, MayText)
	}
	if s.config.ConsoleNumbers.Contains(m.To) {
		if len(s.deskOutbox) >= maxOutbox && len(s.desksFor(m)) == 0 {
			return refuse(Overloaded, "%d messages already wait for unattended desks", maxOutbox)
		}
		held.Desk = m.To
		m.Deliveries = []Delivery{held}
		return nil
	}
	target := s.locate(m.To)
	if target == nil {
		return unknownNumber(m.To)
	}
	if target == origin {
		for _, sent := range target.outboxFor(m).inFlight {
			if sent.From == m.From && sent.To == m.To && sent.Text == m.Text && sent.toLine(target.ID).State == Sent {
				return refuse(Loop, "%v handed back our message to %d", target, m.To)
			}
		}
	}
	held.Line = target.ID
	m.Deliveries = []Delivery{held}
	if err := s.checkPair(m.From, origin, m.To, target, MayText); err != nil {
		return err
	}
	return target.outboxFor(m).checkRoom()
}

func (s *Switch) restoreMessage(kept Message) {
	if s.messages[kept.ID] != nil {
		return
	}
	m := &message{Message: kept}
	m.Deliveries = slices.Clone(kept.Deliveries)
	if !kept.Settled() {
		m.Expires = s.atMost(kept.Expires, s.config.Rules.MessageExpiry)
	}
	for i := range m.Deliveries {
		switch d := &m.Deliveries[i]; {
		case !d.State.pending():
		case s.due(m.Expires):
			s.expire(m, d)
		case d.Desk == 0 && s.lines[d.Line] == nil:
			d.State, d.Detail, d.At = Failed, "its line is no longer in the site", s.now
		default:
			d.State, d.Detail = Held, ""
		}
	}
	s.adopt(m)
}

// allowReply notes that a radio has written to a desk.
func (s *Switch) allowReply(m *message) {
	if len(s.replyUntil) >= maxAwaitingReply {
		maps.DeleteFunc(s.replyUntil, func(_ Number, until time.Time) bool { return s.due(until) })
	}
	if until := m.Created.Add(replyTime); m.Line != 0 && len(s.replyUntil) < maxAwaitingReply && until.After(s.replyUntil[m.From]) {
		s.replyUntil[m.From] = until
	}
}

// adopt starts a message on its way.
func (s *Switch) adopt(m *message) {
	m.timer.owner = m
	s.messages[m.ID] = m
	for i := range m.Deliveries {
		if d := &m.Deliveries[i]; d.State == Held && d.Line != 0 {
			s.post(m, d)
		}
	}
	if d := m.toLine(0); d != nil && d.State == Held && !s.deliverToDesks(m) {
		s.deskOutbox = append(s.deskOutbox, m)
	}
	s.messageChanged(m)
}

// TextResult says what became of a message from [Text.SendText]. The state is Accepted, Delivered,
// Read, Failed or Expired. A result that is older news than the last is ignored.
func (k *Link) TextResult(id ID, state DeliveryState, detail string) {
	s := k.s
	s.begin()
	defer s.finish()
	m := s.messages[id]
	if m == nil || state.pending() {
		return
	}
	d := m.toLine(k.line.ID)
	if d == nil || d.State == Failed {
		return
	}
	failsInTime := state < Held && d.State >= Held && d.State <= Accepted
	if state <= d.State && !failsInTime {
		return
	}
	s.unqueue(m, d)
	d.State, d.Detail, d.At = state, validText(detail), s.now
	s.messageChanged(m)
	s.flush(k.line.outboxFor(m))
}

// AcceptedTexts returns the texts to radios that the line has only accepted, oldest first. They outlive
// a restart, after which the adapter must learn here that results may still come.
func (k *Link) AcceptedTexts() []Message {
	k.s.begin()
	defer k.s.finish()
	var accepted []Message
	for _, m := range inOrder(k.s.messages) {
		if m.AwaitsResult && m.toLine(k.line.ID) != nil {
			accepted = append(accepted, m.view())
		}
	}
	return accepted
}

// MarkRead says that a desk's user has read a message that was delivered to it.
func (s *Switch) MarkRead(desk Number, id ID) error {
	s.begin()
	defer s.finish()
	m := s.messages[id]
	if m == nil {
		return refuse(NotFound, "message %v is not known", id)
	}
	i := slices.IndexFunc(m.Deliveries, func(d Delivery) bool { return d.Desk == desk && d.State >= Delivered })
	if i < 0 {
		return refuse(Invalid, "message %v was not delivered to desk %d", id, desk)
	}
	s.allowReply(m)
	if d := &m.Deliveries[i]; d.State != Read {
		d.State, d.At = Read, s.now
		s.messageChanged(m)
	}
	return nil
}

// Message returns a message, if it is recent enough for the core to know it.
func (s *Switch) Message(id ID) (Message, bool) {
	s.begin()
	defer s.finish()
	if m := s.messages[id]; m != nil {
		return m.view(), true
	}
	return Message{}, false
}

func (m *message) toLine(id LineID) *Delivery {
	if i := slices.IndexFunc(m.Deliveries, func(d Delivery) bool { return d.Line == id }); i >= 0 {
		return &m.Deliveries[i]
	}
	return nil
}

func (m *message) view() Message {
	view := m.Message
	view.Deliveries = slices.Clone(m.Deliveries)
	return view
}

func (s *Switch) messageChanged(m *message) {
	m.AwaitsResult = !m.IsGroup && m.Status == nil && slices.ContainsFunc(m.Deliveries, func(d Delivery) bool {
		return d.State == Accepted && !s.due(d.At.Add(messageMemory))
	})
	s.queueReceipt(m)
	s.record(m.view())
	if m.pending() {
		s.timers.set(&m.timer, m.Expires)
		return
	}
	s.timers.set(&m.timer, s.now.Add(messageMemory))
	if m.handedOver() && !m.listedSettled {
		m.listedSettled = true
		s.settled = append(s.settled, m)
		if len(s.settled) > maxSettledMessages {
			s.forgetMessage(s.settled[0])
		}
	}
}

func (m *message) wake(s *Switch) {
	if !m.pending() {
		s.forgetMessage(m)
		return
	}
	for i := range m.Deliveries {
		if d := &m.Deliveries[i]; d.State.pending() {
			s.unqueue(m, d)
			s.expire(m, d)
		}
	}
	s.messageChanged(m)
}

func (s *Switch) expire(m *message, d *Delivery) {
	switch {
	case d.State == Sent:
		d.Detail = "the line never said what became of it"
	case d.Detail != "":
		d.Detail = "it waited too long: " + d.Detail
	case d.Line == 0:
		d.Detail = "nobody came to the desk"
	default:
		d.Detail = "the line did not come back in time"
	}
	d.State, d.At = Expired, s.now
	s.fault(d.Line, "message_expired", "message "+m.ID.String()+": "+d.Detail)
}

func (s *Switch) forgetMessage(m *message) {
	awaited := m.AwaitsResult
	m.AwaitsResult = false
	if m.receiptQueued {
		s.giveUpReceipt(m)
	} else if awaited {
		s.keep(m.view()) // so that no restart revives it; to anyone else this is no news
	}
	if m.listedSettled {
		s.settled = without(s.settled, m)
	}
	s.timers.set(&m.timer, time.Time{})
	delete(s.messages, m.ID)
}
