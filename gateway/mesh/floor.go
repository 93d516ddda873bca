package mesh

import (
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

// press is one press of a terminal's key.
type press struct {
	id      uint32
	holds   *leg
	verdict talk.Floor
	refusal switching.Reason
}

// followKey asks for the floor once for each press, and gives it up when the key is let go.
func (l *line) followKey(t *terminal) {
	wish, target := t.status, l.groupLegs[l.groupOf(t)]
	if wish.PressIn != 0 {
		if target = nil; wish.PressIn == t.call.Call && t.call.stage == talk.Active {
			target = t.call.leg
		}
	}
	fresh := wish.Press != t.press.id
	// A floor that was taken over from another server comes with no press, and is kept for the next one.
	if wish.Press == 0 || t.press.holds != target || fresh && t.press.id != 0 {
		l.release(t)
		l.catchUp()
	}
	if fresh {
		t.press = press{id: wish.Press, holds: t.press.holds}
	}
	if !fresh || wish.Press == 0 {
		return
	}
	if refusal := l.request(t, target); refusal != "" {
		l.refuse(t, talk.Denied, refusal)
		if wish.EmergencyPress {
			l.link.RaiseEmergency(switching.Emergency{From: t.Number, To: l.alerted(t)})
		}
	}
}

// request returns why the floor was denied. A grant comes through Floor.
func (l *line) request(t *terminal, g *leg) switching.Reason {
	wanted := switching.FloorRequest{Talker: t.Number, Priority: switching.Priority(t.Priority), Emergency: t.status.EmergencyPress}
	switch {
	case g == nil && (t.status.PressIn != 0 || l.groupOf(t) == 0):
		return switching.NotFound
	case g == nil:
		var err error
		if g, err = l.joinGroup(t); err != nil {
			return switching.ReasonOf(err)
		}
	case g.owner == t && t.call.Duplex:
		g.holder, t.press.holds = t, g
		return ""
	// The core takes a new talker on the same leg for the line's own decision.
	case g.holder != nil && g.holder != t && !outranks(wanted, *g.talker):
		return switching.FloorHeld
	}
	signal, err := l.config.Core.Press(g.id, wanted)
	if err != nil {
		return switching.ReasonOf(err)
	}
	return signal.Reason
}

func outranks(wanted switching.FloorRequest, holder switching.Talker) bool {
	if wanted.Emergency != holder.Emergency {
		return wanted.Emergency
	}
	return wanted.Priority > holder.Priority
}

// joinGroup opens the line's leg. What it is placed with holds for all who later talk on it, so it is an
// emergency's only if it cannot be had otherwise.
func (l *line) joinGroup(t *terminal) (*leg, error) {
	request := switching.CallRequest{From: t.Number, To: t.Group}
	g, err := l.place(request)
	if request.Emergency = t.status.EmergencyPress; err != nil && request.Emergency {
		g, err = l.place(request)
	}
	if err == nil {
		l.seat(g, t.Group)
	}
	return g, err
}

func (l *line) refuse(t *terminal, verdict talk.Floor, reason switching.Reason) {
	if t.press.id != 0 {
		t.press.verdict, t.press.refusal = verdict, reason
	}
}

func (l *line) release(t *terminal) {
	if g := t.press.holds; g != nil {
		l.play(t, true)
		g.holder, t.press.holds = nil, nil
		l.config.Core.Release(g.id)
	}
}

func (l *line) dropHolder(g *leg, reason switching.Reason) {
	if t := g.holder; t != nil {
		g.holder, t.press.holds, t.playout = nil, nil, playout{}
		l.refuse(t, talk.Revoked, reason)
	}
}

// Floor implements [switching.Voice].
func (l *line) Floor(id switching.LegID, signal switching.FloorSignal) {
	l.withLeg(id, func(g *leg) {
		switch t := l.terminals[signal.Talker.Number]; signal.Event {
		case switching.FloorGranted:
			if g.holder != t {
				l.dropHolder(g, switching.Preempted)
			}
			if g.talker = &signal.Talker; t != nil && (t.press.holds == nil || t.press.holds == g) {
				g.holder, t.press.holds = t, g
			}
			g.stream.interrupt(signal.Talker)
		case switching.FloorRevoked:
			l.dropHolder(g, signal.Reason)
		case switching.FloorTaken:
			l.dropHolder(g, switching.Preempted)
			g.talker = &signal.Talker
			g.stream.interrupt(signal.Talker)
		case switching.FloorIdle:
			l.dropHolder(g, switching.Normal)
			g.talker = nil
		}
	})
}
