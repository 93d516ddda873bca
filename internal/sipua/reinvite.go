package sipua

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Reinvite offers our media again, changed or not, as soon as no other offer is under way. If the
// peer no longer knows the call, or does not reply, the call ends as DialogLost. Any other refusal
// leaves the call as it was.
func (c *Call) Reinvite(local Media) {
	c.agent.locked(func() {
		if c.phase == confirmed {
			c.negotiation.local, c.reinviteWanted = local, true
			c.reinviteIfWanted()
		}
	})
}

func (c *Call) reinviteIfWanted() {
	if !c.reinviteWanted || c.ending != nil || c.reinviting || c.unacked != nil {
		return
	}
	c.reinviteWanted, c.reinviting = false, true
	invite := c.dialog.next(sip.INVITE)
	invite.AppendHeader(c.dialog.contact())
	attachSDP(invite, c.negotiation.offer())

	var limit *time.Timer
	t := c.agent.request(c.dialog.route, invite, func(response *sip.Response) {
		if response == nil || !response.IsProvisional() {
			limit.Stop()
			c.concludeReinvite(response)
		}
	})
	limit = c.agent.after(2*c.agent.config.Patience, func() {
		if !t.final {
			t.machine.Terminate()
		}
	})
}

func (c *Call) concludeReinvite(response *sip.Response) {
	c.reinviting, c.heard = false, time.Now()
	status := statusOf(response)
	if status.OK() {
		c.dialog.retarget(response.Contact())
		c.agent.acknowledge(&c.dialog, response)
	}
	switch {
	case status.Code == 481 || status.Code == 408 || c.moving && !status.OK() && status.Code != 491:
		c.fail(Status{Code: status.Code, Reason: DialogLost}, nil)
	case status.Code == 491:
		c.agent.after(c.glareDelay(), func() {
			c.reinviteWanted = true
			c.reinviteIfWanted()
		})
	case status.OK() && (len(response.Body()) > 0 || c.moving) && c.takeAnswer(response):
		c.moving = false
		c.emit(Changed)
	}
	c.reinviteIfWanted()
}

// glareDelay lets the called end go first when both ends sent a re-INVITE at once (RFC 3261, 14.1).
func (c *Call) glareDelay() time.Duration {
	if c.outgoing != nil {
		return 2100*time.Millisecond + rand.N(1900*time.Millisecond)
	}
	return rand.N(2 * time.Second)
}

// receiveChange answers a re-INVITE or an UPDATE. One that is refused leaves the call as it was.
func (c *Call) receiveChange(t *serverTransaction) {
	request := t.request
	negotiates := request.IsInvite() || len(request.Body()) > 0
	switch {
	case negotiates && c.phase == early:
		t.reply(Status{Code: 500}, sip.NewHeader("Retry-After", "2"))
		return
	case negotiates && (c.reinviting || c.unacked != nil && c.unacked.holdsOffer):
		t.reply(Status{Code: 491})
		return
	}
	err := c.negotiation.take(request)
	if err != nil && !errors.Is(err, errNoSDP) {
		c.agent.refuse(t, sdpRefusal(err), err)
		return
	}
	offered := err == nil
	c.dialog.retarget(request.Contact())
	if request.IsInvite() {
		c.accept(t, offered)
	} else {
		response := newResponse(request, t.tag, Status{Code: 200}, c.dialog.contact())
		if offered {
			attachSDP(response, c.negotiation.answer())
		}
		t.respond(response)
	}
	if offered {
		c.emit(Changed)
	}
}
