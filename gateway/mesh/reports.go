package mesh

import (
	"cmp"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxReceipts = 256

var outcomes = map[switching.Receipt]talk.Outcome{
	switching.ReceiptTaken: talk.Delivered, switching.ReceiptRead: talk.Read, switching.ReceiptFailed: talk.Failed,
}

func (l *line) takeText(t *terminal, part *talk.Text) error {
	text, err := t.assembly.Add(part)
	if text == nil {
		return err
	}
	if text.ID == 0 || switching.Number(text.To) > switching.MaxNumber {
		return talk.ErrMalformed
	}
	if text.ID != t.TextAck.ID {
		t.TextAck = l.submit(t, text)
		l.save(t)
	}
	l.acknowledge(t, t.TextAck)
	return nil
}

func (l *line) submit(t *terminal, text *talk.Text) talk.Ack {
	submission := switching.Submission{From: t.Number, To: switching.Number(text.To), Text: text.Body, WantsReceipts: true}
	m, err := field.Deliver(l.link, l.deliverTo, submission)
	if err != nil {
		return talk.Ack{ID: text.ID, Outcome: talk.Failed, Cause: string(switching.ReasonOf(err))}
	}
	// The core passes a group's text only to its other lines.
	if m.IsGroup {
		l.post(l.pack(m))
	}
	return talk.Ack{ID: text.ID, Outcome: talk.Stored, Reference: uint64(m.ID)}
}

// takeAlarm gives no answer if the alert could not be shown, so that the terminal repeats it.
func (l *line) takeAlarm(t *terminal, alarm *talk.Alarm) {
	if alarm.ID != t.AlarmAck.ID || t.AlarmAck.Outcome == talk.Queued {
		if l.link.RaiseEmergency(switching.Emergency{From: t.Number, To: l.alerted(t), Place: placeOf(alarm.Position), Text: alarm.Text}) == 0 {
			return
		}
		t.AlarmAck = talk.Ack{ID: alarm.ID, Outcome: talk.Stored}
		l.save(t)
	}
	l.acknowledge(t, t.AlarmAck)
}

// alerted is whom a terminal's emergency is addressed to. Its group makes one alert of the button and the key.
func (l *line) alerted(t *terminal) switching.Number { return cmp.Or(l.groupOf(t), l.deliverTo) }

// SendReceipt implements [switching.Text].
func (l *line) SendReceipt(m switching.Message, receipt switching.Receipt) bool {
	return l.addTextErrand(func() {
		t := l.terminals[m.From]
		if t == nil {
			return
		}
		if len(t.Receipts) >= maxReceipts {
			t.Receipts = t.Receipts[1:]
			l.fault("receipt_dropped", t.field())
		}
		t.Receipts = append(t.Receipts, talk.Receipt{Reference: uint64(m.ID), Outcome: outcomes[receipt]})
		l.save(t)
	})
}

func (l *line) takeReceipt(t *terminal, receipt *talk.Receipt) {
	if receipt.Noted {
		if receipt.Noted = false; slices.Index(t.Receipts, *receipt) == 0 {
			t.Receipts, t.receiptAt = t.Receipts[1:], time.Time{}
			l.save(t)
		}
		return
	}
	m, known := l.config.Core.Message(switching.ID(receipt.Reference))
	if known && receipt.Outcome == talk.Read && (m.To == t.Number || m.To == l.groupOf(t)) {
		l.link.TextResult(m.ID, switching.Read, "")
	}
	receipt.Noted = true
	l.send(t, receipt)
}
