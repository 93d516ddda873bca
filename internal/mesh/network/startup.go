package network

import (
	"slices"
	"time"
)

// A node that restarts before its neighbours miss it has forgotten its routes while they still point
// at it, and would close a loop by learning from them. So it first asks for its old number with an
// empty advertisement. It jumps far past that, which makes them break those routes, and it takes no
// route at second hand until each has repeated the new number.
const (
	// restartGap is a rise in a node's number that ordinary advertising cannot explain.
	restartGap = 128
	// startupPeriod hurries the exchange when advertisements are lost.
	startupPeriod = 480 * time.Millisecond
)

type startup struct {
	numbered, over bool
	since          time.Time // the first advertisement heard
	firstSequence  uint16
	jump           uint16 // differs from life to life, so that two quick restarts land apart
}

// continueStartup looks for our own address in an advertisement.
func (n *Node) continueStartup(now time.Time, from *neighbour, advert Advert) {
	s := &n.start
	if s.since.IsZero() {
		s.since = now
	}
	from.answered = from.answered || len(advert.Entries) == 0
	for _, e := range advert.Entries {
		from.answered = from.answered || e.MAC == advert.MAC
		if e.MAC != n.config.MAC || e.Serial != n.config.Serial {
			continue
		}
		switch lead := ahead(e.Sequence, n.self.Sequence); {
		case s.numbered && lead <= 1 && ahead(e.Sequence, s.firstSequence) >= 0:
			from.knowsUs = true
		case !s.numbered || lead > -restartGap:
			n.takeNumber(e.Sequence&^1 + s.jump)
		}
	}
	unanswered := slices.ContainsFunc(n.neighbours, func(next *neighbour) bool { return !next.answered })
	if !s.numbered && (!unanswered || now.Sub(s.since) >= advertPeriod) {
		n.takeNumber(n.self.Sequence)
	}
	// A neighbour that has not heard us for 12 s has broken its routes through us anyway.
	s.over = now.Sub(s.since) >= neighbourHold || !slices.ContainsFunc(n.neighbours, func(next *neighbour) bool { return !next.knowsUs })
}

func (n *Node) takeNumber(sequence uint16) {
	n.self.Sequence, n.start.firstSequence, n.start.numbered, n.adverts.fullWanted = sequence, sequence, true, true
	for _, next := range n.neighbours {
		next.knowsUs = false
	}
}

// noticeRestart is told of an entry whose number is new to us or has jumped.
func (n *Node) noticeRestart(now time.Time, e Entry) {
	if next := n.neighbourBySerial(e.Serial); next != nil && (next.MAC == e.MAC || next.MAC == MAC{}) {
		n.breakRoutesThrough(now, next.Serial)
		n.adverts.fullWanted = true
	}
}
