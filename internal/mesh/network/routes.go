package network

import (
	"fmt"
	"time"
)

const (
	maxRoutes = 1024

	// settlingTime is how long a newer but worse route waits for the next hop to bring the same news.
	settlingTime = 3 * time.Second
	// staleAfter is the life of a route whose number has stopped rising.
	staleAfter = 30 * time.Second
	// brokenHold outlasts staleAfter, so every copy of a route is dead before its break is forgotten.
	brokenHold = 45 * time.Second
)

type route struct {
	Entry
	local   bool
	via     uint32 // the next hop's serial
	offered uint32 // the next hop's own metric
	// least is the lowest metric held at this sequence number. A neighbour that offers less than
	// this cannot be routing through us, however metrics have risen since.
	least uint32

	provisional bool // made from the link alone: it carries traffic but is not advertised
	unnumbered  bool // provisional, and no number has ever been heard

	changed    bool      // since the last advertisement
	renewedAt  time.Time // when the number last rose or, for a local host, when it last sent
	outdatedAt time.Time // when another neighbour first offered a newer number
}

func (r *route) broken() bool { return r.Metric == Infinite }

// ahead is how far sequence number a is past b, modulo 2¹⁶.
func ahead(a, b uint16) int { return int(int16(a - b)) }

func addCost(metric, cost uint32) uint32 {
	return uint32(min(uint64(metric)+uint64(cost), Infinite))
}

// consider applies one advertised entry (6.2.2.1 b, 6.2.2.2 b, 6.2.2.3 a).
func (n *Node) consider(now time.Time, from *neighbour, e Entry) {
	r := n.routes[e.MAC]
	metric := addCost(e.Metric, from.Cost)
	switch {
	case r != nil && r.local:
		n.considerLocal(now, from, r, e)
		return
	case e.Serial == n.config.Serial && metric != Infinite:
		n.disown(now, r, e)
		return
	case metric != Infinite && (e.Hops >= maxNodes-1 || e.Hops > 0 && !n.start.over):
		return
	case r == nil:
		if metric != Infinite {
			n.adopt(now, n.addRoute(e.MAC), from, e)
		}
		return
	}

	lead := ahead(e.Sequence, r.Sequence)
	if r.unnumbered {
		lead = 1
	}
	switch {
	case lead < 0:
		// A neighbour that has lost this route need not wait for the next full advertisement.
		if metric == Infinite && !r.broken() {
			n.markChanged(r)
		}
	case lead > 0:
		if !r.waitsForNextHop(now, from, e, lead) {
			n.adopt(now, r, from, e)
		}
	case r.broken() || r.provisional:
	case r.via == from.Serial && metric == Infinite:
		n.breakRoute(now, r)
	case r.via == from.Serial || metric < r.Metric && e.Metric < r.least:
		n.setPath(r, from, e.Metric, e.Hops+1)
	}
}

// waitsForNextHop damps the race of each new number along several paths, which the best path does
// not always win. It is the settling time of the DSDV paper.
func (r *route) waitsForNextHop(now time.Time, from *neighbour, e Entry, lead int) bool {
	metric := addCost(e.Metric, from.Cost)
	if metric == Infinite || metric < r.Metric || r.via == from.Serial || e.Serial != r.Serial || lead >= restartGap {
		return false
	}
	if r.outdatedAt.IsZero() {
		r.outdatedAt = now
	}
	return now.Sub(r.outdatedAt) < settlingTime
}

// adopt takes an entry with a newer number. r is nil if the table was full.
func (n *Node) adopt(now time.Time, r *route, from *neighbour, e Entry) {
	if r == nil {
		return
	}
	if r.unnumbered || ahead(e.Sequence, r.Sequence) >= restartGap {
		n.noticeRestart(now, e)
	}
	if e.Hops == 0 && e.MAC == from.MAC && (r.broken() || r.provisional) {
		n.adverts.fullWanted = true
	}
	*r = route{Entry: e, least: Infinite, renewedAt: now}
	n.routes[e.MAC] = r // noticeRestart may have dropped it
	n.setPath(r, from, e.Metric, min(e.Hops, maxNodes)+1)
	n.markChanged(r)
}

func (n *Node) setPath(r *route, via *neighbour, offered uint32, hops uint8) {
	metric := addCost(offered, via.Cost)
	if metric != r.Metric || hops != r.Hops {
		n.markChanged(r)
	}
	r.via, r.offered, r.Metric, r.Hops, r.least = via.Serial, offered, metric, hops, min(r.least, metric)
}

// addRoute returns a broken route with no number, or nil if the table is full.
func (n *Node) addRoute(mac MAC) *route {
	if len(n.routes) >= maxRoutes {
		_ = n.fault("table_full", fmt.Errorf("no room for %v among %d routes", mac, maxRoutes))
		return nil
	}
	r := &route{Entry: Entry{MAC: mac, Metric: Infinite}, unnumbered: true}
	n.routes[mac] = r
	return r
}

// linkChanged applies a link that is new, restored or of another cost (6.2.2.1 a, 6.2.2.2 c 2 and 3).
func (n *Node) linkChanged(now time.Time, next *neighbour) {
	for _, r := range n.routes {
		switch {
		case r.local || r.broken():
		case r.Serial == next.Serial && next.Cost < r.Metric:
			n.setPath(r, next, 0, 1)
		case r.via == next.Serial:
			n.setPath(r, next, r.offered, r.Hops)
		}
	}
	if !next.MAC.isStation() {
		return
	}
	r := n.routes[next.MAC]
	if r == nil {
		r = n.addRoute(next.MAC)
	}
	if r != nil && r.broken() {
		r.Serial, r.provisional, r.renewedAt = next.Serial, true, now
		n.setPath(r, next, 0, 1)
	}
}

// breakRoutesThrough is 6.2.1.3 a and b, and 6.2.2.2 c 1.
func (n *Node) breakRoutesThrough(now time.Time, serial uint32) {
	for _, r := range n.routes {
		if !r.local && r.via == serial {
			n.breakRoute(now, r)
		}
	}
}

func (n *Node) breakRoute(now time.Time, r *route) {
	switch {
	case r.broken():
	case r.unnumbered:
		delete(n.routes, r.MAC)
	default:
		r.Sequence |= 1
		r.Metric, r.local, r.provisional, r.renewedAt = Infinite, false, false, now
		n.markChanged(r)
	}
}

func (n *Node) sweepRoutes(now time.Time) {
	for mac, r := range n.routes {
		switch age := now.Sub(r.renewedAt); {
		case r == n.self:
		case r.broken():
			if age >= brokenHold {
				delete(n.routes, mac)
			}
		case r.local && age >= hostLife, !r.local && age >= staleAfter:
			n.breakRoute(now, r)
		}
	}
}
