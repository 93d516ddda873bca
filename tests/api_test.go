package tests

import (
	"context"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func text(body string) *pb.SendMessageRequest_Text { return &pb.SendMessageRequest_Text{Text: body} }

func everyMethod() (names []string) {
	protoregistry.GlobalFiles.RangeFilesByPackage("crossline.v1", func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			service := file.Services().Get(i)
			for j := range service.Methods().Len() {
				names = append(names, "/"+string(service.FullName())+"/"+string(service.Methods().Get(j).Name()))
			}
		}
		return true
	})
	return names
}

// invokeEmpty sends an empty request to a method of any kind, and returns the error of its first answer.
func invokeEmpty(t *testing.T, conn *grpc.ClientConn, method string) error {
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	stream := must(conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method))(t)
	_ = stream.SendMsg(&emptypb.Empty{})
	_ = stream.CloseSend()
	return stream.RecvMsg(&emptypb.Empty{})
}

func TestEveryCallNeedsALogin(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	conn := must(grpc.NewClient(s.Listen.GRPC.String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy()))(t)
	defer conn.Close()
	methods := everyMethod()
	if len(methods) < 20 {
		t.Fatalf("found only %v", methods)
	}
	for _, method := range methods {
		if err := invokeEmpty(t, conn, method); status.Code(err) != codes.Unauthenticated {
			t.Errorf("%s answers a stranger with %v", method, err)
		}
		for _, token := range []string{"", "forged"} {
			if code := s.invokeOverHTTP(token, method); code != codes.Unauthenticated {
				t.Errorf("%s answers a stranger's browser with %v", method, code)
			}
		}
	}
}

func TestLoginsOutliveARestartAndEndWithThePassword(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	first := s.login(0)
	s.restart()
	events := must(first.Watch(t.Context(), &pb.WatchRequest{}, grpc.WaitForReady(true)))(t)
	must(events.Recv())(t)

	second := s.login(0)
	_, err := second.ChangePassword(t.Context(), &pb.ChangePasswordRequest{OldPassword: password, NewPassword: "short"})
	refused(t, err, "weak_password")
	must(second.ChangePassword(t.Context(), &pb.ChangePasswordRequest{OldPassword: password, NewPassword: "另一个足够长的口令"}))(t)
	for err = nil; err == nil; {
		_, err = events.Recv()
	}
	refused(t, err, "not_logged_in")
	must(second.ListLines(t.Context(), &pb.ListLinesRequest{}))(t)
	_, err = client.Dial(t.Context(), client.Options{Server: s.Listen.GRPC.String(), User: "admin", Password: password})
	refused(t, err, "wrong_password")
}

// readUntilService returns the cursor after a train's event, and whether a snapshot came before it.
func readUntilService(t *testing.T, api *client.Client, after *pb.Cursor, service string) (cursor *pb.Cursor, services []string, snapshot bool) {
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	stream := must(api.Watch(ctx, &pb.WatchRequest{After: after}, grpc.WaitForReady(true)))(t)
	for cursor == nil || len(services) == 0 || services[len(services)-1] != service {
		response := must(stream.Recv())(t)
		cursor, snapshot = response.GetCursor(), snapshot || response.GetSnapshotBegins()
		for _, event := range response.GetEvents() {
			for _, train := range event.GetTrains().GetTrains() {
				services = append(services, train.GetServiceNumber())
			}
		}
	}
	return cursor, services, snapshot
}

func TestWatchResumesAndKnowsARestart(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	api := s.login(0)
	move := func(service string) { check(t, s.lines[1].MoveTrain(wire.Train{Unit: 7, ServiceNumber: service})) }
	move("A")
	cursor, _, snapshot := readUntilService(t, api, nil, "A")
	if !snapshot {
		t.Error("a new watch began without a snapshot")
	}
	move("B")
	move("C")
	cursor, services, snapshot := readUntilService(t, api, cursor, "C")
	if got := strings.Join(services, ""); got != "BC" || snapshot {
		t.Errorf("resuming gave %q, and a snapshot: %v", got, snapshot)
	}
	s.restart()
	after, _, snapshot := readUntilService(t, api, cursor, "C")
	if !snapshot || after.GetEpoch() == cursor.GetEpoch() {
		t.Errorf("after a restart the epoch went from %d to %d, with a snapshot: %v", cursor.GetEpoch(), after.GetEpoch(), snapshot)
	}
}

