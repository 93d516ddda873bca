package datalink

import (
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const (
	metricLeft        = 0xee // 6.2.3.2
	metricUnreachable = 0xff

	// A member that is out of reach is given this long for news of another path.
	reachWait = 4 * phy.Multiframe
)

// membership is the table of fixed frames. The master writes it; the others copy the newest that they hear.
type membership struct {
	members           [maxNodes]member
	master            uint32
	sequence          uint8
	mimo, aggregating uint32
}

type member struct {
	present bool
	serial  uint32
	metric  uint8         // hops
	left    bool          // it has said so
	goneAt  time.Duration // not zero while it is out of reach
}

func (m member) is(serial uint32) bool { return m.present && m.serial == serial }
func (m member) reachable() bool       { return m.present && m.metric <= maxNodes }

func (t *membership) size() (n int) {
	for i := range t.members {
		if t.members[i].present {
			n++
		}
	}
	return n
}

func (t *membership) idOf(serial uint32) (id uint8, found bool) {
	for id := range uint8(maxNodes) {
		if t.members[id].is(serial) {
			return id, true
		}
	}
	return 0, false
}

func (s *subnet) isMaster() bool { return s.master == s.config.Serial }

// seat gives a frame to a node, which has until its own T_RrcRsp runs out to be heard of.
func (s *subnet) seat(id uint8, serial uint32) {
	s.unseat(id)
	s.members[id] = member{present: true, serial: serial, metric: metricUnreachable, goneAt: s.now + tRrcRsp}
	if id == s.id {
		s.members[id].metric, s.members[id].goneAt = 0, 0
	}
}

func (s *subnet) unseat(id uint8) {
	if p := s.peers[id]; p != nil {
		s.dropPeer(p)
	}
	s.members[id], s.ignoredUntil[id] = member{}, 0
	s.mimo &^= 1 << id
	s.aggregating &^= 1 << id
	s.stale, s.stableAt = true, s.now+tSubnetStable
	s.emit(Event{Kind: Changed})
}

// outranked also settles which of two masters stays, should two nodes have succeeded at once.
func (s *subnet) outranked(report *rrc.SIB2) bool {
	newer := int8(report.Sequence - s.sequence)
	return newer > 0 || newer == 0 && report.Master > s.master
}

func (s *subnet) adopt(report *rrc.SIB2) {
	if !holds(report, s.id, s.config.Serial) {
		s.ended = ReasonReleased
		return
	}
	for id := range uint8(maxNodes) {
		fixed, m := report.Frames.Value[id].Fixed, &s.members[id]
		switch {
		case fixed.Present && !m.is(fixed.Value.Serial):
			s.seat(id, fixed.Value.Serial)
		case !fixed.Present && m.present:
			s.unseat(id)
		default:
			m.left = false // it may have come back in a table that we missed; if not, we are told again
		}
	}
	s.master, s.sequence = report.Master, report.Sequence
	s.mimo, s.aggregating = report.MIMO.Value, report.Aggregating.Value
	s.emit(Event{Kind: Changed})
}

func (s *subnet) markLeft(id uint8) {
	if p := s.peers[id]; p != nil {
		s.dropPeer(p)
	}
	s.members[id].left, s.members[id].goneAt = true, s.now
}

func (s *subnet) learnDepartures(report *rrc.SIB2) {
	if report.Sequence != s.sequence || report.Master != s.master {
		return
	}
	for id := range uint8(maxNodes) {
		if report.Frames.Value[id].Fixed.Value.Metric == metricLeft && id != s.id && id != report.Node && s.members[id].present {
			s.markLeft(id)
		}
	}
}

// towards returns the neighbour that is nearest to a member, and our own distance through it.
func (s *subnet) towards(id uint8) (next *peer, hops int) {
	hops = metricUnreachable
	for _, p := range &s.peers {
		if p.isUp() && holds(p.report, id, s.members[id].serial) {
			if through := int(p.fixed(id).Value.Metric) + 1; through < hops {
				next, hops = p, through
			}
		}
	}
	return next, hops
}

// measure updates the metrics (6.2.3.1). No path is as long as the subnet has members, so counting stops there.
func (s *subnet) measure() {
	size := s.size()
	for id := range uint8(maxNodes) {
		m := &s.members[id]
		if !m.present || id == s.id {
			continue
		}
		hops := 1
		if !s.peers[id].isUp() {
			_, hops = s.towards(id)
		}
		switch {
		case m.left:
			m.metric = metricLeft
		case hops < size:
			m.metric, m.goneAt = uint8(hops), 0
		case m.goneAt == 0:
			m.metric, m.goneAt = metricUnreachable, s.now+reachWait
		default:
			m.metric = metricUnreachable
		}
	}
}

func (s *subnet) gone(id uint8) bool {
	m := &s.members[id]
	return m.present && m.goneAt != 0 && s.now >= m.goneAt
}

// tickMembers is 6.2.3.2: the master frees the frames of those who have gone, and a master who has gone is replaced.
func (s *subnet) tickMembers() {
	if s.ended != "" || !s.isMaster() && !s.succeed() {
		return
	}
	size := s.size()
	for id := range uint8(maxNodes) {
		if s.gone(id) {
			s.unseat(id)
		}
	}
	if s.size() < size {
		s.sequence++
	}
}

// succeed passes over members that are out of reach, so that each part of a split subnet finds a master.
func (s *subnet) succeed() bool {
	old, _ := s.idOf(s.master)
	if !s.gone(old) {
		return false
	}
	heir := old
	for !s.members[heir].reachable() {
		heir = (heir + 1) % maxNodes
	}
	if heir != s.id {
		return false
	}
	s.fault("master_replaced", zap.Uint32("serial", s.master))
	s.master = s.config.Serial
	cell := (int(s.parameters.Cell) + 1 + s.random.IntN(rrc.MaxCell)) % (rrc.MaxCell + 1)
	s.want(rrc.Change{Cell: rrc.Some(uint16(cell))}) // 6.2.7.1
	return true
}

// floodFrames is long enough for a notice to reach every member, though some SIB2s are lost on the way.
func (s *subnet) floodFrames() int64 {
	farthest := int64(0)
	for _, m := range &s.members {
		if m.reachable() {
			farthest = max(farthest, int64(m.metric))
		}
	}
	return (farthest + min(farthest, 4)) * phy.Frames
}
