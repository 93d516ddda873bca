package mesh

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

// A link that delivers a smaller percentage of its blocks is shown as unstable.
const stableQuality = 80

// chart puts together what the gateway's node and the terminals' nodes know.
type chart struct {
	nodes map[uint32]*switching.FieldNode
	links map[[2]uint32]int // the worse quality that either end reports
}

func (c chart) node(serial uint32) *switching.FieldNode {
	if c.nodes[serial] == nil {
		c.nodes[serial] = &switching.FieldNode{Address: addressOf(serial)}
	}
	return c.nodes[serial]
}

func addressOf(serial uint32) string { return fmt.Sprint("node ", serial) }

func (c chart) join(link talk.Link) {
	ends, quality := [2]uint32{min(link.A, link.B), max(link.A, link.B)}, min(int(link.Quality), 100)
	if old := c.links[ends]; link.A != link.B {
		c.links[ends] = min(cmp.Or(old, quality), cmp.Or(quality, old))
		c.node(link.A).Reachable, c.node(link.B).Reachable = true, true
	}
}

// countHops leaves zero where the known links do not lead to the gateway.
func (c chart) countHops(gateway uint32) {
	for queue := []uint32{gateway}; len(queue) > 0; queue = queue[1:] {
		for ends := range c.links {
			if at := slices.Index(ends[:], queue[0]); at >= 0 && ends[1-at] != gateway && c.nodes[ends[1-at]].Hops == 0 {
				c.nodes[ends[1-at]].Hops, queue = c.nodes[queue[0]].Hops+1, append(queue, ends[1-at])
			}
		}
	}
}

func (l *line) draw() chart {
	c := chart{map[uint32]*switching.FieldNode{}, map[[2]uint32]int{}}
	own, links := l.carrier.look()
	for _, link := range links {
		c.join(talk.Link(link))
	}
	master := own.Master
	for _, number := range slices.Sorted(maps.Keys(l.terminals)) {
		t := l.terminals[number]
		serial, known := l.carrier.nodeOf(t.address.Addr())
		if !known && !t.surveyedAt.IsZero() {
			serial, known = t.survey.Node, true
		}
		// A terminal that is cut off stays on the chart at its last node.
		if known {
			n := c.node(serial)
			n.Terminals, n.Reachable = append(n.Terminals, number), n.Reachable || t.present
		}
		if t.present && l.now.Sub(t.surveyedAt) < talk.Absence {
			master = cmp.Or(master, t.survey.Master)
			for _, link := range t.survey.Links {
				c.join(link)
			}
		}
	}
	if l.serial != 0 {
		c.node(l.serial).Gateway, c.node(l.serial).Reachable = true, true
		c.countHops(l.serial)
	}
	if master != 0 {
		c.node(master).Master, c.node(master).Reachable = true, true
	}
	// Our own node knows better than any report who is in reach.
	if own.Joined {
		for _, n := range c.nodes {
			n.Reachable, n.Hops = false, 0
		}
	}
	for _, m := range own.Members {
		c.node(m.Serial).Reachable, c.node(m.Serial).Hops = m.Hops >= 0, max(m.Hops, 0)
	}
	return c
}

func (l *line) publishTopology() {
	c := l.draw()
	var nodes []switching.FieldNode
	for _, serial := range slices.Sorted(maps.Keys(c.nodes)) {
		nodes = append(nodes, *c.nodes[serial])
	}
	var links []switching.RadioLink
	for _, ends := range slices.SortedFunc(maps.Keys(c.links), func(a, b [2]uint32) int { return slices.Compare(a[:], b[:]) }) {
		if quality := c.links[ends]; c.nodes[ends[0]].Reachable && c.nodes[ends[1]].Reachable {
			links = append(links, switching.RadioLink{From: addressOf(ends[0]), To: addressOf(ends[1]), Quality: quality, Unstable: quality > 0 && quality < stableQuality})
		}
	}
	l.link.SetTopology(nodes, links)
}
