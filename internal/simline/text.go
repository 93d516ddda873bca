package simline

import (
	"github.com/crossline-dispatch/crossline/lis/wire"
)

// Text is a short data message.
type Text struct {
	From, To uint32
	Body     string
}

// Receipt is the server's report on a text.
type Receipt struct {
	Text
	Result wire.ReceiptResult
}

func textOf(sds wire.SDS) Text {
	return Text{From: sds.Source, To: sds.Destination, Body: sds.Text.String()}
}

// Send hands a radio's text to the server, in parts if it is long.
func (l *Line) Send(text Text) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.checkOn(text.From); err != nil {
		return err
	}
	body, err := wire.NewText(text.Body)
	if err != nil {
		return err
	}
	for _, part := range body.Parts() {
		if err := l.send(wire.SDSNotice{SDS: wire.SDS{Source: text.From, Destination: text.To, Text: part}}); err != nil {
			return err
		}
	}
	return nil
}

func (l *Line) receiveReceipt(receipt wire.SDSReceipt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	d := l.diaryOf(receipt.Source)
	d.receipts = appendBounded(d.receipts, keptTexts, Receipt{textOf(receipt.SDS), receipt.Result})
}

func (l *Line) receiveText(request wire.SDSRequest) {
	text := textOf(request.SDS)
	results, delivered := l.deliver(text)
	for _, result := range results {
		l.tell(wire.SDSReply{SDS: request.SDS, Result: result})
	}
	if delivered && l.config.OnText != nil {
		l.config.OnText(text)
	}
}

// deliver returns the results of table D.13. A group exists here while a radio listens to it or a leg carries it.
func (l *Line) deliver(text Text) (results []wire.SDSResult, delivered bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	radio, members := l.radios[text.To], l.members(text.To)
	switch {
	case radio == nil && len(members) == 0 && l.legOf(text.To) == nil:
		return []wire.SDSResult{wire.SDSUnknownDestination}, false
	case radio == nil:
		results = []wire.SDSResult{wire.SDSSentToGroup}
	case radio.Off:
		return []wire.SDSResult{wire.SDSNotRegistered}, false
	case radio.Unread:
		results = []wire.SDSResult{wire.SDSReceived}
	default:
		results = []wire.SDSResult{wire.SDSReceived, wire.SDSRead}
	}
	for _, number := range append(members, text.To) {
		d := l.diaryOf(number)
		d.texts = appendBounded(d.texts, keptTexts, text)
	}
	return results, true
}
