package sipua

import (
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/zap"
)

// An acceptance is a 2xx to an INVITE, which is repeated until its ACK comes (RFC 3261, 13.3.1.4).
type acceptance struct {
	sequence    uint32
	first       bool // it answers the call
	holdsOffer  bool // so the ACK must bring the answer
	repeat, end *time.Timer
}

func (a *Agent) receiveInvite(t *serverTransaction) {
	invite := t.request
	c := a.newCall(a.dialogFrom(t))
	c.From, c.To, c.remoteSequence = callerOf(c.Peer, invite), calleeOf(invite), invite.CSeq().SeqNo

	var err error
	if c.Profile, err = profileOf(invite); err != nil {
		status := Status{Code: 400, Reason: "bad_header"}
		if !c.Profile.Emergency {
			a.refuse(t, status, err)
			return
		}
		a.fault(c.Peer, status.Reason, zap.Error(err)) // an emergency goes through with what could be read
	}
	if err := c.negotiation.take(invite); err != nil && !errors.Is(err, errNoSDP) {
		a.refuse(t, sdpRefusal(err), err)
		return
	}
	if !a.calls.add(c.dialog.key(), c, c.Peer, c.Peer.callLimit()) {
		a.refuse(t, Status{Code: 503, Reason: Overloaded}, nil)
		return
	}
	c.incoming, t.call = t, c
	t.reply(Status{Code: 100})
	a.running.Go(func() {
		returned := false
		defer func() {
			if !returned {
				c.Hangup(Status{Code: 500})
			}
		}()
		defer survive(a.config.Faults, c.Peer.Line)
		a.config.OnCall(c)
		returned = true
	})
}

// receiveCancel changes nothing once the INVITE has its final response: the caller then sends a BYE.
func (a *Agent) receiveCancel(t *serverTransaction) {
	invite := a.servers.get(serverKeyOf(t.route.peer, t.request, sip.INVITE))
	if invite == nil {
		a.refuse(t, Status{Code: 481, Reason: "unknown_dialog"}, nil)
		return
	}
	t.tag = invite.tag
	t.reply(Status{Code: 200})
	if invite.call != nil {
		invite.call.leftByPeer(reasonOf(t.request, 487))
	}
}

// Ring tells the caller that the called party is being alerted.
func (c *Call) Ring() {
	c.agent.locked(func() {
		if c.incoming != nil {
			c.incoming.reply(Status{Code: 180}, c.dialog.contact())
		}
	})
}

// Answer accepts an incoming call. If the INVITE had no offer, the peer's Session comes later, with Changed.
func (c *Call) Answer(local Media) {
	c.agent.locked(func() {
		if t := c.incoming; t != nil {
			c.detachInvite()
			c.phase, c.negotiation.local = confirmed, local
			c.accept(t, c.negotiation.session.Known()).first = true
		}
	})
}

func (c *Call) detachInvite() {
	if c.incoming != nil {
		c.incoming.call, c.incoming = nil, nil
	}
}

// accept sends the 2xx to an INVITE: with an answer if it made an offer, and otherwise with an offer.
func (c *Call) accept(t *serverTransaction, offered bool) *acceptance {
	response := newResponse(t.request, t.tag, Status{Code: 200}, c.dialog.contact(), allowHeader())
	if offered {
		attachSDP(response, c.negotiation.answer())
	} else {
		attachSDP(response, c.negotiation.offer())
	}
	t.respond(response)

	c.stopAccepting()
	waiting := &acceptance{sequence: t.request.CSeq().SeqNo, holdsOffer: !offered}
	c.unacked = waiting
	interval := sip.T1
	waiting.repeat = c.agent.after(interval, func() {
		if c.unacked == waiting {
			c.agent.sockets.send(t.route, encode(response))
			interval = min(2*interval, sip.T2)
			waiting.repeat.Reset(interval)
		}
	})
	waiting.end = c.agent.after(8*c.agent.config.Patience, func() {
		if c.unacked == waiting {
			c.settle()
			c.fail(Status{Code: 408, Reason: MissingAck}, nil)
		}
	})
	return waiting
}

func (c *Call) receiveAck(ack *sip.Request) {
	waiting := c.unacked
	if waiting == nil || waiting.sequence != ack.CSeq().SeqNo {
		return
	}
	c.heard = time.Now()
	c.settle()
	if waiting.holdsOffer && c.takeAnswer(ack) {
		c.emit(Changed)
	}
	c.reinviteIfWanted()
}

// settle stops waiting for an ACK, and sends the BYE that was held back for it.
func (c *Call) settle() {
	c.stopAccepting()
	if c.ending != nil {
		c.bye()
	}
}

func (c *Call) stopAccepting() {
	if c.unacked != nil {
		c.unacked.repeat.Stop()
		c.unacked.end.Stop()
		c.unacked = nil
	}
}

// takeAnswer ends the call if the answer is of no use, since an answer cannot be refused.
func (c *Call) takeAnswer(message sip.Message) bool {
	err := c.negotiation.take(message)
	if err != nil {
		c.fail(sdpRefusal(err), err)
	}
	return err == nil
}
