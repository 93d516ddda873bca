package datalink

import (
	"math"
	"math/bits"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const (
	ratePeriod  = 1280 * time.Millisecond // table 10
	spareFrames = 2                       // left idle for newcomers

	// A claim is not used until a neighbour has had time to hear it and object.
	probation = 2*phy.Multiframe + phy.Multiframe/4
	// A claim lapses, because one that drowns a node which has moved near also drowns that node's objection.
	shortestLease, longestLease = 5 * time.Second, 10 * time.Second
)

// allocation is the node's dynamic frames (6.2.4).
type allocation struct {
	claims  [phy.Frames]claim
	rate    uint16 // KB/s
	arrived int    // bytes in this period
	rateAt  time.Duration
}

// claim is zero for a frame that the node does not hold.
type claim struct{ from, until time.Duration }

// frameSet has a bit for each frame of the multiframe.
type frameSet uint32

func (f frameSet) has(frame uint8) bool { return f>>frame&1 == 1 }
func (f frameSet) size() int            { return bits.OnesCount32(uint32(f)) }

// pick returns a random frame of the first set that has any.
func (l *Link) pick(sets ...frameSet) (frame uint8, found bool) {
	for _, set := range sets {
		if set != 0 {
			for range l.random.IntN(set.size()) {
				set &= set - 1
			}
			return uint8(bits.TrailingZeros32(uint32(set))), true
		}
	}
	return 0, false
}

func (s *subnet) usable(frame uint8) bool {
	return s.claims[frame].until != 0 && s.now >= s.claims[frame].from
}

func (s *subnet) tickFrames() {
	if s.now >= s.rateAt {
		// At least 1, since SIB2 alone comes to that; an idle node then keeps a share, and signalling is quick.
		rate := math.Ceil(float64(s.arrived) / 1000 / ratePeriod.Seconds())
		s.rate, s.arrived, s.rateAt, s.stale = uint16(min(max(rate, 1), math.MaxUint16)), 0, s.now+ratePeriod, true
	}
	for frame, c := range &s.claims {
		if c.until != 0 && s.now >= c.until {
			s.claims[frame], s.stale = claim{}, true
		}
	}
}

// occupancy is how the frames are used around a node.
type occupancy struct {
	fixed   frameSet // anywhere in the subnet
	near    frameSet // fixed, within two hops
	claimed frameSet // dynamic, by others within two hops
	lent    frameSet // to our guests
	held    frameSet // dynamic, by us
	rate    int      // of all nodes within two hops
}

func (s *subnet) survey() (o occupancy) {
	var rates [maxNodes]uint16
	for _, p := range &s.peers {
		if p == nil {
			continue
		}
		for id := range uint8(maxNodes) {
			if p.hears(id) {
				o.near |= 1 << id
				rates[id] = max(rates[id], p.fixed(id).Value.Rate.Value)
			}
			if d := p.report.Frames.Value[id].Dynamic; d.Present && (d.Value.Node != s.id || d.Value.Conflict) {
				o.claimed |= 1 << id
			}
		}
	}
	rates[s.id] = s.rate
	for id := range uint8(maxNodes) {
		o.rate += int(rates[id])
		if m := &s.members[id]; m.present {
			o.fixed |= 1 << id
			// One that has just joined may turn out to be near.
			if m.metric <= 2 || !m.reachable() || s.peers[id] != nil {
				o.near |= 1 << id
			}
		}
		if s.guests[id] != nil {
			o.lent |= 1 << id
		}
		if s.claims[id].until != 0 {
			o.held |= 1 << id
		}
	}
	return o
}

// allocate gives up contested frames, and then holds the node's share of those that are idle within two hops.
func (s *subnet) allocate() {
	o := s.survey()
	busy := o.near | o.claimed | o.lent
	held := o.held &^ busy
	share := max(phy.Frames-o.near.size()-spareFrames, 0) * int(s.rate) / o.rate
	for held.size() > share {
		frame, _ := s.pick(held)
		held &^= 1 << frame
	}
	for held.size() < share {
		frame, found := s.pick(^(busy | held))
		if !found {
			break
		}
		held |= 1 << frame
	}
	for frame := range uint8(phy.Frames) {
		if !held.has(frame) {
			s.claims[frame] = claim{}
		} else if !o.held.has(frame) {
			s.claims[frame] = claim{s.now + probation, s.within(shortestLease, longestLease)}
		}
	}
}

// claimOn reports the dynamic use of a frame by this node and those that it hears. A frame that is lent to
// a guest counts as the lender's.
func (s *subnet) claimOn(frame uint8) (use rrc.Optional[rrc.Dynamic]) {
	if s.claims[frame].until != 0 || s.guests[frame] != nil && frame != s.id {
		use = rrc.Some(rrc.Dynamic{Node: s.id})
	}
	for _, p := range &s.peers {
		if p == nil {
			continue
		}
		if d := p.report.Frames.Value[frame].Dynamic; d.Present && d.Value.Node == p.id {
			if use.Present {
				use.Value.Conflict = true
			} else {
				use = rrc.Some(rrc.Dynamic{Node: p.id, Conflict: frame == s.id || s.peers[frame] != nil})
			}
		}
	}
	return use
}
