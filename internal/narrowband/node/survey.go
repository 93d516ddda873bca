package node

import (
	"reflect"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// Topology is the designated node's picture of the network. It is an Event when it has changed, at
// most once in a cycle unless a handset comes or goes.
type Topology struct {
	Handsets []Handset // the whole roster, in order
	Links    []Link
}

// Handset is how the designated node reaches one handset.
type Handset struct {
	Number    uint32
	Reachable bool
	// Heard without Reachable means that it is switched on, but more than four relays away.
	Heard bool
	Hops  int
	Path
}

// Link joins two nodes that hear each other. A is 0 for the designated node.
type Link struct {
	A, B   uint32
	Signal int // dBm; 0 until one end has described the link
	Stable bool
}

// survey is what the designated node has gathered from reports.
type survey struct {
	edges     map[pair]edge
	reachable wire.Set
	shown     Topology
	showAt    int64
}

type pair [2]wire.Address

func pairOf(a, b wire.Address) pair { return pair{min(a, b), max(a, b)} }

type edge struct {
	signal int
	stable bool
	seenAt int64
}

func (n *Node) surveyReport(r *wire.Report) {
	touch := func(a, b wire.Address, stable bool) {
		e, _ := n.edge(a, b)
		n.survey.edges[pairOf(a, b)] = edge{e.signal, e.stable || stable, n.now}
	}
	for a := range n.addresses {
		if r.Neighbours.Has(a) && a != r.From {
			touch(r.From, a, false)
		} else {
			delete(n.survey.edges, pairOf(r.From, a))
		}
	}
	nodes := r.Nodes()
	for i, a := range nodes[1:] {
		touch(nodes[i], a, r.Stability.Stable())
	}
	n.reviewPresence()
}

func (n *Node) surveyFix(f *wire.Fix) {
	if _, ok := n.edge(f.From, f.Neighbour); ok {
		n.survey.edges[pairOf(f.From, f.Neighbour)] = edge{f.Signal, f.Stable, n.now}
	}
}

func (n *Node) edge(a, b wire.Address) (edge, bool) {
	p := pairOf(a, b)
	if p[0] == n.self {
		l := &n.links[p[1]]
		return edge{signal: l.signal, stable: l.stable()}, n.usable(p[1])
	}
	if e, ok := n.survey.edges[p]; ok && n.now-e.seenAt < pathLife*n.cycle.length {
		return e, true
	}
	return edge{}, false
}

// findWay searches the surveyed links for the fewest relays.
func (n *Node) findWay(from, to wire.Address, stableOnly bool) (wire.Relays, bool) {
	ways, visited := [][]wire.Address{{from}}, wire.Set(0).With(from)
	for ; len(ways) > 0 && len(ways[0]) <= wire.MaxRelays+1; ways = ways[1:] {
		way := ways[0]
		for next := range n.addresses {
			e, ok := n.edge(way[len(way)-1], next)
			switch {
			case !ok || visited.Has(next) || stableOnly && !e.stable:
			case next == to:
				var relays wire.Relays
				copy(relays[:], way[1:])
				return relays, true
			default:
				ways, visited = append(ways, append(slices.Clone(way), next)), visited.With(next)
			}
		}
	}
	return wire.Relays{}, false
}

func (n *Node) reviewPresence() {
	s := &n.survey
	var reachable wire.Set
	for a := range n.addresses {
		if len(n.pathsTo(a)) > 0 {
			reachable = reachable.With(a)
		}
		if reachable.Has(a) != s.reachable.Has(a) {
			n.emit(Presence{n.config.Roster.number(a), reachable.Has(a)})
			s.showAt = n.now
		}
	}
	if s.reachable = reachable; n.now < s.showAt {
		return
	}
	s.showAt = n.now + n.cycle.length
	if topology := n.Topology(); !reflect.DeepEqual(topology, s.shown) {
		s.shown = topology
		n.emit(n.Topology()) // a copy for the caller to keep
	}
}

// Topology returns the designated node's picture of the network.
func (n *Node) Topology() Topology {
	var t Topology
	roster, heard := n.config.Roster, n.hears()
	for a := range n.addresses {
		for b := a + 1; int(b) <= n.network.Size; b++ {
			if e, ok := n.edge(a, b); ok {
				t.Links = append(t.Links, Link{roster.number(a), roster.number(b), e.signal, e.stable})
				heard = heard.With(a).With(b)
			}
		}
	}
	for _, number := range roster {
		handset := Handset{Number: number, Heard: heard.Has(roster.address(number))}
		if paths := n.Paths(number); len(paths) > 0 {
			handset = Handset{number, true, true, len(paths[0].Relays) + 1, paths[0]}
		}
		t.Handsets = append(t.Handsets, handset)
	}
	return t
}
