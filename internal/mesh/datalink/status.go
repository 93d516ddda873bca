package datalink

import "github.com/crossline-dispatch/crossline/internal/mesh/phy"

// Status is a node's view of its subnet. If it has not joined one, only Serial is set.
type Status struct {
	Serial     uint32
	Joined     bool
	ID         uint8
	Master     uint32 // a serial
	Parameters Parameters
	Members    []Member    // by node id, this node among them
	Neighbours []Neighbour // by node id
	Frames     []uint8     // those that the node sends in: its fixed one, then the dynamic ones
}

// Member is a node of the subnet.
type Member struct {
	ID     uint8
	Serial uint32
	Hops   int // -1 while it is out of reach
}

// Neighbour is a node that this one can exchange packets with.
type Neighbour struct {
	ID     uint8
	Serial uint32
	Loss   float64 // the share of its blocks that we lose before any repeat; it moves in steps of about 0.05
	Hears  []uint8 // its own neighbours
}

// Status returns a copy of the node's view.
func (l *Link) Status() Status {
	s := l.subnet
	if s == nil {
		return Status{Serial: l.config.Serial}
	}
	status := Status{Serial: l.config.Serial, Joined: true, ID: s.id, Master: s.master, Parameters: s.parameters, Frames: []uint8{s.id}}
	for id := range uint8(maxNodes) {
		if m := s.members[id]; m.present && m.reachable() {
			status.Members = append(status.Members, Member{id, m.serial, int(m.metric)})
		} else if m.present {
			status.Members = append(status.Members, Member{id, m.serial, -1})
		}
		if p := s.peers[id]; p.isUp() {
			n := Neighbour{ID: id, Serial: p.serial, Loss: p.reportedLoss}
			for other := range uint8(phy.Frames) {
				if f := p.fixed(other); f.Present && f.Value.Metric == 1 {
					n.Hears = append(n.Hears, other)
				}
			}
			status.Neighbours = append(status.Neighbours, n)
		}
		if s.usable(id) {
			status.Frames = append(status.Frames, id)
		}
	}
	return status
}
