package switching

import (
	"fmt"
	"slices"
	"time"
)

const (
	// A request that nobody has answered stays on show for this long.
	requestLife = 24 * time.Hour
	// An adapter has this long past an order's expiry to say what became of it.
	resultGrace = time.Minute
)

// FieldMessage is an order to a field terminal, or a report from one, that is more than text. The
// adapter carries it; the core numbers, publishes and keeps it, and follows tasks by it.
type FieldMessage struct {
	ID       ID
	Line     LineID
	Terminal Number
	Inbound  bool
	Routine  bool // it only tells a position or that all is well, and so is published but not kept
	// Kind and Body, which is JSON, belong to the line's protocol. Text is for a person.
	Kind, Body, Text string
	Place            *Place
	FileName         string // names a file that came with it
	TaskNumber       string
	Step             TaskStep
	// TaskName and Places are set where it issues or changes a task.
	TaskName string
	Places   []Place

	// AnswerKind is the kind of order that answers it, and is empty unless it is a request that still awaits that.
	AnswerKind string
	// Serial is its number on the air, if it is inbound.
	Serial uint32
	// Answer links a request and the order that answered it, both ways.
	Answer ID

	User             string // who sent it
	Desk             Number
	State            DeliveryState // Accepted is final: it was transmitted, and asked for no receipt
	Detail           string
	Created, Updated time.Time
	Expires          time.Time
}

func (m FieldMessage) open() bool { return m.State.pending() || m.AnswerKind != "" }

type fieldMessage struct {
	FieldMessage
	timer timer
}

// NewOrder checks that an operator may send an order of some kind to a terminal of this line now, and
// returns its beginnings. An answer to the terminal's request needs no incident: to the named request,
// or else to its oldest that wants this kind. Once the adapter has queued it, [Link.PublishFieldMessage] publishes it.
func (k *Link) NewOrder(op Operator, to Number, kind string, request ID) (FieldMessage, error) {
	s := k.s
	s.begin()
	defer s.finish()
	var asked *fieldMessage
	for _, m := range s.fieldMessages {
		matches := m.Terminal == to && m.AnswerKind != "" && (m.ID == request || (request == 0 && m.AnswerKind == kind))
		if matches && (asked == nil || m.ID < asked.ID) {
			asked = m
		}
	}
	switch {
	case s.closed:
		return FieldMessage{}, refuse(ShuttingDown, "the server is stopping")
	case request != 0 && asked == nil:
		return FieldMessage{}, refuse(NotFound, "%d has no open request %v", to, request)
	case len(s.fieldMessages) >= maxFieldMessages && !s.forgetFieldMessage():
		return FieldMessage{}, refuse(Overloaded, "%d orders and requests are already open", maxFieldMessages)
	}
	if err := s.checkCommand(op, to, asked != nil); err != nil {
		return FieldMessage{}, err
	}
	order := FieldMessage{
		ID: s.newID(), Line: k.line.ID, Terminal: to, Kind: kind, User: op.User, Desk: op.Desk, State: Held,
		Created: s.now, Expires: s.now.Add(s.config.Rules.MessageExpiry),
	}
	if asked != nil {
		order.Answer = asked.ID
	}
	return order, nil
}

// PublishFieldMessage publishes an order from [Link.NewOrder], or a report, which it numbers.
func (k *Link) PublishFieldMessage(message FieldMessage) FieldMessage {
	s := k.s
	s.begin()
	defer s.finish()
	m := &fieldMessage{FieldMessage: message}
	if m.Inbound {
		m.ID, m.Line, m.Created, m.State, m.Expires = s.newID(), k.line.ID, s.now, Delivered, s.now.Add(requestLife)
	}
	m.Text, m.TaskName = validText(m.Text), validText(m.TaskName)
	if m.Routine {
		s.emit(m.FieldMessage)
		return m.FieldMessage
	}
	if m.AnswerKind != "" && len(s.fieldMessages) >= maxFieldMessages && !s.forgetFieldMessage() {
		s.fault(m.Line, Overloaded, fmt.Sprintf("the request of %d joins %d that are open, and is only in the history", m.Terminal, maxFieldMessages))
		m.AnswerKind = ""
	}
	if request := s.fieldMessages[m.Answer]; request != nil {
		request.AnswerKind, request.Answer = "", m.ID
		s.fieldChanged(request)
	}
	s.fieldChanged(m)
	s.followTask(m.FieldMessage)
	return m.FieldMessage
}

// FieldResult says how far an order has got.
func (k *Link) FieldResult(id ID, state DeliveryState, detail string) {
	s := k.s
	s.begin()
	defer s.finish()
	if m := s.fieldMessages[id]; m != nil && !m.Inbound {
		s.setOrderState(m, state, validText(detail))
	}
}

// FieldMessage returns an order or request that is open, or an order that was within the last hour.
func (s *Switch) FieldMessage(id ID) (FieldMessage, bool) {
	s.begin()
	defer s.finish()
	if m := s.fieldMessages[id]; m != nil {
		return m.FieldMessage, true
	}
	return FieldMessage{}, false
}

func (s *Switch) setOrderState(m *fieldMessage, state DeliveryState, detail string) {
	if m.State != state || m.Detail != detail {
		m.State, m.Detail = state, detail
		s.fieldChanged(m)
		s.followOrder(m.FieldMessage)
	}
}

func (s *Switch) fieldChanged(m *fieldMessage) {
	m.Updated = s.now
	s.record(m.FieldMessage)
	s.holdFieldMessage(m)
}

func (s *Switch) holdFieldMessage(m *fieldMessage) {
	m.timer.owner, s.fieldMessages[m.ID] = m, m
	switch {
	case m.open():
		s.timers.set(&m.timer, s.atMost(m.Expires, m.Expires.Sub(m.Created)).Add(resultGrace))
	case m.Inbound:
		m.wake(s)
	default:
		s.timers.set(&m.timer, s.now.Add(messageMemory))
	}
}

func (m *fieldMessage) wake(s *Switch) {
	switch {
	case m.State.pending():
		s.setOrderState(m, Expired, "the line never said what became of it")
	case m.AnswerKind != "":
		m.AnswerKind, m.Detail = "", "nobody answered"
		s.fieldChanged(m)
	default:
		s.timers.set(&m.timer, time.Time{})
		delete(s.fieldMessages, m.ID)
	}
}

// forgetFieldMessage makes room at the cost of the oldest finished order.
func (s *Switch) forgetFieldMessage() bool {
	all := inOrder(s.fieldMessages)
	at := slices.IndexFunc(all, func(m *fieldMessage) bool { return !m.open() })
	if at >= 0 {
		all[at].wake(s)
	}
	return at >= 0
}
