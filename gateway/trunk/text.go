package trunk

import (
	"context"
	"fmt"
	"strings"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxQueuedTexts = 256 // the core holds the rest
	textAttempts   = 3
)

type outgoingText struct {
	message switching.Message
	// When the link goes down the core takes its messages back, so this copy must not be sent.
	uptime context.Context
}

func (g *Gateway) receiveText(peer sipua.Peer, message sipua.Message) sipua.Status {
	if !g.ready() {
		return statusOf(switching.ShuttingDown)
	}
	l := g.lineOf(peer)
	var err error = errNotANumber
	if to := l.networkNumber(message.To); to != 0 {
		_, err = l.link.Send(switching.Submission{From: l.networkNumber(message.From), To: to, Text: message.Text, Status: message.Status})
	}
	if err != nil {
		reason := switching.ReasonOf(err)
		l.fault(string(reason), zap.String("from", message.From), zap.String("to", message.To), zap.Error(err))
		return statusOf(reason)
	}
	return sipua.Status{Code: 202}
}

// SendText implements [switching.Text].
func (l *line) SendText(message switching.Message) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case l.texts <- outgoingText{message, l.uptime}:
		return true
	default:
		return false
	}
}

// SendReceipt implements [switching.Text]. A MESSAGE has no receipt beyond its 202.
func (l *line) SendReceipt(switching.Message, switching.Receipt) bool { return true }

// sendTexts sends one message at a time, so that they arrive in order.
func (l *line) sendTexts() {
	for {
		select {
		case text := <-l.texts:
			l.sendText(text)
		case <-l.gateway.open.Done():
			return
		}
	}
}

func (l *line) sendText(text outgoingText) {
	m := text.message
	ctx, cancel := context.WithDeadline(text.uptime, m.Expires)
	defer cancel()
	message := l.sipMessage(m)
	status := statusOf(switching.UnknownNumber)
	for attempt := 0; message.To != "" && attempt < textAttempts; attempt++ {
		if ctx.Err() == nil {
			status = l.gateway.agent.Send(ctx, l.peer, message)
		}
		if ctx.Err() != nil && !status.OK() {
			return // the core holds the message again, or has let it expire
		}
		if status.Reason != sipua.NoResponse {
			break
		}
	}
	l.reportText(m, status)
}

func (l *line) sipMessage(m switching.Message) sipua.Message {
	return sipua.Message{From: l.localNumber(m.From), To: l.localNumber(m.To), Text: m.Text, Status: m.Status}
}

func (l *line) reportText(m switching.Message, status sipua.Status) {
	switch {
	case status.Code == 202:
		l.link.TextResult(m.ID, switching.Accepted, "")
	case status.OK():
		l.link.TextResult(m.ID, switching.Delivered, "")
	default:
		detail := strings.TrimSpace(fmt.Sprint("SIP ", status.Code, " ", status.Reason))
		l.fault("text_refused", zap.Stringer("message", m.ID), zap.String("status", detail))
		l.link.TextResult(m.ID, switching.Failed, detail)
	}
}
