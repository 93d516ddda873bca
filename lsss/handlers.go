package lsss

import (
	"context"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

const (
	maxWaitingRequests = 4096
	roomForSessionNews = 64
)

// Handlers are the program's side of the session. They run one at a time, in the order of events,
// on a goroutine of their own, so a slow one delays the others but never the handshake. A handler
// answers with [Client.Send], at once or later.
//
// Any may be nil. The client itself refuses a request that has no handler, or that arrives while
// 4096 are waiting.
type Handlers struct {
	// SessionUp says that a session has begun and the tables are on their way, or that the LIS has
	// changed the services.
	SessionUp func(wire.Services)
	// SessionDown says why a session ended. Monitoring ends with it. It is not called when Run's context ends.
	SessionDown func(error)

	// SDS is answered with a [wire.SDSReply] for each step of the delivery.
	SDS func(wire.SDSRequest)
	// Receipt reports on a [wire.SDSNotice] that the program sent.
	Receipt func(wire.SDSReceipt)
	// Regroup is answered with a [wire.RegroupConfirm].
	Regroup func(wire.RegroupRequest)
	// CancelRegroup is answered with a [wire.CancelRegroupConfirm].
	CancelRegroup func(wire.CancelRegroupRequest)
	// Monitor is answered with a [wire.MonitorResponse], and then a [wire.MonitorUpdate] for each change.
	Monitor func(wire.MonitorRequest)
	// StopMonitor is answered by sending the same message back.
	StopMonitor func(wire.MonitorStop)
}

func (c *Client) runHandlers(ctx context.Context) {
	for {
		select {
		case call := <-c.calls:
			if ctx.Err() == nil {
				call()
			}
		case <-ctx.Done():
			return
		}
	}
}

func (c *Client) dispatch(message wire.Message) {
	handlers := &c.config.Handlers
	switch m := message.(type) {
	case wire.SDSRequest:
		result := wire.SDSOverload
		if handlers.SDS == nil {
			result = wire.SDSServiceUnavailable
		}
		hand(c, handlers.SDS, m, wire.SDSReply{SDS: m.SDS, Result: result})
	case wire.SDSReceipt:
		hand(c, handlers.Receipt, m, nil)
	case wire.RegroupRequest:
		hand(c, handlers.Regroup, m, wire.RegroupConfirm{Radio: m.Radio, Group: m.Group, Result: wire.RegroupFailed})
	case wire.CancelRegroupRequest:
		hand(c, handlers.CancelRegroup, m, wire.CancelRegroupConfirm{Radio: m.Radio, Group: m.Group, Result: wire.CancelFailed1})
	case wire.MonitorRequest:
		hand(c, handlers.Monitor, m, wire.MonitorResponse{Monitor: m.Monitor, Monitored: m.Monitored, Cause: wire.CauseInternalFailure})
	case wire.MonitorStop:
		// Table D.32 has no way to refuse, and an echo would claim that a running monitor had stopped.
		var answer wire.Message
		if handlers.StopMonitor == nil {
			answer = m
		}
		hand(c, handlers.StopMonitor, m, answer)
	default:
		c.skip(wire.Name(m) + ", which only a line sends")
	}
}

// hand queues a request for its handler, or else sends the fallback, if there is one.
func hand[Request wire.Message](c *Client, handler func(Request), request Request, fallback wire.Message) {
	if handler != nil {
		// Only the connection's goroutines add to the queue, one at a time, so the room is still there.
		if len(c.calls) < maxWaitingRequests {
			c.calls <- func() { handler(request) }
			return
		}
		c.skip(wire.Name(request) + " while the handlers are too far behind")
	}
	if fallback != nil {
		_ = c.Send(fallback) // fails only if the session is ending
	}
}

func announce[News any](c *Client, handler func(News), news News) {
	if handler == nil {
		return
	}
	select {
	case c.calls <- func() { handler(news) }:
	default:
		c.config.Log.Warn("the handlers are too far behind to hear of a change of session")
	}
}
