package talk

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	maxWaiting    = 256
	maxRemembered = 1024
)

// ErrFull means that too much already waits for the gateway.
var ErrFull = errors.New("256 already wait to be sent")

// mailbox sends the head of each queue until that is answered, so that order is kept.
type mailbox struct {
	texts  []Text
	alarms []Alarm
	reads  []uint64

	textAt, alarmAt, readAt time.Time

	assembly Assembly
	received []textKey
	sent     []sentText
}

// textKey has the time too, since a gateway with a new database gives out the same ids again.
type textKey struct {
	id   uint64
	sent int64
}

type sentText struct{ id, reference uint64 }

func (m *mailbox) hurry() { m.textAt, m.alarmAt, m.readAt = time.Time{}, time.Time{}, time.Time{} }

func remember[T any](list []T, item T) []T {
	return append(list[max(0, len(list)+1-maxRemembered):], item)
}

// Write queues a text for a radio, group or desk, or with zero for whomever the line delivers to.
func (t *Terminal) Write(to uint32, body string) (id uint64, err error) {
	if len(body) > MaxText {
		return 0, fmt.Errorf("the text has %d bytes, and the limit is %d", len(body), MaxText)
	} else if len(t.mail.texts) >= maxWaiting {
		return 0, ErrFull
	}
	id = NewID[uint64]()
	t.mail.texts = append(t.mail.texts, Text{ID: id, To: to, Body: body})
	return id, nil
}

// Raise queues an emergency alarm, which waits behind no text. Words past MaxAlarmText are cut off.
func (t *Terminal) Raise(text string) (id uint64, err error) {
	if len(t.mail.alarms) >= maxWaiting {
		return 0, ErrFull
	}
	id = NewID[uint64]()
	t.mail.alarms = append(t.mail.alarms, Alarm{ID: id, Text: text[:min(len(text), MaxAlarmText)]})
	return id, nil
}

// MarkRead says that the user has read a text.
func (t *Terminal) MarkRead(id uint64) error {
	if len(t.mail.reads) >= maxWaiting {
		return ErrFull
	}
	t.mail.reads = append(t.mail.reads, id)
	return nil
}

func (t *Terminal) sendMail(now time.Time) {
	m := &t.mail
	due := func(waiting int, sentAt *time.Time) bool {
		if waiting == 0 || now.Sub(*sentAt) < Repeat {
			return false
		}
		*sentAt = now
		return true
	}
	if due(len(m.alarms), &m.alarmAt) {
		m.alarms[0].Position = t.status.Position
		t.send(&m.alarms[0])
	}
	if due(len(m.texts), &m.textAt) {
		for _, part := range m.texts[0].Split() {
			t.send(part)
		}
	}
	if due(len(m.reads), &m.readAt) {
		t.send(&Receipt{Reference: m.reads[0], Outcome: Read})
	}
}

func (t *Terminal) takeText(part *Text) error {
	text, err := t.mail.assembly.Add(part)
	if text == nil {
		return err
	}
	if key := (textKey{text.ID, text.Sent}); !slices.Contains(t.mail.received, key) {
		t.mail.received = remember(t.mail.received, key)
		t.config.OnText(*text)
	}
	t.send(&Ack{ID: text.ID, Outcome: Delivered})
	return nil
}

func (t *Terminal) takeAck(ack *Ack) {
	switch m := &t.mail; {
	case len(m.alarms) > 0 && m.alarms[0].ID == ack.ID:
		m.alarms, m.alarmAt = m.alarms[1:], time.Time{}
	case len(m.texts) > 0 && m.texts[0].ID == ack.ID:
		m.texts, m.textAt, m.sent = m.texts[1:], time.Time{}, remember(m.sent, sentText{ack.ID, ack.Reference})
	default:
		return
	}
	t.config.OnOutcome(ack.ID, ack.Outcome, ack.Cause)
}

func (t *Terminal) takeReceipt(receipt *Receipt) {
	m := &t.mail
	if receipt.Noted {
		if len(m.reads) > 0 && m.reads[0] == receipt.Reference {
			m.reads, m.readAt = m.reads[1:], time.Time{}
		}
		return
	}
	if i := slices.IndexFunc(m.sent, func(s sentText) bool { return s.reference == receipt.Reference }); i >= 0 {
		t.config.OnOutcome(m.sent[i].id, receipt.Outcome, "")
	} else if len(m.texts) > 0 {
		return // it may have overtaken its text's Ack, and will come again
	}
	receipt.Noted = true
	t.send(receipt)
}
