package sipua

import (
	"cmp"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Invitation describes a call to make.
type Invitation struct {
	From, To string // an empty From is sent as anonymous
	Profile  Profile
	Media    Media
}

// An attempt is our first INVITE of a call.
type attempt struct {
	dialog      dialog // as it was when the INVITE was built, which a CANCEL must match
	branch      string
	transaction *clientTransaction
	silence     *time.Timer
	proceeding  bool
	rang        bool
	cancelled   bool
	earlySDP    *sip.Response
	ack         []byte
}

// Dial starts a call. Its events tell how it goes.
func (a *Agent) Dial(peer Peer, invitation Invitation) *Call {
	c := a.newCall(a.dialogTo(peer, cmp.Or(invitation.From, "anonymous"), invitation.To))
	c.From, c.To, c.Profile = invitation.From, invitation.To, invitation.Profile
	c.negotiation.local = invitation.Media

	invite := c.dialog.next(sip.INVITE)
	invite.AppendHeader(c.dialog.contact())
	invite.AppendHeader(allowHeader())
	c.Profile.appendTo(invite)
	attachSDP(invite, c.negotiation.offer())
	c.outgoing = &attempt{dialog: c.dialog, branch: clientKeyOf(invite).branch}

	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case a.closed:
		c.end(Ending{Status: Status{Code: 503, Reason: ShuttingDown}})
		c.forget()
	case !a.calls.add(c.dialog.key(), c, peer.Address, maxCalls):
		a.fault(peer, Overloaded)
		c.end(Ending{Status: Status{Code: 503, Reason: Overloaded}})
		c.forget()
	default:
		c.outgoing.transaction = a.request(c.dialog.route, invite, c.receiveResponse)
		c.outgoing.silence = a.after(a.config.Patience, c.giveUp)
	}
	return c
}

// giveUp leaves the transaction listening, so that a late response is still cancelled or hung up on.
func (c *Call) giveUp() {
	if o := c.outgoing; !o.proceeding && !o.transaction.final {
		o.transaction.muted.Store(true)
		c.fail(statusOf(nil), nil)
		c.forget()
	}
}

func (c *Call) receiveResponse(response *sip.Response) {
	o := c.outgoing
	stopTimer(o.silence)
	c.heard = time.Now()
	switch {
	case response == nil || response.StatusCode >= 300:
		c.end(Ending{Status: statusOf(response), Remote: response != nil})
		c.forget()
	case response.IsProvisional():
		c.receiveProgress(response)
	case o.ack == nil:
		c.receiveAnswer(response)
	case tagOf(response.To().Params) == tagOf(c.dialog.remote.Params):
		c.agent.sockets.send(c.dialog.route, o.ack)
	default: // a proxy forked the INVITE, and a second party answered
		fork := o.dialog.confirmedBy(response)
		c.agent.sockets.send(fork.route, encode(fork.build(sip.ACK, fork.sequence, newBranch())))
		c.agent.request(fork.route, fork.next(sip.BYE), func(*sip.Response) {})
	}
}

func (c *Call) receiveProgress(response *sip.Response) {
	o := c.outgoing
	o.proceeding = true
	if c.ending != nil {
		c.cancel()
		return
	}
	if len(response.Body()) > 0 {
		o.earlySDP = response
	}
	if response.StatusCode > 100 && !o.rang {
		o.rang = true
		c.emit(Ringing)
	}
}

func (c *Call) receiveAnswer(response *sip.Response) {
	o := c.outgoing
	c.dialog = o.dialog.confirmedBy(response)
	o.ack = encode(c.dialog.build(sip.ACK, o.dialog.sequence, newBranch()))
	c.agent.sockets.send(c.dialog.route, o.ack)
	if c.ending != nil { // the answer crossed our CANCEL
		c.bye()
		return
	}
	c.phase = confirmed
	if len(response.Body()) == 0 && o.earlySDP != nil {
		response = o.earlySDP
	}
	if c.takeAnswer(response) {
		c.emit(Answered)
	}
}

// cancel does nothing before the first provisional response (RFC 3261, 9.1), which calls it again.
func (c *Call) cancel() {
	o := c.outgoing
	if !o.proceeding || o.cancelled {
		return
	}
	o.cancelled = true
	request := o.dialog.build(sip.CANCEL, o.dialog.sequence, o.branch)
	c.ending.appendTo(request)
	c.agent.request(o.dialog.route, request, func(*sip.Response) {})
	// An INVITE that is ringing has no time-out of its own.
	c.agent.after(8*c.agent.config.Patience, func() {
		if !o.transaction.final {
			o.transaction.machine.Terminate()
		}
	})
}
