package sipua

import (
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/zap"
)

// Event is a step in a call.
type Event int

// Ringing and Answered happen at most once, and only to a call that we made. Changed means that
// Session has something new.
const (
	Ringing Event = iota + 1
	Answered
	Changed
)

const maxEvents = 4

// Ending says how a call ended.
type Ending struct {
	Status
	Remote bool // the peer refused, cancelled or hung up
}

type phase int

const (
	early phase = iota
	confirmed
	finished // nothing more will be sent
)

// Call is one call, in either direction. Its exported fields never change.
type Call struct {
	Peer     Peer
	From, To string // the user parts, as printable text
	Profile  Profile

	agent  *Agent
	events chan Event
	done   chan struct{}

	// The agent's lock guards the rest.
	phase          phase
	ending         *Ending // set once the call is over for its user; the dialog may need longer
	dialog         dialog
	remoteSequence uint32
	negotiation    negotiation
	heard          time.Time
	incoming       *serverTransaction // the INVITE that we have yet to answer
	outgoing       *attempt           // our first INVITE
	unacked        *acceptance
	reinviting     bool
	reinviteWanted bool
	moving         bool // it has been taken over, and the peer has yet to agree
}

func (a *Agent) newCall(d dialog) *Call {
	c := &Call{
		Peer: d.route.peer, agent: a, dialog: d, heard: time.Now(),
		events: make(chan Event, maxEvents), done: make(chan struct{}),
		negotiation: newNegotiation(d.route.peer.Codecs, d.address.Addr()),
	}
	if c.Peer.SRTP {
		c.negotiation.key = newKey()
	}
	return c
}

// Events returns the call's steps in order. It is closed when the call ends.
func (c *Call) Events() <-chan Event { return c.events }

// Done is closed when the peer too knows that the call has ended, or has failed to confirm it.
func (c *Call) Done() <-chan struct{} { return c.done }

// Ending returns how the call ended, or the zero Ending while it goes on.
func (c *Call) Ending() (e Ending) {
	c.agent.locked(func() {
		if c.ending != nil {
			e = *c.ending
		}
	})
	return e
}

// Session returns what the peer's SDP asks for, or the zero Session if it has sent none yet.
func (c *Call) Session() (s Session) {
	c.agent.locked(func() { s = c.negotiation.session })
	return s
}

// LastHeard returns when the peer last sent SIP for this call.
func (c *Call) LastHeard() (t time.Time) {
	c.agent.locked(func() { t = c.heard })
	return t
}

// Hangup ends the call at whatever stage it is: with a refusal, a CANCEL or a BYE. The zero Status
// is an ordinary hang-up.
func (c *Call) Hangup(status Status) { c.agent.locked(func() { c.hangUp(status) }) }

func (c *Call) hangUp(status Status) {
	if c.ending != nil {
		return
	}
	if status.Code == 0 {
		status.Code = 200
	}
	c.end(Ending{Status: status})
	switch {
	case c.incoming != nil:
		if status.Code < 300 {
			status.Code = 603
		}
		c.incoming.reply(status)
		c.forget()
	case c.phase == early:
		c.cancel()
	case c.unacked == nil || !c.unacked.first: // a BYE must not overtake the answer (RFC 3261, 15)
		c.bye()
	}
}

func (c *Call) fail(status Status, cause error) {
	if c.ending == nil {
		c.agent.fault(c.Peer, status.Reason, c.logField(), errorField(cause))
		c.hangUp(status)
	}
}

func (c *Call) bye() {
	c.stopAccepting()
	c.phase = finished
	request := c.dialog.next(sip.BYE)
	c.ending.appendTo(request)
	c.agent.request(c.dialog.route, request, func(response *sip.Response) {
		if response == nil || !response.IsProvisional() {
			c.forget()
		}
	})
}

func (c *Call) emit(e Event) {
	if c.ending != nil {
		return
	}
	select {
	case c.events <- e:
	default: // a full queue ends in a Changed that has not been read, which says as much
	}
}

func (c *Call) end(e Ending) {
	if c.ending == nil {
		c.ending = &e
		close(c.events)
	}
}

func (c *Call) forget() {
	select {
	case <-c.done:
		return
	default:
	}
	c.phase = finished
	c.stopAccepting()
	c.detachInvite()
	c.agent.calls.remove(c.dialog.key())
	close(c.done)
}

func (c *Call) receiveRequest(t *serverTransaction) {
	request := t.request
	c.heard = time.Now()
	if t.route.connection != nil && c.dialog.route.tcp {
		c.dialog.route.connection = t.route.connection
	}
	// A BYE is honoured whatever its number: refusing it would only hold a channel.
	if request.Method == sip.BYE {
		t.reply(Status{Code: 200})
		c.leftByPeer(reasonOf(request, 200))
		return
	}
	if request.CSeq().SeqNo < c.remoteSequence {
		c.agent.refuse(t, Status{Code: 500, Reason: "out_of_order"}, nil)
		return
	}
	c.remoteSequence = request.CSeq().SeqNo
	if c.Peer.Cluster != "" {
		c.dialog.route = t.route
	}
	switch {
	case c.ending != nil:
		t.reply(Status{Code: 481})
	case request.Method == sip.OPTIONS:
		t.reply(Status{Code: 200}, allowHeader())
	default:
		c.receiveChange(t)
	}
}

func (c *Call) leftByPeer(status Status) {
	c.end(Ending{Status: status, Remote: true})
	if c.incoming != nil {
		c.incoming.reply(Status{Code: 487})
	}
	c.forget()
}

func (c *Call) logField() zap.Field { return zap.String("call_id", printable(string(c.dialog.callID))) }
