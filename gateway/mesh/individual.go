package mesh

import (
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

// individualCall is a terminal's present or last one.
type individualCall struct {
	keptLeg
	leg   *leg // nil once it has ended
	stage talk.Stage
	cause switching.Reason
}

func (c *individualCall) end(reason switching.Reason) {
	if c.leg != nil {
		c.leg.owner = nil
	}
	c.leg, c.stage, c.cause = nil, talk.Ended, reason
}

func (l *line) hangUp(t *terminal, reason switching.Reason) {
	if g := t.call.leg; g != nil {
		l.play(t, true)
		t.call.end(reason)
		l.config.Core.Hangup(g.id, reason)
	}
}

// offer rings a terminal. Only an emergency takes it out of another call.
func (l *line) offer(g *leg, invitation switching.Invitation) {
	switch t := l.terminals[invitation.To]; {
	case t == nil:
		l.config.Core.Hangup(g.id, switching.UnknownNumber)
	case !t.present:
		l.config.Core.Hangup(g.id, switching.Unreachable)
	case t.call.leg != nil && (!invitation.Emergency || t.call.Emergency):
		l.config.Core.Hangup(g.id, switching.Busy)
	default:
		l.hangUp(t, switching.Preempted)
		g.owner, t.call = t, individualCall{leg: g, stage: talk.Incoming, keptLeg: keptLeg{
			Terminal: t.Number, Peer: invitation.From, Call: talk.NewID[uint32](), Duplex: !invitation.HalfDuplex, Emergency: invitation.Emergency,
		}}
		l.keep(g)
	}
}

// followCall brings the individual call into line with the terminal's wish.
func (l *line) followCall(t *terminal) {
	wish, c := t.status, &t.call
	switch {
	case wish.Action == talk.Dial && wish.Call != c.Call && wish.Call != t.dialled:
		t.dialled = wish.Call
		l.hangUp(t, switching.Normal)
		l.dial(t)
	case wish.Call != c.Call || c.leg == nil:
	case wish.Action == talk.End:
		l.hangUp(t, switching.Normal)
	case wish.Action == talk.Alert && c.stage == talk.Incoming:
		l.config.Core.Ring(c.leg.id)
	case wish.Action == talk.Connect && c.stage == talk.Incoming:
		if l.config.Core.Answer(c.leg.id) == nil {
			c.stage = talk.Active
		}
	}
}

func (l *line) dial(t *terminal) {
	to, emergency := switching.Number(t.status.To), t.status.EmergencyCall
	t.call = individualCall{stage: talk.Dialling, keptLeg: keptLeg{Terminal: t.Number, Peer: to, Call: t.status.Call, Emergency: emergency}}
	// A second leg to one of the line's own groups would play everything twice.
	if l.isGroup(to) {
		if t.call.end(switching.Invalid); emergency {
			l.link.RaiseEmergency(switching.Emergency{From: t.Number, To: to})
		}
		return
	}
	g, err := l.place(switching.CallRequest{From: t.Number, To: to, Priority: switching.Priority(t.Priority), Emergency: emergency})
	if err != nil {
		t.call.end(switching.ReasonOf(err))
		return
	}
	g.owner, t.call.leg = t, g
	l.keep(g)
}

// attendedLeg is the one whose floor a terminal is shown.
func (l *line) attendedLeg(t *terminal) *leg {
	if t.call.stage == talk.Active {
		return t.call.leg
	}
	return l.groupLegs[l.groupOf(t)]
}
