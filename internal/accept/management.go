package accept

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var networkManagement = test{
	"11.1.19", "网管 Network management",
	"A network element is added, moved, made to fail, mended and removed. The topology, its alarm and the performance figures must follow.",
	func(t *trial) {
		check(t.field.consent(t.ctx, "raise a warning about a test element, which also goes to the centralised alarm system"))
		var server peer.Peer
		must(t.seat.ListElements(t.ctx, &pb.ListElementsRequest{}, grpc.Peer(&server)))
		for _, side := range t.sides() {
			t.awaitElement(fmt.Sprint("line-", side.Line), pb.ElementState_ELEMENT_STATE_UP)
		}

		// The element is the server's own API port, so that nothing else is probed.
		id := fmt.Sprintf("accept-%06d", rand.IntN(1_000_000))
		probed := func(kind pb.ProbeKind, target string) *pb.Element {
			return &pb.Element{
				Id: id, Name: "验收测试 Test element", DownSeverity: pb.Severity_SEVERITY_WARNING,
				Probe: &pb.Probe{Kind: kind, Target: target, Interval: durationpb.New(500 * time.Millisecond), Attempts: 2},
			}
		}
		sound := probed(pb.ProbeKind_PROBE_KIND_TCP, server.Addr.String())
		request(t, t.seat.CreateElement, &pb.CreateElementRequest{Element: sound})
		remove := t.undo("delete element "+id, func() { request(t, t.seat.DeleteElement, &pb.DeleteElementRequest{ElementId: id}) })
		t.awaitElement(id, pb.ElementState_ELEMENT_STATE_UP)
		t.moveElement(id, &pb.Placement{ParentId: fmt.Sprint("line-", t.Open.Line), Level: 2, X: 120, Y: 80})
		t.awaitFigure(id, "response_time")
		t.awaitFigure("server", "calls")

		mark := t.mark()
		// That port speaks no HTTP/1.
		request(t, t.seat.UpdateElement, &pb.UpdateElementRequest{Element: probed(pb.ProbeKind_PROBE_KIND_HTTP, "http://"+server.Addr.String())})
		alarm := t.awaitEvent("the element has an alarm", mark, func(e *pb.Event) bool { return e.GetAlarm().GetCondition() == "element_down:"+id }).GetAlarm()
		t.saw("alarm %s was raised: %s", alarm.GetId(), alarm.GetText())
		request(t, t.seat.AcknowledgeAlarm, &pb.AcknowledgeAlarmRequest{AlarmId: alarm.GetId()})
		t.awaitElement(id, pb.ElementState_ELEMENT_STATE_DOWN)
		request(t, t.seat.UpdateElement, &pb.UpdateElementRequest{Element: sound})
		t.awaitEvent("the alarm clears", mark, func(e *pb.Event) bool {
			return e.GetAlarm().GetId() == alarm.GetId() && e.GetAlarm().GetClearTime() != nil
		})
		past := request(t, t.seat.ListAlarms, &pb.ListAlarmsRequest{History: true, Condition: alarm.GetCondition()}).GetAlarms()
		require(slices.ContainsFunc(past, func(a *pb.Alarm) bool { return a.GetAcknowledgedBy() == t.login.User }), "the history lacks alarm %s", alarm.GetId())
		t.saw("it was acknowledged, it cleared, and it is found in the history")

		remove()
		require(t.element(id) == nil, "element %s is still there", id)
		t.saw("element %s was removed", id)
	},
}

func (t *trial) element(id string) *pb.Element {
	for _, e := range request(t, t.seat.ListElements, &pb.ListElementsRequest{}).GetElements() {
		if e.GetId() == id {
			return e
		}
	}
	return nil
}

func (t *trial) awaitElement(id string, state pb.ElementState) {
	what := fmt.Sprintf("the topology shows %s as %s", id, word(state, "ELEMENT_STATE_"))
	t.await(what, func() bool { return t.element(id).GetState() == state })
	t.saw("%s", what)
}

func (t *trial) moveElement(id string, to *pb.Placement) {
	request(t, t.seat.ArrangeElements, &pb.ArrangeElementsRequest{Placements: map[string]*pb.Placement{id: to}})
	require(proto.Equal(t.element(id).GetPlacement(), to), "element %s did not move", id)
	t.saw("it was moved below %s", to.GetParentId())
}

func (t *trial) awaitFigure(id, name string) {
	what := fmt.Sprintf("the figure %s of %s has a point", name, id)
	t.await(what, func() bool {
		figures := request(t, t.seat.ListFigures, &pb.ListFiguresRequest{ElementIds: []string{id}, Points: 1}).GetFigures()
		return slices.ContainsFunc(figures, func(f *pb.Figure) bool { return f.GetName() == name && len(f.GetPoints()) > 0 })
	})
	t.saw("%s", what)
}
