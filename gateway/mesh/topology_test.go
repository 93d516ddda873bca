package mesh

import (
	"reflect"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestBehindAVendorsRadioTheChartIsMadeOfSurveys(t *testing.T) {
	now := time.Now()
	reporting := func(present bool, node uint32, links ...talk.Link) *terminal {
		return &terminal{present: present, surveyedAt: now, survey: talk.Survey{Node: node, Master: 2, Links: links}}
	}
	l := &line{serial: 1, carrier: plainUDP{}, now: now, terminals: map[switching.Number]*terminal{
		11: reporting(true, 2, talk.Link{A: 2, B: 1, Quality: 100}, talk.Link{A: 2, B: 3, Quality: 90}),
		12: reporting(true, 3, talk.Link{A: 3, B: 2, Quality: 60}, talk.Link{A: 2, B: 1}),
		13: reporting(false, 4, talk.Link{A: 4, B: 3}),
	}}
	c := l.draw()
	want := map[uint32]*switching.FieldNode{
		1: {Address: "node 1", Gateway: true, Reachable: true},
		2: {Address: "node 2", Terminals: []switching.Number{11}, Master: true, Reachable: true, Hops: 1},
		3: {Address: "node 3", Terminals: []switching.Number{12}, Reachable: true, Hops: 2},
		4: {Address: "node 4", Terminals: []switching.Number{13}},
	}
	if !reflect.DeepEqual(c.nodes, want) || !reflect.DeepEqual(c.links, map[[2]uint32]int{{1, 2}: 100, {2, 3}: 60}) {
		t.Errorf("the nodes are %v %v %v %v, and the links %v", c.nodes[1], c.nodes[2], c.nodes[3], c.nodes[4], c.links)
	}
}
