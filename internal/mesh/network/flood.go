package network

import (
	"fmt"
	"time"
)

const (
	floodHold = 30 * time.Second
	maxFloods = 16384

	// relayWait is a multiframe out, one back, and two to spare.
	relayWait      = 640 * time.Millisecond
	maxUnconfirmed = 64
)

type floodKey struct {
	source   MAC
	sequence uint32
}

// floodMemory holds the broadcasts seen lately. A set, unlike a window, needs no rule for a source
// that restarts or wraps.
type floodMemory struct {
	seen  map[floodKey]floodState
	order []seenFlood
}

type floodState struct {
	relayed   bool
	heardFrom uint32 // a bit for each node id
}

type sentFlood struct {
	seenFlood
	gateways uint32
	class    QoS
	packet   []byte
}

type seenFlood struct {
	key floodKey
	at  time.Time
}

// add reports whether the broadcast is new.
func (m *floodMemory) add(now time.Time, key floodKey) bool {
	for len(m.order) > 0 && (len(m.order) > maxFloods || now.Sub(m.order[0].at) >= floodHold) {
		delete(m.seen, m.order[0].key)
		m.order = m.order[1:]
	}
	if _, seen := m.seen[key]; seen {
		return false
	}
	if m.seen == nil {
		m.seen = map[floodKey]floodState{}
	}
	m.seen[key], m.order = floodState{}, append(m.order, seenFlood{key, now})
	return true
}

func (n *Node) receiveBroadcast(now time.Time, p Packet, from uint8) {
	key := floodKey{p.Source, p.Sequence}
	own := p.Source == n.config.MAC
	fresh := n.floods.add(now, key) && !own
	state := n.floods.seen[key]
	// The copy that names this node as a gateway need not be the first to arrive.
	relay := p.Gateways&(1<<n.id) != 0 && !state.relayed && !own
	n.floods.seen[key] = floodState{state.relayed || relay, state.heardFrom | 1<<from}
	if relay {
		if p.PathLength < maxNodes {
			n.flood(now, p, n.neighbourByID(from), ClassOf(p.Frame))
		} else {
			_ = n.fault("hop_limit", fmt.Errorf("a broadcast from %v has passed %d nodes", p.Source, p.PathLength))
		}
	}
	if fresh {
		n.config.Deliver(p.Frame)
	}
}

func (n *Node) flood(now time.Time, p Packet, from *neighbour, class QoS) {
	p.Gateways = n.chooseGateways(now, from)
	p.PathLength++
	n.config.Link.Broadcast(class, p.encode())
	if p.Gateways != 0 && len(n.unconfirmed) < maxUnconfirmed {
		n.unconfirmed = append(n.unconfirmed, sentFlood{seenFlood{floodKey{p.Source, p.Sequence}, now}, p.Gateways, class, p.encode()})
	}
}

// repeatFloods sends a broadcast once more if a gateway was not heard to relay it. With so few
// relays, one loss would otherwise cut off the rest of a tunnel.
func (n *Node) repeatFloods(now time.Time) {
	for len(n.unconfirmed) > 0 && now.Sub(n.unconfirmed[0].at) >= relayWait {
		sent := n.unconfirmed[0]
		n.unconfirmed = n.unconfirmed[1:]
		if sent.gateways&^n.floods.seen[sent.key].heardFrom != 0 {
			n.config.Link.Broadcast(sent.class, sent.packet)
		}
	}
}
