package node

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	historySize = 16
	// A stable link has been watched for two cycles, and brings four beacons in five at this strength.
	leastHistory = 2 * rounds
	stableSignal = -100
)

// link is what a node's beacons have shown.
type link struct {
	history uint16 // a bit for each beacon that was due, the lowest for the latest
	span    int
	until   int64 // it counts as heard before this slot
	signal  int
	mutual  bool          // it hears us too
	offers  [rounds]*path // to the designated node, through it
}

func (l *link) stable() bool {
	missed := l.span - bits.OnesCount16(l.history)
	return l.span >= leastHistory && 5*missed <= l.span && l.signal >= stableSignal
}

func (n *Node) usable(a wire.Address) bool { return n.now < n.links[a].until && n.links[a].mutual }

func (n *Node) hears() (heard wire.Set) {
	for a := range n.addresses {
		if n.now < n.links[a].until {
			heard = heard.With(a)
		}
	}
	return heard
}

func (n *Node) addresses(yield func(wire.Address) bool) {
	for a := wire.Designated; int(a) <= n.network.Size; a++ {
		if !yield(a) {
			return
		}
	}
}

func (n *Node) beaconSlot(t turn) wire.Frame {
	if t.owner != n.self {
		l := &n.links[t.owner]
		if l.history, l.span = l.history<<1, min(l.span+1, historySize); l.history == 0 {
			l.span = 0
		}
		return nil
	}
	b := n.beacon(uint8(t.step))
	// Two cycles can overlap so that neither hears the other, unless a node that is cut off sometimes listens.
	if cutOff := b.Stability == wire.Unreachable || b.Hears == 0; cutOff && t.step == 1 && n.random.IntN(3) == 0 {
		return nil
	}
	return b
}

// beacon offers the best path in the first round and the shortest in the second. A stable detour
// then cannot push the nodes further out past four relays.
func (n *Node) beacon(round uint8) *wire.Beacon {
	b := &wire.Beacon{Sender: n.self, Round: round, Timing: n.cycle.timing, Stability: wire.Unreachable, Hears: n.hears()}
	if n.self == wire.Designated {
		b.Stability = wire.StableDirect
	} else if paths := n.pathsTo(wire.Designated); len(paths) > 0 {
		p := paths[0]
		if round == 1 {
			p = slices.MinFunc(paths, func(a, b path) int { return a.hops() - b.hops() })
		}
		b.Relays, b.Stability, b.Signal = p.relays, wire.StabilityOf(p.relays, p.stable), p.signal
	}
	return b
}

func (n *Node) hearBeacon(slot int64, b *wire.Beacon, signal int) {
	if b.Sender == n.self {
		n.fault("duplicate_address", fmt.Errorf("another node sends as address %d", n.self))
		return
	}
	if !n.followBeacon(slot, b) {
		n.fault("out_of_turn", fmt.Errorf("address %d follows another cycle", b.Sender))
		return
	}
	l := &n.links[b.Sender]
	if slot >= l.until {
		l.signal, l.offers = signal, [rounds]*path{}
	}
	l.history, l.span, l.until = l.history|1, max(l.span, 1), slot+5*n.cycle.length/2
	l.signal, l.mutual, l.offers[b.Round] = (l.signal+signal)/2, b.Hears.Has(n.self), nil
	if b.Sender == wire.Designated || b.Stability == wire.Unreachable {
		l.offers = [rounds]*path{}
		return
	}
	way := append([]wire.Address{b.Sender}, b.Relays.List()...)
	quality := path{stable: b.Stability.Stable(), signal: b.Signal, seenAt: slot}
	n.learn(way, quality, false)
	if len(way) <= wire.MaxRelays && !slices.Contains(way, n.self) {
		copy(quality.relays[:], way)
		if other := l.offers[1-b.Round]; other != nil && other.relays == quality.relays {
			l.offers[1-b.Round] = nil
		}
		l.offers[b.Round] = &quality
	}
}
