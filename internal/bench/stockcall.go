package bench

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"
)

// T1 of RFC 3261.
const firstRepeat = 500 * time.Millisecond

// An outcome is what became of one call.
type outcome struct {
	share   time.Duration // the server's share of set-up
	late    time.Duration // from when the call was due to when its INVITE left
	failure string
}

// A stockCall plays both ends of one call: INVITE, 180, 200, ACK and at once BYE.
type stockCall struct {
	load   *callLoad
	server netip.AddrPort
	number int
	inbox  chan arrival

	// Each is of the first copy, so a repeat counts against the server.
	inviteSent, inviteReceived, answerSent, answerReceived time.Time

	toTag                            string // as a parameter of the caller's To
	acknowledged, hungUp, byeGranted bool
	failure                          string
	callerRepeats, calleeRepeats     repeater

	offer   []byte          // the SDP that the callee got
	release <-chan struct{} // of a call that is held up
}

// A repeater sends a message at doubling intervals until it is stopped. The zero value is stopped.
type repeater struct {
	send     func()
	interval time.Duration
	due      <-chan time.Time
}

func (r *repeater) start(send func()) {
	r.send, r.interval = send, firstRepeat
	r.repeat()
}

func (r *repeater) repeat() {
	r.send()
	r.due, r.interval = time.After(r.interval), 2*r.interval
}

func (r *repeater) stop() { r.due = nil }

// play makes the call. One that fails is charged the whole time limit, so that it stays in the percentiles.
func (c *stockCall) play(ctx context.Context, due time.Time) outcome {
	ctx, cancel := context.WithTimeout(ctx, c.load.limit)
	defer cancel()
	invite := c.request(sip.INVITE, sip.INVITE)
	c.inviteSent = time.Now()
	c.callerRepeats.start(func() { send(c.load.caller, c.server, invite) })
	for c.failure == "" && c.awaited() != "" {
		select {
		case in := <-c.inbox:
			switch message := in.message.(type) {
			case *sip.Request:
				c.calleeReceives(message, in)
			case *sip.Response:
				c.callerReceives(message, in.at)
			}
		case <-c.callerRepeats.due:
			c.callerRepeats.repeat()
		case <-c.calleeRepeats.due:
			c.calleeRepeats.repeat()
		case <-c.release:
			c.hangUp()
		case <-ctx.Done():
			c.failure = "no " + c.awaited()
		}
	}
	result := outcome{share: c.load.limit, late: c.inviteSent.Sub(due), failure: c.failure}
	if c.failure == "" {
		result.share = c.inviteReceived.Sub(c.inviteSent) + c.answerReceived.Sub(c.answerSent)
	}
	return result
}

// awaited names the first message that has yet to arrive. As in SIPp, the 180 may be missing.
func (c *stockCall) awaited() string {
	switch {
	case c.inviteReceived.IsZero():
		return "INVITE at the callee"
	case c.answerReceived.IsZero():
		return "200 at the caller"
	case !c.acknowledged:
		return "ACK at the callee"
	case !c.hungUp:
		return "BYE at the callee"
	case !c.byeGranted:
		return "response to BYE"
	}
	return ""
}

func (c *stockCall) calleeReceives(request *sip.Request, in arrival) {
	reply := func(message []byte) { send(c.load.callee, in.source, message) }
	switch {
	case request.IsInvite() && c.inviteReceived.IsZero():
		c.inviteReceived, c.offer = in.at, request.Body()
		answer := c.response(request, "200 OK", c.load.sdp())
		reply(c.response(request, "180 Ringing", ""))
		c.answerSent = time.Now()
		c.calleeRepeats.start(func() { reply(answer) })
	case request.IsAck():
		c.acknowledged = true
		c.calleeRepeats.stop()
	case request.Method == sip.BYE:
		c.hungUp = true
		reply(c.response(request, "200 OK", ""))
	}
}

func (c *stockCall) callerReceives(response *sip.Response, at time.Time) {
	method := response.CSeq().MethodName
	if response.IsProvisional() {
		if method == sip.INVITE && c.answerReceived.IsZero() {
			c.callerRepeats.stop()
		}
		return
	}
	c.toTag = ";tag=" + response.To().Params.GetOr("tag", "")
	switch {
	case !response.IsSuccess():
		c.failure = fmt.Sprintf("%s refused with %d", method, response.StatusCode)
		if method == sip.INVITE {
			send(c.load.caller, c.server, c.request(sip.ACK, sip.INVITE))
		}
	case method == sip.BYE:
		c.byeGranted = true
		c.callerRepeats.stop()
	case c.answerSent.IsZero():
		c.failure = "200 before the callee answered"
	default:
		send(c.load.caller, c.server, c.request(sip.ACK, sip.ACK))
		if !c.answerReceived.IsZero() {
			return
		}
		if c.answerReceived = at; c.load.talk == nil {
			c.hangUp()
		} else {
			c.callerRepeats.stop()
			c.release = c.load.talk.join(c.number, response.Body(), c.offer)
		}
	}
}

func (c *stockCall) hangUp() {
	bye := c.request(sip.BYE, sip.BYE)
	c.release = nil
	c.callerRepeats.start(func() { send(c.load.caller, c.server, bye) })
}
