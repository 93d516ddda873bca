package network

import (
	"fmt"
	"time"
)

const (
	maxLocalMACs = 32
	hostLife     = 5 * time.Minute // as in an Ethernet bridge

	// moveLead puts the number of a host that has moved here past any that its old node has in flight.
	moveLead = 64
)

// learnHost keeps the local MAC list (3.6) from the source addresses of frames.
func (n *Node) learnHost(now time.Time, mac MAC) error {
	r := n.routes[mac]
	if r != nil && r.local {
		r.renewedAt = now
		return nil
	}
	locals := 0
	for _, other := range n.routes {
		if other.local {
			locals++
		}
	}
	if locals >= maxLocalMACs || r == nil && len(n.routes) >= maxRoutes {
		return n.fault("too_many_hosts", fmt.Errorf("no room for %v, with %d local addresses and %d routes", mac, locals, len(n.routes)))
	}
	sequence := n.self.Sequence
	if r != nil {
		sequence = r.Sequence&^1 + moveLead
	}
	r = &route{Entry: Entry{MAC: mac, Sequence: sequence, Serial: n.config.Serial}, local: true, renewedAt: now}
	n.routes[mac] = r
	n.markChanged(r)
	return nil
}

// considerLocal applies what a neighbour says of one of our own addresses (6.2.2.2 b 3).
func (n *Node) considerLocal(now time.Time, from *neighbour, r *route, e Entry) {
	lead := ahead(e.Sequence, r.Sequence)
	elsewhere := e.Serial != n.config.Serial && e.Metric != Infinite
	switch {
	case elsewhere && r == n.self:
		_ = n.fault("duplicate_mac", fmt.Errorf("node %d also has the address %v", e.Serial, e.MAC))
	case elsewhere && lead > 0:
		n.adopt(now, r, from, e)
	case lead > 0:
		r.Sequence = (e.Sequence | 1) + 1
		n.markChanged(r)
	case e.Metric == Infinite:
		n.markChanged(r)
	}
}

// disown breaks a route that others still hold to a host which is no longer here.
func (n *Node) disown(now time.Time, r *route, e Entry) {
	if r == nil {
		r = n.addRoute(e.MAC)
	}
	if r != nil && (r.unnumbered || ahead(e.Sequence, r.Sequence) > 0) {
		*r = route{Entry: e}
		n.breakRoute(now, r)
	}
}
