package network

import (
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	// CleanCost is the cost of a link that loses nothing.
	CleanCost = 100
	maxCost   = 100 * CleanCost

	neighbourHold = 12 * time.Second // 8.3
)

// Subnet is what the data link layer knows at one moment.
type Subnet struct {
	ID         uint8            // this node's
	Members    map[uint8]uint32 // serials by node id
	Neighbours []Neighbour
}

// Neighbour is a node that the data link layer can exchange packets with.
type Neighbour struct {
	ID     uint8
	Serial uint32
	MAC    MAC    // optional; with it there is a route before the first advertisement
	Cost   uint32 // from CleanCost up; see Cost
}

// Cost is the cost of a link that loses this fraction of its packets: CleanCost for each
// transmission that a packet and its answer need. It moves in steps, so that noise changes no route.
func Cost(loss float64) uint32 {
	const step = CleanCost / 4
	if loss < 0.9 {
		arrives := 1 - max(loss, 0)
		return uint32(CleanCost/(arrives*arrives)) / step * step
	}
	return maxCost
}

type neighbour struct {
	Neighbour
	heardAt  time.Time
	silent   bool // its 12 s have run out, though the data link still lists it
	answered bool // it has sent a full or an empty advertisement since we started
	knowsUs  bool // it has advertised a number that we issued since we started

	reaches     map[uint32]bool // the serials that it advertises at one hop
	unsureUntil time.Time       // reaches may be incomplete until then
}

// SetSubnet tells the node that it is in a subnet, and all about it. Call it after any change: of
// an id, the members, the neighbours or a cost (6.1 a). Routes follow serials, so they outlive ids.
func (n *Node) SetSubnet(now time.Time, subnet Subnet) error {
	if err := n.checkSubnet(subnet); err != nil {
		return n.fault("bad_subnet", err)
	}
	if !n.joined {
		n.joined, n.adverts.fullWanted = true, true
	}
	n.id = subnet.ID
	n.setNeighbours(now, subnet.Neighbours)
	n.setMembers(now, subnet.Members)
	return nil
}

// Leave tells the node that it is in no subnet. Its routes break and its timers stop (8.2 c, 8.3 c).
func (n *Node) Leave(now time.Time) {
	n.joined, n.members, n.unconfirmed = false, nil, nil
	n.setNeighbours(now, nil)
}

func (n *Node) checkSubnet(subnet Subnet) error {
	if subnet.ID >= maxNodes {
		return fmt.Errorf("node id %d is not one of 0 to 31", subnet.ID)
	}
	ids, serials := uint32(1)<<subnet.ID, []uint32{n.config.Serial}
	for _, next := range subnet.Neighbours {
		if next.ID >= maxNodes || ids&(1<<next.ID) != 0 || slices.Contains(serials, next.Serial) {
			return fmt.Errorf("neighbour %d, serial %d, repeats an id or a serial, or has an id above 31", next.ID, next.Serial)
		}
		ids, serials = ids|1<<next.ID, append(serials, next.Serial)
	}
	return nil
}

func (n *Node) setNeighbours(now time.Time, listed []Neighbour) {
	for _, old := range n.neighbours {
		if !slices.ContainsFunc(listed, func(l Neighbour) bool { return l.Serial == old.Serial }) {
			n.breakRoutesThrough(now, old.Serial)
		}
	}
	var kept []*neighbour
	for _, l := range listed {
		l.Cost = min(max(l.Cost, CleanCost), maxCost)
		next := n.neighbourBySerial(l.Serial)
		if next == nil {
			next = &neighbour{heardAt: now, reaches: map[uint32]bool{}, unsureUntil: now.Add(neighbourHold)}
			n.adverts.fullWanted = true
		}
		if !l.MAC.isStation() {
			l.MAC = next.MAC
		}
		changed := l.Cost != next.Cost || l.MAC != next.MAC
		next.Neighbour = l
		if changed && !next.silent {
			n.linkChanged(now, next)
		}
		kept = append(kept, next)
	}
	slices.SortFunc(kept, func(a, b *neighbour) int { return int(a.ID) - int(b.ID) })
	n.neighbours = kept
}

// setMembers breaks the routes to nodes that have left (6.2.2.3 b). A node that was never listed
// keeps its routes, because advertisements can outrun the list.
func (n *Node) setMembers(now time.Time, members map[uint8]uint32) {
	if maps.Equal(members, n.members) {
		return
	}
	left := map[uint32]bool{}
	for _, serial := range n.members {
		left[serial] = n.neighbourBySerial(serial) == nil
	}
	for _, serial := range members {
		delete(left, serial)
	}
	n.members = maps.Clone(members)
	for _, r := range n.routes {
		if !r.local && left[r.Serial] {
			n.breakRoute(now, r)
		}
	}
}

func (n *Node) expireNeighbours(now time.Time) {
	for _, next := range n.neighbours {
		if !next.silent && now.Sub(next.heardAt) >= neighbourHold {
			next.silent = true
			clear(next.reaches)
			n.breakRoutesThrough(now, next.Serial)
			_ = n.fault("neighbour_silent", fmt.Errorf("node %d has advertised nothing for %v", next.Serial, neighbourHold))
		}
	}
}

// heard restarts a neighbour's timer, and restores a link that the timer broke (6.1 b).
func (n *Node) heard(now time.Time, next *neighbour, mac MAC) {
	next.heardAt, next.MAC = now, mac
	if next.silent {
		next.silent, next.unsureUntil = false, now.Add(neighbourHold)
		n.adverts.fullWanted = true
		n.linkChanged(now, next)
	}
}

// noteReach keeps the two-hop table of 6.3.2.1 a.
func (next *neighbour) noteReach(now time.Time, e Entry) {
	switch {
	case e.Metric == Infinite:
		// The break may be elsewhere, and the link still there.
		if next.reaches[e.Serial] {
			delete(next.reaches, e.Serial)
			next.unsureUntil = now.Add(advertPeriod)
		}
	case e.Hops != 1:
		delete(next.reaches, e.Serial)
	case len(next.reaches) < maxNodes:
		next.reaches[e.Serial] = true
	}
}

func (n *Node) neighbourBySerial(serial uint32) *neighbour {
	for _, next := range n.neighbours {
		if next.Serial == serial {
			return next
		}
	}
	return nil
}

func (n *Node) neighbourByID(id uint8) *neighbour {
	for _, next := range n.neighbours {
		if next.ID == id {
			return next
		}
	}
	return nil
}