func TestAHuntNumberRingsBothDesksAndAudioGoesBothWays(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	first, second := s.sit(9000001), s.sit(9000002)
	answered := make(chan *simline.Call, 1)
	go func() {
		call, err := s.lines[2].Dial(t.Context(), simline.Setup{From: 2000001, To: 9000100})
		if err != nil {
			t.Error(err)
		}
		answered <- call
	}()
	for _, seat := range []*client.Seat{first, second} {
		until(t, seat, "it rings", func() bool { return seat.Ringing().GetToName() == "NOC" })
	}
	id := second.Ringing().GetId()
	must(second.AnswerCall(t.Context(), &pb.AnswerCallRequest{CallId: id}))(t)
	_, err := first.AnswerCall(t.Context(), &pb.AnswerCallRequest{CallId: id})
	refused(t, err, "not_found")

	radio := <-answered
	go func() { _ = radio.Talk(t.Context(), tones(700, 1000)) }()
	check(t, second.Say(t.Context(), id, tones(1300, 1600)))
	awaitHears(t, "the desk", func() []int16 {
		return second.Heard(func(frame *pb.AudioResponse) bool { return frame.GetTalker() == 2000001 && frame.GetCallId() == id })
	}, 700, 1000)
	s.hears(2, 2000001, 1300, 1600)
	hears(t, "the other desk", first.Heard(everything))

	must(second.EndCall(t.Context(), &pb.EndCallRequest{CallId: id}))(t)
	testenv.Eventually(t, "the radio's call ends", func() bool { return s.lines[2].CallOf(2000001) == nil })
}

func TestDesksContendForAGroupsFloor(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines\n8000001,1 2 3\n")
	first, second := s.sit(9000001), s.sit(9000002)
	id := must(first.PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(8000001)}))(t).GetCalls()[0].GetId()
	must(second.PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(8000001)}))(t)
	s.awaitLegs(8000001, 1, 2, 3)

	check(t, second.Say(t.Context(), id, tones(2500))) // without the floor
	must(first.RequestFloor(t.Context(), &pb.RequestFloorRequest{CallIds: []string{id}}))(t)
	_, err := second.RequestFloor(t.Context(), &pb.RequestFloorRequest{CallIds: []string{id}})
	refused(t, err, "floor_held")
	if queued := must(second.RequestFloor(t.Context(), &pb.RequestFloorRequest{CallIds: []string{id}, Queue: true}))(t); queued.GetFloors()[0].GetQueuePosition() != 1 {
		t.Errorf("queued at %d", queued.GetFloors()[0].GetQueuePosition())
	}
	check(t, first.Say(t.Context(), id, tones(700)))
	until(t, second, "the second desk has the floor", func() bool { return second.Call(id).GetTalker().GetNumber() == 9000002 })
	check(t, second.Say(t.Context(), id, tones(1000)))
	for line := range s.lines {
		s.hears(line, 8000001, 700, 1000)
	}
	awaitHears(t, "the first desk", func() []int16 { return first.Heard(everything) }, 1000)
	hears(t, "the second desk", second.Heard(everything), 700)

	must(first.RequestFloor(t.Context(), &pb.RequestFloorRequest{CallIds: []string{id}}))(t)
	must(first.ReleaseFloor(t.Context(), &pb.ReleaseFloorRequest{CallIds: []string{id}}))(t)
	must(second.RequestFloor(t.Context(), &pb.RequestFloorRequest{CallIds: []string{id}}))(t)
	second.Leave()
	s.awaitTalker(8000001, 0)
}

func TestAudioInG711AndBadAudio(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	seat := s.sit(9000001)
	api := s.login(9000001)
	events := must(api.Watch(t.Context(), &pb.WatchRequest{}))(t)
	must(events.Recv())(t)
	audio := must(api.Audio(t.Context()))(t)
	check(t, audio.Send(&pb.AudioRequest{Encoding: pb.Encoding_ENCODING_MULAW}))
	must(audio.Recv())(t)
	refused(t, seat.Until(t.Context(), func() bool { return false }), "replaced")

	must(api.PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(1000001)}))(t)
	testenv.Eventually(t, "the radio answers", func() bool { return s.call(1000001).State == switching.CallActive })
	for range 2 {
		check(t, audio.Send(&pb.AudioRequest{Audio: sound.MuLaw.Encode(nil, tones(700)[:1600])}))
	}
	s.hears(1, 1000001, 700)
	check(t, s.lines[1].CallOf(1000001).Talk(t.Context(), tones(1000)))
	var heard []int16
	for len(heard) < len(tones(1000)) {
		heard = sound.MuLaw.Decode(heard, must(audio.Recv())(t).GetAudio())
	}
	hears(t, "the desk", heard, 1000)

	check(t, audio.Send(&pb.AudioRequest{Audio: make([]byte, 1601)}))
	_, err := audio.Recv()
	refused(t, err, "invalid")
}

