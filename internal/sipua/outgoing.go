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
	case !a.calls.add(c.dialog.key(), c, peer, peer.callLimit()):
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
	o.silence.Stop()
	c.heard = time.Now()
	switch {
	case response == nil || response.StatusCode >= 300:
		c.end(Ending{Status: statusOf(response), Remote: response != nil})
		c.forget()
	case response.IsProvisional():
		c.receiveProgress(response)
	default:
		c.receiveAnswer(response)
	}
}

// receiveLateAnswer handles a 2xx that has outlived its INVITE. It is a repeat, or else it comes
// from a second party to whom a proxy forked the INVITE, and is hung up on.
func (a *Agent) receiveLateAnswer(r route, response *sip.Response) {
	if c := a.callOf(r.peer, response); c != nil {
		a.acknowledge(&c.dialog, response)
		return
	}
	unwanted := dialog{
		route: r, address: a.sockets.addressSeenBy(r.peer), callID: *response.CallID(), sequence: response.CSeq().SeqNo,
		local: *response.From(), remote: *response.To(), target: response.To().Address,
	}.confirmedBy(response)
	a.acknowledge(&unwanted, response)
	a.request(r, unwanted.next(sip.BYE), func(*sip.Response) {})
}

// acknowledge derives the ACK's branch from the INVITE's, so that each repeat is the same.
func (a *Agent) acknowledge(d *dialog, answer *sip.Response) {
	a.sockets.send(d.route, encode(d.build(sip.ACK, answer.CSeq().SeqNo, clientKeyOf(answer).branch+".ack")))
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
	c.agent.acknowledge(&c.dialog, response)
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
