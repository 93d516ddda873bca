package platform

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	maxStrangerReceipts = 10 // an hour, for all unlisted cards together
	// receiptOverhead is a frame with one broadcast receipt, less its text.
	receiptOverhead = wire.Overhead + 7
)

// acknowledge queues the receipt that a message asked for, in a frame that is waiting if one has room.
func (m *machine) acknowledge(e envelope, receipt wire.Receipt) {
	if !e.WantsReceipt || e.Overheard || e.Unlisted && !e.Emergency {
		return
	}
	receipt.Card, receipt.Number = e.Card, e.Number
	receipt.Text = fitText(receipt.Text, min(255, m.commonLimit()-receiptOverhead))
	urgency := Normal
	switch {
	case e.Unlisted:
		urgency = Urgent
		if !m.allowStrangerReceipt(e.Card) {
			return
		}
	case e.Emergency:
		urgency = Emergency
	}
	for _, it := range m.items {
		if it.amendable(e.Via) && m.pack(it, receipt, urgency) {
			return
		}
	}
	m.sendOwn(e.Card, e.Via, urgency, &wire.Receipts{Receipts: []wire.Receipt{receipt}})
}

func (m *machine) allowStrangerReceipt(card uint32) bool {
	m.strangerReceipts = slices.DeleteFunc(m.strangerReceipts, func(at time.Time) bool { return m.now.Sub(at) >= time.Hour })
	if len(m.strangerReceipts) >= maxStrangerReceipts {
		m.fault("receipt_withheld", cardField(card))
		return false
	}
	m.strangerReceipts = append(m.strangerReceipts, m.now)
	return true
}

// fitText makes a cause fit for a receipt, which must go whatever its words.
func fitText(text string, size int) string {
	data, _ := wire.EncodeText(strings.Map(func(character rune) rune {
		if _, err := wire.EncodeText(string(character)); err != nil {
			return '?'
		}
		return character
	}, text))
	return wire.DecodeText(data[:wholeCharacters(data, size)])
}

// amendable says whether this is a frame of our own, for that sender, that nobody can have seen.
func (it *item) amendable(via int) bool {
	return it.Automatic && !it.Final && it.Prefers == via && !it.parts[0].Exposed
}

func (m *machine) pack(it *item, receipt wire.Receipt, urgency Urgency) bool {
	var receipts []wire.Receipt
	switch message := it.parts[0].message().(type) {
	case *wire.Receipts:
		receipts = message.Receipts
		for i := range receipts {
			receipts[i].Card = it.Card
		}
	case *wire.BroadcastReceipts:
		receipts = message.Receipts
	default:
		return false
	}
	if !slices.Contains(receipts, receipt) {
		receipts = append(receipts, receipt)
	}
	card, packed := it.Card, wire.Message(&wire.Receipts{Receipts: receipts})
	if receipt.Card != it.Card {
		card, packed = m.settings.Broadcast, &wire.BroadcastReceipts{Receipts: receipts}
	}
	if card == 0 || !m.amend(it, packed) {
		return false
	}
	it.Card, it.Urgency = card, max(it.Urgency, urgency)
	m.changed(it)
	return true
}

// amend replaces the message of an amendable item, if the new one fits.
func (m *machine) amend(it *item, message wire.Message) bool {
	frame, err := wire.Encode(wire.Frame{Message: message})
	if err != nil || len(frame) > m.commonLimit() {
		return false
	}
	it.parts[0].Frame, it.Kind = frame, wire.KindOf(message).Name
	it.describe()
	m.savePart(it.parts[0])
	return true
}

func (m *machine) sendOwn(card uint32, via int, urgency Urgency, message wire.Message) {
	frame, _ := wire.Encode(wire.Frame{Message: message}) // its values came from a frame
	// A full queue has been counted, and the far end will try again.
	_ = m.enqueue(&item{Item: Item{Card: card, Urgency: urgency, Automatic: true}, Prefers: via}, [][]byte{frame})
}

// numbered finds the frame that the sender of a receipt or a resend request means.
func (m *machine) numbered(e envelope, number uint16) *part {
	for _, it := range slices.Backward(m.items) {
		if it.Card != e.Card && it.Card != m.settings.Broadcast {
			continue
		}
		for _, p := range it.parts {
			if p.Sender == e.Via && p.Sender != 0 && p.Number == number {
				return p
			}
		}
	}
	return nil
}

func (m *machine) takeReceipts(e envelope, receipts []wire.Receipt) {
	for _, receipt := range receipts {
		p := m.numbered(e, receipt.Number)
		if p == nil || p.item.Card != e.Card || receipt.Outcome > wire.Done {
			m.fault("stray_receipt", cardField(e.Card))
			continue
		}
		if _, is := p.item.Message.(*wire.KeyDestruction); is && receipt.Outcome == wire.Done {
			receipt.Outcome = wire.Received // only table 18 says that the keys are gone
		}
		m.takeReceipt(p, receipt)
	}
}

// adds says whether a receipt says more than one that came before. They may come in any order.
func (it *item) adds(outcome wire.Outcome) bool {
	_, destruction := it.Message.(*wire.KeyDestruction)
	switch {
	case it.State != Delivered && it.State != Refused:
		return true
	case it.State == Refused && (destruction || len(it.parts) > 1), it.Outcome == wire.Done:
		return false
	}
	return outcome != wire.Received && outcome != it.Outcome
}

// takeReceipt believes the far end over anything that we had concluded.
func (m *machine) takeReceipt(p *part, receipt wire.Receipt) {
	it := p.item
	if !it.adds(receipt.Outcome) {
		return
	}
	p.Sent, p.Done, p.Again, it.Outcome = true, true, false, receipt.Outcome
	m.savePart(p)
	switch {
	case receipt.Outcome == wire.Refused || receipt.Outcome == wire.Other:
		m.finish(it, Refused, cmp.Or(receipt.Text, "no cause given"))
	case !slices.ContainsFunc(it.parts, func(p *part) bool { return !p.Done }):
		m.finish(it, Delivered, "")
	default:
		m.progress(it)
	}
}