func TestMessagesBetweenADeskAndRadios(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	check(t, s.lines[1].Send(simline.Text{From: 1000001, To: 9000100, Body: "请求支援"}))
	testenv.Eventually(t, "it is held", func() bool { return len(s.Core.Snapshot(switching.MessageTopic).Messages) == 1 })
	seat := s.sit(9000002)
	waiting := seat.Latest(func(e *pb.Event) bool { return e.GetMessage() != nil }).GetMessage()
	if waiting.GetText() != "请求支援" || waiting.GetState() != pb.DeliveryState_DELIVERY_STATE_DELIVERED {
		t.Fatalf("the snapshot has %v", waiting)
	}
	receipts := func(want wire.ReceiptResult) {
		testenv.Eventually(t, "the radio has its receipt", func() bool {
			got := s.lines[1].Receipts(1000001)
			return len(got) > 0 && got[len(got)-1].Result == want
		})
	}
	receipts(wire.ReceiptReceived)
	s.restart()
	seat = s.sit(9000002)
	must(seat.MarkRead(t.Context(), &pb.MarkReadRequest{MessageId: waiting.GetId()}))(t)
	receipts(wire.ReceiptRead)

	long := strings.Repeat("疏散", 50)
	sent := must(seat.SendMessage(t.Context(), &pb.SendMessageRequest{Targets: client.Numbers(3000001), Content: text(long)}))(t).GetMessages()[0]
	until(t, seat, "it is read", func() bool {
		return seat.Latest(func(e *pb.Event) bool { return e.GetMessage().GetId() == sent.GetId() }).GetMessage().GetState() == pb.DeliveryState_DELIVERY_STATE_READ
	})
	if parts := s.lines[3].Texts(3000001); len(parts) != 2 || parts[0].Body+parts[1].Body != long || parts[0].From != 9000002 {
		t.Errorf("the radio got %v", parts)
	}
	page := must(seat.ListMessages(t.Context(), &pb.ListMessagesRequest{PageSize: 1}))(t)
	last := must(seat.ListMessages(t.Context(), &pb.ListMessagesRequest{PageToken: page.GetNextPageToken()}))(t)
	if page.GetMessages()[0].GetId() != sent.GetId() || len(last.GetMessages()) != 1 || last.GetMessages()[0].GetId() != waiting.GetId() {
		t.Errorf("the pages are %v and %v", page, last)
	}
}

func TestRefusalsNameTheirReason(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	ctx, seat := t.Context(), s.sit(9000001)
	second := func(_ any, err error) error { return err }
	refused(t, second(s.login(0).PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(1000001)})), "no_desk")
	refused(t, second(s.login(9000002).PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(1000001)})), "unreachable")
	refused(t, second(seat.PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(7000001)})), "unknown_number")
	refused(t, second(seat.PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(1<<24 + 1000001)})), "unknown_number")
	refused(t, second(seat.PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(1000001), Priority: 256})), "invalid")
	refused(t, second(seat.EndCall(ctx, &pb.EndCallRequest{CallId: "seven"})), "invalid")
	refused(t, second(seat.EndCall(ctx, &pb.EndCallRequest{CallId: "1-7"})), "not_found")
	refused(t, second(seat.SendMessage(ctx, &pb.SendMessageRequest{Targets: client.Numbers(1000001), Content: text(strings.Repeat("水", 1001))})), "invalid")
	refused(t, second(seat.ImportDirectory(ctx, &pb.ImportDirectoryRequest{Table: pb.Table_TABLE_GROUPS, File: []byte("number,lines\n1,9")})), "bad_file")
	if got := testenv.Faults(t, s.Metrics, "unknown_number"); got != 2 {
		t.Errorf("%d unknown numbers were counted, want 2", got)
	}
}

func TestAConsoleThatStopsReadingDisturbsNobody(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	must(s.login(9000002).Watch(t.Context(), &pb.WatchRequest{}))(t) // and never reads
	seat := s.sit(9000001)
	// More than gRPC's windows can buffer.
	for range 8000 {
		_, _, err := s.Core.DispatchMessage(switching.Operator{User: "admin", Desk: 9000001}, []switching.Target{{Number: 9000002}}, switching.Submission{Text: strings.Repeat("水", 1000)})
		check(t, err)
	}
	id := must(seat.PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(1000001)}))(t).GetCalls()[0].GetId()
	until(t, seat, "the radio answers", func() bool { return seat.Call(id).GetState() == pb.CallState_CALL_STATE_ACTIVE })
	check(t, seat.Say(t.Context(), id, tones(700)))
	s.hears(1, 1000001, 700)
	testenv.Eventually(t, "the stalled desk is let go", func() bool { return len(s.Core.Snapshot(switching.DeskTopic).Desks) == 1 })
	testenv.Eventually(t, "it is counted", func() bool { return testenv.Faults(t, s.Metrics, "reader_stalled") == 1 })
}
