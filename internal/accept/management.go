package accept

import (
	"context"
	"slices"
	"strings"

	reflection "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/protobuf/proto"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// The tests of records, recordings and network management.

var records = test{
	"11.1.17", "信息记录 Records",
	"A radio of each line and the desk each make a group call, and send a text and a status. The server must have a record of each.",
	func(t *trial) {
		t.command()
		var sent []*pb.Message
		for _, side := range t.sides() {
			sent = append(sent, t.text(side.Radio, t.Desk), t.text(t.Desk, side.Radio, side.Radio))
			sent = append(sent, t.status(side.Radio, t.Desk), t.status(t.Desk, side.Radio))
		}
		kept := request(t, t.seat.ListMessages, &pb.ListMessagesRequest{PageSize: 500}).GetMessages()
		for _, m := range sent {
			require(slices.ContainsFunc(kept, func(k *pb.Message) bool { return proto.Equal(gist(k), gist(m)) }), "there is no true record of message %s", m.GetId())
		}
		t.saw("all %d texts and statuses are on record", len(sent))
		t.groupCallsBothWays()
		t.lookUp("records of calls that have ended", "Record")
	},
}

// gist is what stays the same in a message as it is delivered.
func gist(m *pb.Message) *pb.Message {
	return &pb.Message{Id: m.GetId(), From: m.GetFrom(), To: m.GetTo(), Text: m.GetText(), Status: m.Status}
}

var recordings = test{
	"11.1.18", "录音 Recordings",
	"The desk and a radio of each line make group calls. The server must have their audio, and the lines' own recordings.",
	func(t *trial) {
		t.command()
		t.groupCallsBothWays()
		t.lookUp("recordings", "Record")
	},
}

// groupCallsBothWays makes an incoming and an outgoing group call on each line.
func (t *trial) groupCallsBothWays() {
	t.tuneToOwnLines()
	for _, side := range t.sides() {
		t.monitor(side.Group)
		t.say(side.Radio, group(side.Group), t.Desk, side.SecondRadio)
		t.say(t.Desk, group(side.Group), side.Radio, side.SecondRadio)
	}
}

var networkManagement = test{
	"11.1.19", "网管 Network management",
	"A network element is added and removed, and its alarms and performance figures must be shown.",
	func(t *trial) { t.lookUp("network elements", "Element") },
}

// lookUp fails the test for want of something that this program's API does not have. It asks the
// server for its services, to tell whether that lacks it too or is a newer version.
func (t *trial) lookUp(what, inServiceName string) {
	ctx, cancel := context.WithTimeout(t.ctx, requestLimit)
	defer cancel()
	stream := must(reflection.NewServerReflectionClient(t.seat.Conn).ServerReflectionInfo(ctx))
	check(stream.Send(&reflection.ServerReflectionRequest{MessageRequest: &reflection.ServerReflectionRequest_ListServices{}}))
	for _, service := range must(stream.Recv()).GetListServicesResponse().GetService() {
		require(!strings.Contains(service.GetName(), inServiceName), "this version cannot read %s from the server's %s", what, service.GetName())
	}
	require(false, "the server's API has no service for %s", what)
}
