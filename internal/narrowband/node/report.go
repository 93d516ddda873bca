package node

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

type reporter struct {
	place     *wire.Place
	described wire.Address // the neighbour in our last fix

	last   wire.Route // of the report that was last sent to this node
	lastAt int64

	positionFrom wire.Address // a fix is overheard at more than one hop
	positionAt   int64
}

// SetPlace sets the position that a handset reports; nil means that it has none.
func (n *Node) SetPlace(place *wire.Place) error {
	if place != nil {
		if !place.Valid() {
			return fmt.Errorf("%v is not on the globe", *place)
		}
		place = new(*place)
	}
	n.reports.place = place
	return nil
}

func (n *Node) reportSlot(t turn) wire.Frame {
	if t.owner != n.self || t.step != 0 {
		return nil
	}
	paths := n.pathsTo(wire.Designated)
	if len(paths) == 0 {
		return nil
	}
	p := paths[0]
	report := &wire.Report{
		Route:     wire.Route{From: n.self, To: wire.Designated, Relays: p.relays},
		Stability: wire.StabilityOf(p.relays, p.stable), Signal: p.signal,
	}
	for a := range n.addresses {
		if n.usable(a) {
			report.Neighbours = report.Neighbours.With(a)
		}
	}
	next := n.reports.described%wire.MaxNodes + 1
	for !report.Neighbours.Has(next) {
		next = next%wire.MaxNodes + 1
	}
	n.reports.described = next
	fix := &wire.Fix{From: n.self, Place: n.reports.place, Neighbour: next, Signal: n.links[next].signal, Stable: n.links[next].stable()}
	if n.alarm.raised {
		fix.Emergency = n.alarm.id
	}
	n.planned[n.now+1] = fix
	return report
}

func (n *Node) hearReport(slot int64, t turn, r *wire.Report) bool {
	if t.phase != reportPhase || t.owner != r.From || t.step != 2*int64(r.Hop) {
		return false
	}
	quality := path{stable: r.Stability.Stable(), signal: r.Signal, seenAt: slot}
	n.learnBehind(r.Route, quality, true)
	n.learn(r.Nodes()[r.Hop:], quality, false)
	if r.Receiver() != n.self {
		return true
	}
	n.reports.last, n.reports.lastAt = r.Route, slot
	if n.self == wire.Designated {
		n.surveyReport(r)
	} else {
		r.Hop++
		n.planned[slot+2] = r
	}
	return true
}

func (n *Node) hearFix(slot int64, t turn, f *wire.Fix) bool {
	if t.phase != reportPhase || t.owner != f.From || t.step%2 != 1 {
		return false
	}
	r := &n.reports
	forUs := r.lastAt == slot-1 && r.last.From == f.From
	if forUs && n.self != wire.Designated {
		n.planned[slot+2] = f
	}
	if f.Place != nil && f.From != n.self && (r.positionFrom != f.From || slot-r.positionAt >= reportSlots) {
		r.positionFrom, r.positionAt = f.From, slot
		n.emit(Position{n.config.Roster.number(f.From), *f.Place})
	}
	if forUs && n.self == wire.Designated {
		n.surveyFix(f)
		if f.Emergency != 0 {
			n.takeEmergency(r.last, f.Emergency, f.Place)
		}
	}
	return true
}
