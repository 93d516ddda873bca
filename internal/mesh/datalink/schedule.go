package datalink

import (
	"math"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const (
	idle = math.MaxInt // the priority of having nothing to send

	// Bulk data leaves some HARQ processes free, or speech would wait for its feedback.
	speechPriority  = 3
	speechProcesses = 4
)

func (p Parameters) burst(frame int64) *phy.Burst {
	return &phy.Burst{Frequency: p.Frequency, Bandwidth: p.Bandwidth, Cell: p.Cell, Frame: uint32(frame % clockFrames)}
}

// urgency returns the priority of the connection's next block, and its HARQ process if it is a repeat, or -1.
func (c *connection) urgency() (priority, process int) {
	priority = idle
	for _, b := range c.bearers {
		if free := c.harq.Free(); b.rlc.Ready() && (free > speechProcesses || free > 0 && b.priority <= speechPriority) {
			priority = b.priority
			break
		}
	}
	if process, repeat, due := c.harq.Due(c.link.now); due && repeat <= priority {
		return repeat, process
	}
	return priority, -1
}

func (c *connection) nextBlock(size int) phy.Block {
	priority, process := c.urgency()
	if process >= 0 {
		return c.harq.Transmit(c.link.now, c.other, process)
	}
	m := mac.Multiplexer{Room: size}
	for _, b := range c.bearers {
		m.Offer(c.link.now, b.lcid, b.rlc)
	}
	return c.harq.Send(c.link.now, c.other, m.PDU(), priority)
}

// fill adds feedback to a burst, and then blocks in order of priority (9.2.3.2). Connections of equal
// priority take turns, from a random start.
func (l *Link) fill(burst *phy.Burst, connections ...*connection) {
	if len(connections) == 0 {
		return
	}
	for _, c := range connections {
		burst.Feedback = c.harq.AppendFeedback(burst.Feedback)
	}
	blocks, size := burst.Bandwidth.Capacity()
	for turn := l.random.IntN(len(connections)); len(burst.Blocks) < blocks; {
		best, chosen := idle, 0
		for i := range connections {
			i = (turn + i) % len(connections)
			if priority, _ := connections[i].urgency(); priority < best {
				best, chosen = priority, i
			}
		}
		if best == idle {
			return
		}
		burst.Blocks, turn = append(burst.Blocks, connections[chosen].nextBlock(size)), chosen+1
	}
}

// compose returns what the node has to send in one of its own frames, or nil.
func (s *subnet) compose(frame int64) *phy.Burst {
	burst := s.parametersAt(frame).burst(frame)
	s.addSIB2(burst, frame)
	if s.offAt == 0 {
		s.addResponses(burst, frame)
		s.addSIB1(burst)
		s.fill(burst, s.connections()...)
		s.addBroadcasts(burst)
	}
	if len(burst.Blocks) == 0 && len(burst.Feedback) == 0 {
		return nil
	}
	burst.BCH = s.encodeMIB(burst)
	return burst
}

func (s *subnet) connections() []*connection {
	all := make([]*connection, 0, maxNodes)
	for id, p := range s.peers {
		if p.isUp() {
			all = append(all, p.connection)
		} else if g := s.guests[id]; g != nil {
			all = append(all, g.connection)
		}
	}
	return all
}

// addBroadcasts comes last, since DRB7 has the lowest priority.
func (s *subnet) addBroadcasts(burst *phy.Burst) {
	for blocks, size := burst.Bandwidth.Capacity(); len(burst.Blocks) < blocks && s.broadcast.rlc.Ready(); {
		m := mac.Multiplexer{Room: size}
		m.Offer(s.now, drb7, s.broadcast.rlc)
		burst.Blocks = append(burst.Blocks, phy.Block{RNTI: mac.BroadcastRNTI, Data: m.PDU()})
	}
}
