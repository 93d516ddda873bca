package tests

import (
	"context"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/narrowband/node"
	"github.com/crossline-dispatch/crossline/internal/narrowband/sim"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestNarrowbandHandsetsAreRadiosOfALine(t *testing.T) {
	t.Parallel()
	// Each step north is 700 m, and a handset reaches 1,000 m.
	north := func(steps int) wire.Place {
		return wire.Place{Latitude: 36.6 + 0.0063*float64(steps), Longitude: 117.1}
	}
	air := must(sim.New(sim.Config{Handsets: []uint32{7200001, 7200002, 7200003}, Modem: north(0), Speed: 30, Seed: 1}))(t)
	near, far := air.Handset(7200001), air.Handset(7200002)
	check(t, near.Move(north(1)))
	check(t, far.Move(north(2)))
	air.Handset(7200003).Switch(false)
	listener := must(net.Listen("tcp", testenv.Loopback(t).String()+":0"))(t)
	modem, unplug := context.WithCancel(t.Context())
	runLine(t, func(context.Context) { _ = air.Serve(modem, listener) })
	defer unplug()

	line := config.DefaultLine()
	line.ID, line.Kind, line.Numbers = 92, config.KindNarrowband, []switching.Range{{First: 7200000, Last: 7200999}}
	line.Narrowband = &config.Narrowband{Modem: "tcp://" + listener.Addr().String(), Handsets: []switching.Number{7200001, 7200002, 7200003}}
	s := startSite(t, func(site *config.Site) { site.Lines = append(site.Lines, line) })
	check(t, s.config.Validate())
	s.load(directory.Groups, "number,lines\n8000002,92\n")
	desk := s.sit(9000001)

	awaitEvent(t, desk, "the far handset is placed", func(e *pb.Event) bool {
		return e.GetTerminal().GetNumber() == 7200002 && e.GetTerminal().GetFix().GetPlace().GetLatitude() > 36.6125
	})
	awaitEvent(t, desk, "it is two hops away", func(e *pb.Event) bool {
		nodes := e.GetTopology().GetNodes()
		return len(nodes) == 4 && nodes[2].GetHops() == 2 && nodes[2].GetReachable() && !nodes[3].GetReachable() && len(e.GetTopology().GetLinks()) == 2
	})
	contains(t, s.ctl("topology"), "unreachable", "7200002")
	contains(t, s.ctlFails("calls place 7200001"), "carries no voice", "vocoders are proprietary", "no_service")

	gets := func(handset *sim.Handset, from uint32, text string) node.Text {
		t.Helper()
		at := -1
		testenv.Eventually(t, "a handset gets "+text, func() bool {
			at = slices.IndexFunc(handset.Inbox(), func(got node.Text) bool { return got.From == from && got.Text == text })
			return at >= 0
		})
		return handset.Inbox()[at]
	}
	check(t, s.lines[1].Send(simline.Text{From: 1000001, To: 7200002, Body: "水深多少"}))
	check(t, far.MarkRead(gets(far, 1000001, "水深多少")))
	testenv.Eventually(t, "the radio is told twice", func() bool { return len(s.lines[1].Receipts(1000001)) == 2 })

	outcomes := func(want ...wire.Outcome) {
		t.Helper()
		testenv.Eventually(t, "the handset learns the outcome", func() bool {
			return slices.EqualFunc(far.Sent(), want, func(sent sim.Sent, outcome wire.Outcome) bool { return sent.Outcome == outcome })
		})
	}
	check(t, far.Send(1000001, "一米"))
	check(t, far.Send(8999999, "nobody"))
	check(t, far.Send(9000001, "请求增援"))
	outcomes(wire.Read, wire.Failed, wire.Delivered)
	if got := s.lines[1].Texts(1000001); len(got) != 1 || got[0].From != 7200002 || got[0].Body != "一米" {
		t.Errorf("the radio has %v", got)
	}
	s.ctl("messages send 8000002 全体撤离 --desk 9000001")
	gets(near, 9000001, "全体撤离")
	gets(far, 9000001, "全体撤离")
	contains(t, s.ctlFails("messages send 7200001 "+strings.Repeat("撤", 101)+" --wait 30s"), "200")

	check(t, far.PressEmergency())
	raised := awaitEvent(t, desk, "the emergency shows", func(e *pb.Event) bool { return e.GetEmergency().GetFrom() == 7200002 }).GetEmergency()
	if latitude := raised.GetPlace().GetLatitude(); latitude < 36.6125 || latitude > 36.6127 {
		t.Errorf("it is at %v", raised.GetPlace())
	}

	t.Log("a receipt finds its handset after a restart")
	asked := desk.Latest(func(e *pb.Event) bool { return e.GetMessage().GetText() == "请求增援" }).GetMessage()
	s.restart()
	s.ctl("messages read " + asked.GetId() + " --desk 9000001")
	outcomes(wire.Read, wire.Failed, wire.Read)

	s.awaitCtl("terminals --json", `"address":"node 3","state":"RADIO_STATE_ON"`)
	unplug()
	s.awaitCtl("lines", "narrowband down")
	contains(t, s.ctl("terminals"), "off", "36.6126")
}
