package switching

import "reflect"

// FieldTopology is the shape of a line whose radios relay for each other.
type FieldTopology struct {
	Line  LineID
	Nodes []FieldNode
	Links []RadioLink
}

// FieldNode is one relay.
type FieldNode struct {
	Address   string   // unique in its line
	Terminals []Number // that it is, or that are behind it
	Gateway   bool     // it is ours
	Master    bool
	Reachable bool
	Hops      int // from the gateway
}

// RadioLink joins two nodes, by their addresses.
type RadioLink struct {
	From, To string
	Quality  int // 1 to 100; zero if it is not known
	Unstable bool
}

// SetTopology replaces the line's topology. The core keeps its slices.
func (k *Link) SetTopology(nodes []FieldNode, links []RadioLink) {
	k.s.begin()
	defer k.s.finish()
	next := FieldTopology{k.line.ID, nodes[:min(len(nodes), maxNodes)], links[:min(len(links), maxRadioLinks)]}
	if !reflect.DeepEqual(next, k.line.topology) {
		k.line.topology = next
		k.s.emit(next)
	}
}
