package mesh

import (
	"encoding/json"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// leg is one terminal's individual call, or the one leg that all the line's terminals in a group share.
type leg struct {
	id    switching.LegID
	audio *media.Local
	group switching.Number
	owner *terminal // of an individual call

	talker *switching.Talker // on any line
	holder *terminal         // the talker, if it is one of ours
	stream stream
}

// keptLeg is what another server needs to take a leg over.
type keptLeg struct {
	Group, Terminal, Peer switching.Number
	Call                  uint32
	Duplex, Emergency     bool
}

func (l *line) openLeg(id switching.LegID) *leg {
	return &leg{id: id, audio: l.config.Relay.OpenLocal(id, l.heard)}
}

func (l *line) keep(g *leg) {
	kept := keptLeg{Group: g.group}
	if g.owner != nil {
		kept = g.owner.call.keptLeg
	}
	state, _ := json.Marshal(kept) // plain data
	l.config.Core.KeepLeg(g.id, state)
}

// place asks the core for a leg from one of our terminals.
func (l *line) place(request switching.CallRequest) (*leg, error) {
	g := l.openLeg(l.config.Core.NewLeg())
	request.Leg, request.HalfDuplex = g.id, true
	if _, err := l.link.PlaceCall(request); err != nil {
		g.audio.Close()
		return nil, err
	}
	l.legs[g.id] = g
	return g, nil
}

// adopt opens a leg that the core has made, and later does something with it.
func (l *line) adopt(id switching.LegID, then func(*leg)) bool {
	g := l.openLeg(id)
	added := l.errands.Add(func() {
		l.legs[id] = g
		then(g)
	})
	if !added {
		g.audio.Close()
		l.fault("overloaded")
	}
	return added
}

func (l *line) withLeg(id switching.LegID, do func(*leg)) {
	if !l.errands.Add(func() {
		if g := l.legs[id]; g != nil {
			do(g)
		}
	}) {
		l.fault("overloaded")
	}
}

// Dial implements [switching.Voice]. A group is answered even with nobody in it, so that terminals can enter late.
func (l *line) Dial(invitation switching.Invitation) {
	l.adopt(invitation.Leg, func(g *leg) {
		if !invitation.IsGroup {
			l.offer(g, invitation)
		} else if l.seat(g, invitation.To) {
			_ = l.config.Core.Answer(g.id) // if the leg has gone, Ended follows
		}
	})
}

// seat makes a leg its group's, unless a terminal has just opened another.
func (l *line) seat(g *leg, group switching.Number) bool {
	if l.groupLegs[group] != nil {
		l.config.Core.Hangup(g.id, switching.Replaced)
		return false
	}
	g.group, l.groupLegs[group] = group, g
	l.keep(g)
	return true
}

// Resume implements [switching.Resumer].
func (l *line) Resume(id switching.LegID, state []byte) bool {
	var kept keptLeg
	return json.Unmarshal(state, &kept) == nil && l.adopt(id, func(g *leg) {
		switch t := l.terminals[kept.Terminal]; {
		case kept.Group != 0:
			l.seat(g, kept.Group)
		case t == nil || t.call.leg != nil:
			l.config.Core.Hangup(id, switching.Lost)
		default:
			g.owner, t.call = t, individualCall{keptLeg: kept, leg: g, stage: talk.Active}
			// It has the usual time in which to be heard.
			t.present, t.heardAt = true, l.now
		}
	})
}

// Ringing implements [switching.Voice].
func (l *line) Ringing(id switching.LegID) { l.advance(id, talk.Ringing) }

// Answered implements [switching.Voice].
func (l *line) Answered(id switching.LegID) { l.advance(id, talk.Active) }

func (l *line) advance(id switching.LegID, stage talk.Stage) {
	l.withLeg(id, func(g *leg) {
		if g.owner != nil {
			g.owner.call.stage = stage
		}
	})
}

// Ended implements [switching.Voice].
func (l *line) Ended(id switching.LegID, reason switching.Reason) {
	l.withLeg(id, func(g *leg) {
		g.audio.Close()
		l.finishStream(g)
		l.dropHolder(g, reason)
		if g.owner != nil {
			g.owner.call.end(reason)
		}
		delete(l.groupLegs, g.group)
		delete(l.legs, id)
	})
}
