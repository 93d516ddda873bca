package node

import "github.com/crossline-dispatch/crossline/internal/narrowband/wire"

const (
	rounds = 2
	// reportSlots lets two bursts cross five hops.
	reportSlots = 2 * (wire.MaxRelays + 1)

	leastFreeSlots   = 160
	freeSlotsPerNode = 8
)

type phase uint8

const (
	beaconPhase phase = iota
	reportPhase
	freePhase
)

// cycle maps this node's slot numbers on to the three phases.
type cycle struct {
	nodes, reportsAt, freeAt, length int64

	start       int64        // a slot in which a cycle began
	timing      wire.Address // the node that chose that start
	listening   bool
	listenUntil int64
}

func newCycle(nodes int) cycle {
	c := cycle{nodes: int64(nodes)}
	c.reportsAt = rounds * c.nodes
	c.freeAt = c.reportsAt + reportSlots*(c.nodes-1)
	c.length = c.freeAt + max(leastFreeSlots, freeSlotsPerNode*c.nodes)
	return c
}

// turn is what a slot is for.
type turn struct {
	phase phase
	owner wire.Address // in the first two phases
	step  int64        // the round of beacons, or the slot within a report
	left  int64        // slots of the free phase, this one included
}

func (c *cycle) position(slot int64) int64 { return ((slot-c.start)%c.length + c.length) % c.length }

func (c *cycle) turn(slot int64) turn {
	switch at := c.position(slot); {
	case at < c.reportsAt:
		return turn{phase: beaconPhase, owner: wire.Address(at%c.nodes + 1), step: at / c.nodes}
	case at < c.freeAt:
		at -= c.reportsAt
		return turn{phase: reportPhase, owner: wire.Address(at/reportSlots + 2), step: at % reportSlots}
	default:
		return turn{phase: freePhase, left: c.length - at}
	}
}

// Listen makes the node find the cycle again before it transmits, as it must when its slot numbers
// have slipped. The designated node gives up first, so that on a cold start the cycle is its own.
func (n *Node) Listen() {
	wait := n.cycle.length
	if n.self != wire.Designated {
		wait *= 3
	}
	n.cycle.listening, n.cycle.listenUntil = true, n.now+wait
}

func (n *Node) keepsTime() bool {
	if n.cycle.listening && n.now >= n.cycle.listenUntil {
		n.setCycle(n.now, n.self)
	}
	return !n.cycle.listening
}

func (n *Node) setCycle(start int64, timing wire.Address) {
	n.cycle.start, n.cycle.timing, n.cycle.listening = start, min(timing, n.self), false
	clear(n.planned)
	n.access.ackTo = 0
}

// followBeacon reports whether the beacon is in step, after changing step if its sender has the
// better claim: fewer hops to the designated node, then the lower source of timing, then the lower address.
func (n *Node) followBeacon(slot int64, b *wire.Beacon) bool {
	position := int64(b.Round)*n.cycle.nodes + int64(b.Sender-1)
	if !n.cycle.listening && n.cycle.position(slot) == position {
		n.cycle.timing = min(n.cycle.timing, b.Timing)
		return true
	}
	if !n.cycle.listening && n.hears() != 0 && claim(n.beacon(b.Round)) < claim(b) {
		return false
	}
	n.setCycle(slot-position, b.Timing)
	return true
}

func claim(b *wire.Beacon) int {
	hops := len(b.Relays.List()) + 1
	if b.Sender == wire.Designated {
		hops = 0
	} else if b.Stability == wire.Unreachable {
		hops = wire.MaxRelays + 2
	}
	return hops<<16 | int(b.Timing)<<8 | int(b.Sender)
}
