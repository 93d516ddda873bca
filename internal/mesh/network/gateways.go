package network

import "time"

// weakCost is that of a link which is worse than two clean ones.
const weakCost = 2*CleanCost + 1

// chooseGateways covers the two-hop neighbours with few neighbours (6.3.2.1 a). It leaves out those
// that the previous sender has covered, which is nil at the source.
func (n *Node) chooseGateways(now time.Time, previous *neighbour) (gateways uint32) {
	ways := n.twoHopTargets(previous)
	choose := func(next *neighbour) {
		gateways |= 1 << next.ID
		for serial := range next.reaches {
			delete(ways, serial)
		}
	}
	for _, next := range n.neighbours {
		needed := now.Before(next.unsureUntil)
		for serial := range next.reaches {
			needed = needed || ways[serial] == 1
		}
		if needed && next != previous {
			choose(next)
		}
	}
	for len(ways) > 0 {
		var best *neighbour
		bestWorth := 0.0
		for _, next := range n.neighbours {
			covered := 0
			for serial := range next.reaches {
				covered += min(ways[serial], 1)
			}
			if worth := float64(covered) / float64(next.Cost); worth > bestWorth {
				best, bestWorth = next, worth
			}
		}
		choose(best)
	}
	return gateways
}

// twoHopTargets counts, for each node that still needs a broadcast, the neighbours that reach it.
func (n *Node) twoHopTargets(previous *neighbour) map[uint32]int {
	ways := map[uint32]int{}
	for _, next := range n.neighbours {
		for serial := range next.reaches {
			ways[serial]++
		}
	}
	delete(ways, n.config.Serial)
	for _, next := range n.neighbours {
		if next.Cost < weakCost || next == previous {
			delete(ways, next.Serial)
		}
	}
	if previous == nil {
		return ways
	}
	// Whatever is within two hops of the previous sender was its to cover. Covering that again would send
	// a second wave back along a tunnel.
	for _, next := range n.neighbours {
		if next == previous || previous.reaches[next.Serial] {
			for serial := range next.reaches {
				delete(ways, serial)
			}
		}
	}
	return ways
}
