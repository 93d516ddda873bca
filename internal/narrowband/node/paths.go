package node

import (
	"cmp"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	pathsPerNode = 4
	// In cycles: a path that is no longer fresh loses to any that is, and later it is forgotten.
	pathFresh = 3
	pathLife  = 6
)

// path is a way to a node. As stored, its quality leaves out the first link, which this node measures itself.
type path struct {
	relays wire.Relays
	stable bool
	signal int
	seenAt int64
}

func (p path) hops() int { return len(p.relays.List()) + 1 }

// Path is a way to a node, as a user sees it.
type Path struct {
	Relays []uint32
	Stable bool
	Signal int // dBm on the weakest link that is known
}

// Paths returns the ways to a handset, or for any other number to the designated node, best first.
func (n *Node) Paths(number uint32) (paths []Path) {
	for _, p := range n.pathsTo(n.config.Roster.address(number)) {
		paths = append(paths, Path{n.config.Roster.numbers(p.relays.List()), p.stable, p.signal})
	}
	return paths
}

// learn records a way that starts at a neighbour, as a path to each node along it. An unstable whole
// says nothing of its parts, so only a judgement of exactly this way can lower a path's quality.
func (n *Node) learn(way []wire.Address, quality path, judged bool) {
	for i, to := range way[:min(len(way), wire.MaxRelays+1)] {
		if to == n.self {
			return
		}
		// Paths to the designated node come from beacons alone, which withdraw them too.
		if i == 0 || to == wire.Designated {
			continue
		}
		p, known := quality, n.paths[to]
		copy(p.relays[:], way[:i])
		if at := slices.IndexFunc(known, func(old path) bool { return old.relays == p.relays }); at >= 0 {
			if old := known[at]; !p.stable && (!judged || i < len(way)-1) && p.seenAt-old.seenAt < pathLife*n.cycle.length {
				p.stable, p.signal = old.stable, old.signal
			}
			known = slices.Delete(known, at, at+1)
		}
		known = append(known, p)
		n.paths[to] = known[max(0, len(known)-pathsPerNode):]
	}
}

// learnBehind records the part of a route that a frame has already travelled.
func (n *Node) learnBehind(r wire.Route, quality path, judged bool) {
	way := r.Nodes()[:r.Hop+1]
	slices.Reverse(way)
	n.learn(way, quality, judged)
}

// pathsTo returns the usable paths, best first: fresh, then stable, then short, then strong.
func (n *Node) pathsTo(to wire.Address) []path {
	if to == n.self {
		return nil
	}
	var paths []path
	add := func(first wire.Address, p path) {
		if n.usable(first) && n.now-p.seenAt < pathLife*n.cycle.length {
			p.stable, p.signal = p.stable && n.links[first].stable(), min(p.signal, n.links[first].signal)
			paths = append(paths, p)
		}
	}
	add(to, path{stable: true, seenAt: n.now})
	for _, p := range n.paths[to] {
		add(p.relays[0], p)
	}
	if to == wire.Designated {
		for a := range n.addresses {
			for _, offer := range n.links[a].offers {
				if offer != nil {
					add(a, *offer)
				}
			}
		}
	}
	rank := func(p path) (rank int) {
		if n.now-p.seenAt >= pathFresh*n.cycle.length {
			rank += 2
		}
		if !p.stable {
			rank++
		}
		return rank
	}
	slices.SortStableFunc(paths, func(a, b path) int {
		return cmp.Or(rank(a)-rank(b), a.hops()-b.hops(), b.signal-a.signal, cmp.Compare(b.seenAt, a.seenAt))
	})
	return paths
}

// route chooses the best path for every other attempt, and the rest in turn between.
func (n *Node) route(to wire.Address, attempt int) (wire.Route, bool) {
	paths := n.pathsTo(to)
	if len(paths) == 0 || attempt > 1 {
		n.askForRoute(to)
	}
	if len(paths) == 0 {
		return wire.Route{}, false
	}
	p := paths[0]
	if attempt%2 == 1 && len(paths) > 1 {
		p = paths[1+attempt/2%(len(paths)-1)]
	}
	return wire.Route{From: n.self, To: to, Relays: p.relays}, true
}

func (n *Node) askForRoute(target wire.Address) {
	if n.self == wire.Designated || target == wire.Designated || n.now < n.askAt[target] {
		return
	}
	if route, ok := n.route(wire.Designated, 0); ok {
		n.askAt[target] = n.now + n.cycle.length
		n.enqueue(wire.Header{Kind: wire.RouteRequest, Route: route, ID: uint16(target), Target: target}, nil)
	}
}

func (n *Node) takeRouteRequest(h wire.Header) {
	reply := wire.Header{Kind: wire.RouteReply, Route: h.Reverse(), ID: h.ID, Target: h.Target, Stable: true}
	if reply.Way, reply.Found = n.findWay(h.From, h.Target, true); !reply.Found {
		reply.Stable = false
		reply.Way, reply.Found = n.findWay(h.From, h.Target, false)
	}
	n.enqueue(reply, nil)
}

func (n *Node) takeRouteReply(h wire.Header) {
	if h.Found {
		n.learn(append(h.Way.List(), h.Target), path{stable: h.Stable, seenAt: n.now}, true)
	} else {
		n.outbox.divert(h.Target)
	}
}
