package simline

import (
	"context"

	"github.com/crossline-dispatch/crossline/internal/sipua"
)

// Status is a status message. It travels on the trunk, since Annex D carries only text.
type Status struct {
	From, To uint32
	Code     uint16
}

// SendStatus hands a radio's status to the server. The error is a [Refusal] if the server turned it down.
func (l *Line) SendStatus(ctx context.Context, status Status) error {
	server := l.server.Load()
	if server == nil {
		return ErrNotRunning
	}
	l.mu.Lock()
	err := l.checkOn(status.From)
	l.mu.Unlock()
	if err != nil {
		return err
	}
	answer := l.agent.Send(ctx, *server, sipua.Message{From: decimal(status.From), To: decimal(status.To), Status: &status.Code})
	if answer.Code/100 != 2 {
		return Refusal{answer}
	}
	return nil
}

func (l *Line) receiveStatus(_ sipua.Peer, message sipua.Message) sipua.Status {
	if message.Status == nil {
		return statusNoText
	}
	status := Status{From: parseNumber(message.From), To: parseNumber(message.To), Code: *message.Status}
	l.mu.Lock()
	defer l.mu.Unlock()
	radio, members := l.radios[status.To], l.members(status.To)
	switch {
	case radio == nil && len(members) == 0:
		return statusUnknown
	case radio != nil && radio.Off:
		return statusOff
	}
	for _, number := range append(members, status.To) {
		d := l.diaryOf(number)
		d.statuses = appendBounded(d.statuses, keptTexts, status)
	}
	return statusDelivered
}
