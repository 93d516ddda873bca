package network

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
)

// Route is a usable route to one address. A local address has no hops, and this node as its next hop.
type Route struct {
	Entry
	NextHop uint32 // a serial
}

// Routes returns the usable routes in order of address.
func (n *Node) Routes() []Route {
	var routes []Route
	for mac := range n.routes {
		if r, ok := n.Route(mac); ok {
			routes = append(routes, r)
		}
	}
	slices.SortFunc(routes, func(a, b Route) int { return bytes.Compare(a.MAC[:], b.MAC[:]) })
	return routes
}

// Route returns the route to an address, if there is a usable one.
func (n *Node) Route(to MAC) (Route, bool) {
	switch r := n.routes[to]; {
	case r == nil || r.broken():
		return Route{}, false
	case r.local:
		return Route{r.Entry, n.config.Serial}, true
	default:
		return Route{r.Entry, r.via}, true
	}
}

// Topology is what one node knows of the mesh. Distance vectors show every node, but only the links
// of this node and of its neighbours.
type Topology struct {
	Nodes []Reach // in order of serial, this node included
	Links []Edge
}

// Reach is the way to one node.
type Reach struct {
	Serial    uint32
	Reachable bool // if not, it is a member of the subnet with no route, and the rest is zero
	NextHop   uint32
	Hops      uint8
	Metric    uint32
	MACs      []MAC // its own and its hosts'
}

// Edge is a radio link between two serials.
type Edge struct {
	A, B uint32
	Cost uint32 // 0 unless A is this node
}

// Topology returns what the node knows of the mesh.
func (n *Node) Topology() Topology {
	nodes := map[uint32]Reach{}
	for _, serial := range n.members {
		nodes[serial] = Reach{Serial: serial}
	}
	for _, r := range n.Routes() {
		reach := nodes[r.Serial]
		if !reach.Reachable || r.Metric < reach.Metric {
			reach = Reach{r.Serial, true, r.NextHop, r.Hops, r.Metric, reach.MACs}
		}
		reach.MACs = append(reach.MACs, r.MAC)
		nodes[r.Serial] = reach
	}
	t := Topology{Nodes: slices.SortedFunc(maps.Values(nodes), func(a, b Reach) int { return cmp.Compare(a.Serial, b.Serial) })}
	for _, next := range n.neighbours {
		if !next.silent {
			t.Links = append(t.Links, Edge{n.config.Serial, next.Serial, next.Cost})
		}
		for _, serial := range slices.Sorted(maps.Keys(next.reaches)) {
			if serial != n.config.Serial && !slices.Contains(t.Links, Edge{A: serial, B: next.Serial}) {
				t.Links = append(t.Links, Edge{A: next.Serial, B: serial})
			}
		}
	}
	return t
}
