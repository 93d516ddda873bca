package node

// Link is a radio link between two serials.
type Link struct {
	A, B    uint32
	Quality uint8 // the percentage of blocks that arrive, or zero if that is not known
}

// Links returns all that a node knows: its own links, and then its neighbours'.
func (n *Node) Links() (links []Link) {
	status := n.Status()
	serials := map[uint8]uint32{}
	for _, m := range status.Members {
		serials[m.ID] = m.Serial
	}
	for _, next := range status.Neighbours {
		links = append(links, Link{status.Serial, next.Serial, uint8(max(1, 100.5-100*next.Loss))})
	}
	listed := map[uint8]bool{status.ID: true}
	for _, next := range status.Neighbours {
		listed[next.ID] = true
		for _, id := range next.Hears {
			if serial, member := serials[id]; member && !listed[id] {
				links = append(links, Link{A: next.Serial, B: serial})
			}
		}
	}
	return links
}
