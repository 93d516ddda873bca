package tests

import (
	"context"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestEachRoleHasItsOwnMethods(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	everybody := "GetCurrentUser ChangePassword StartTotp ConfirmTotp Watch ListLines ListTrains ListRadios FindRadios ListDesks ListActivity ListGroups ListStations ListIncidents " +
		"ListCalls ListEmergencies ListPresets ListHearing ListMonitoredConsoles ListPatches ListDynamicGroups ListElements ListFigures ListAlarms AcknowledgeAlarm GetChainHeads " +
		"ListTerminals ListTopologies GetMapLayer ListKinds ListSendQueue ListNodes "
	reading := "GetMessage ListMessages SearchRecords GetTimeline ListHolds ListTasks ListFieldMessages GetFile "
	dispatching := reading + "Recall PlaceCall AnswerCall EndCall RequestFloor ReleaseFloor Audio ConnectAudio AcknowledgeEmergency SendMessage MarkRead " +
		"UpdateMonitorList MonitorConsole StopMonitoringConsole CreatePatch DeletePatch Regroup DeleteDynamicGroup " +
		"SendOrder DeclineFieldMessage CancelSendQueueEntry SendFile ChallengeIdentity "
	for role, allowed := range map[string]string{
		"auditor":       everybody + reading + "Replay ExportRecords PlaceHold ReleaseHold",
		"administrator": everybody + "CreateElement UpdateElement DeleteElement ArrangeElements ImportDirectory ExportDirectory SwitchOver ReloadSite DeleteDirectoryEntry ListUsers CreateUser UpdateUser DeleteUser ListLogins RevokeLogin CreateToken",
		"dispatcher":    everybody + dispatching,
		"supervisor":    everybody + dispatching + "ArrangeElements OpenIncident CloseIncident Replay PlaceHold ReleaseHold",
	} {
		s.ctl("users add " + role + " --role " + role)
		api, token := s.loginAs(role, 0), s.tokenOf(role)
		for _, method := range everyMethod() {
			name := method[strings.LastIndex(method, "/")+1:]
			if name == "Login" || name == "Logout" {
				continue
			}
			err := invokeEmpty(t, api.Conn, method)
			if denied := status.Code(err) == codes.PermissionDenied; denied == slices.Contains(strings.Fields(allowed), name) {
				t.Errorf("%s calling %s gets %v", role, name, err)
			}
			if code := s.invokeOverHTTP(token, method); (code == codes.PermissionDenied) == slices.Contains(strings.Fields(allowed), name) {
				t.Errorf("%s calling %s over HTTP gets %v", role, name, code)
			}
		}
	}
	contains(t, s.ctlFails("monitor --user auditor"), "dispatcher", "(no_right)")
	s.ctl("users delete administrator")
	contains(t, s.ctlFails("users set admin --role supervisor"), "the only administrator")
}

func TestAUserLearnsNothingOfAnotherLine(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines\n1800001,1\n2800001,2\n2800002,2\n")
	s.load(directory.Radios, "number\n1000009\n2000009\n")
	s.load(directory.Stations, "line,station,name\n1,1,甲\n2,1,2000000\n")
	s.ctl("users add ann --role dispatcher --see line:1")
	ann, admin, ctx := s.sitAs("ann", 9000001), s.sit(9000002), t.Context()

	// Line 2 does everything, and line 1 last of all.
	check(t, s.lines[2].SetTrains(wire.Train{Unit: 7, ServiceNumber: "2000000"}))
	s.lines[2].SetConsole(77, 2800001)
	must(admin.MonitorConsole(ctx, &pb.MonitorConsoleRequest{Line: 2, Console: 77}))(t)
	must(admin.UpdateMonitorList(ctx, &pb.UpdateMonitorListRequest{Add: []uint32{2800002}}))(t)
	must(admin.OpenIncident(ctx, &pb.OpenIncidentRequest{Name: "2000000", Lines: []uint32{2}}))(t)
	must(admin.CreatePatch(ctx, &pb.CreatePatchRequest{Groups: []uint32{2800001, 2800002}}))(t)
	must(admin.Regroup(ctx, &pb.RegroupRequest{Add: []uint32{2000002}}))(t)
	secret := must(admin.SendMessage(ctx, &pb.SendMessageRequest{Targets: client.Numbers(2000001), Content: text("x")}))(t).GetMessages()[0]
	s.awaitLegs(2800001, 2)
	check(t, s.lines[2].Talk(ctx, simline.Burst{Radio: 2000001, Group: 2800001, PCM: tones(700), Emergency: true}))
	check(t, s.lines[2].Send(simline.Text{From: 2000001, To: 9000100, Body: "y"}))
	until(t, admin, "the text arrives", func() bool {
		return admin.Latest(func(e *pb.Event) bool { return e.GetMessage().GetText() == "y" }) != nil
	})
	check(t, s.lines[1].SetTrains(wire.Train{Unit: 7, ServiceNumber: "1000000"}))
	until(t, ann, "her own train shows", func() bool {
		return ann.Latest(func(e *pb.Event) bool { return len(e.GetTrains().GetTrains()) > 0 }) != nil
	})

	learn := func(seat *client.Seat) (all []string) {
		note := func(message proto.Message, err error) {
			check(t, err)
			all = append(all, prototext.Format(message))
		}
		var events []string
		seat.Latest(func(e *pb.Event) bool { events = append(events, prototext.Format(e)); return false })
		all = append(all, strings.Join(events, ""))
		watching, stop := context.WithCancel(ctx)
		defer stop()
		note(must(seat.Watch(watching, &pb.WatchRequest{}))(t).Recv())
		note(must(seat.ListRadios(ctx, &pb.ListRadiosRequest{}))(t).Recv())
		note(seat.FindRadios(ctx, &pb.FindRadiosRequest{}))
		note(seat.ListLines(ctx, &pb.ListLinesRequest{}))
		note(seat.ListTrains(ctx, &pb.ListTrainsRequest{}))
		note(seat.ListActivity(ctx, &pb.ListActivityRequest{}))
		note(seat.ListGroups(ctx, &pb.ListGroupsRequest{}))
		note(seat.ListStations(ctx, &pb.ListStationsRequest{}))
		note(seat.ListIncidents(ctx, &pb.ListIncidentsRequest{}))
		note(seat.ListCalls(ctx, &pb.ListCallsRequest{}))
		note(seat.ListEmergencies(ctx, &pb.ListEmergenciesRequest{}))
		note(seat.ListMessages(ctx, &pb.ListMessagesRequest{}))
		note(seat.ListHearing(ctx, &pb.ListHearingRequest{}))
		note(seat.ListMonitoredConsoles(ctx, &pb.ListMonitoredConsolesRequest{}))
		note(seat.ListPatches(ctx, &pb.ListPatchesRequest{}))
		note(seat.ListDynamicGroups(ctx, &pb.ListDynamicGroupsRequest{}))
		return all
	}
	ofLine2 := func(answer string) bool {
		return slices.ContainsFunc([]string{" 200000", `"200000`, " 280000", "Line 2"}, func(mark string) bool { return strings.Contains(answer, mark) })
	}
	hers := learn(ann)
	for i, whole := range learn(admin) {
		if !ofLine2(whole) || ofLine2(hers[i]) {
			t.Errorf("answer %d is, for admin:\n%s\nand for ann:\n%s", i, whole, hers[i])
		}
	}
	_, err := ann.GetMessage(ctx, &pb.GetMessageRequest{MessageId: secret.GetId()})
	refused(t, err, "not_found")
	hears(t, "ann", ann.Heard(everything))
}

func TestAChangeOfRightsReachesThoseLoggedIn(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines,ready\n1800001,1,yes\n")
	s.ctl("users add ann --role dispatcher")
	ann := s.sitAs("ann", 9000001)
	must(ann.UpdateMonitorList(t.Context(), &pb.UpdateMonitorListRequest{Add: []uint32{1800001}}))(t)
	events := must(s.loginAs("ann", 0).Watch(t.Context(), &pb.WatchRequest{}))(t)
	must(events.Recv())(t)
	s.awaitLegs(1800001, 1)
	s.talk(1, 1800001, 700)
	awaitHears(t, "ann", func() []int16 { return ann.Heard(everything) }, 700)

	contains(t, s.ctl("users set ann --see line:2"), "line:2  all")
	s.talk(1, 1800001, 1000)
	snapshot := &pb.WatchResponse{}
	for !snapshot.GetSnapshotBegins() {
		snapshot = must(events.Recv())(t)
	}
	if text := prototext.Format(snapshot); !strings.Contains(text, "Line 2") || strings.Contains(text, "Line 1") {
		t.Errorf("the new snapshot is %s", text)
	}
	_, err := ann.RequestFloor(t.Context(), &pb.RequestFloorRequest{Groups: []uint32{1800001}})
	refused(t, err, "no_right")

	s.ctl("users set ann --see all")
	s.talk(1, 1800001, 1300)
	awaitHears(t, "ann", func() []int16 { return ann.Heard(everything) }, 700, 1300)

	s.ctl("users set ann --disabled")
	refused(t, ann.Until(t.Context(), func() bool { return false }), "not_logged_in")
	testenv.Eventually(t, "her desk is unattended", func() bool { return len(s.Core.Snapshot(switching.DeskTopic).Desks) == 0 })
	contains(t, s.ctlFails("lines --user ann"), "wrong user or password")
}
