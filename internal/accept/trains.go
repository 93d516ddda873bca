package accept

import (
	"fmt"
	"slices"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var trainCalls = test{
	"11.1.13", "车次号/车组号/上下行呼叫 Calls to trains",
	"On each line the desk calls the up trains, the down trains, a train by its service number and a train by its unit number.",
	func(t *trial) {
		check(t.field.consent(t.ctx, fmt.Sprintf("call every up and every down train of lines %d and %d, and send them a tone", t.Open.Line, t.Closed.Line)))
		t.command()
		for _, side := range t.sides() {
			up, down := t.train(side.Line, side.Up.Unit), t.train(side.Line, side.Down.Unit)
			require(up.GetDirection() == pb.Direction_DIRECTION_UP, "the up train is not going up: %s", describe(up))
			require(down.GetDirection() == pb.Direction_DIRECTION_DOWN, "the down train is not going down: %s", describe(down))
			call := func(whom string, target *pb.Target, cab uint32) {
				t.saw("calling %s of line %d", whom, side.Line)
				target.Line = side.Line
				t.say(t.Desk, t.callTrains(&pb.PlaceCallRequest{Targets: []*pb.Target{target}, HalfDuplex: true}, cab), cab)
				t.leaveTrains(cab)
			}
			call("the up trains", trains(pb.TrainSet_TRAIN_SET_UP, side.Line), side.Up.Cab)
			call("the down trains", trains(pb.TrainSet_TRAIN_SET_DOWN, side.Line), side.Down.Cab)
			call(fmt.Sprintf("service %q", up.GetServiceNumber()), &pb.Target{Who: &pb.Target_ServiceNumber{ServiceNumber: up.GetServiceNumber()}}, side.Up.Cab)
			call(fmt.Sprint("unit ", down.GetUnit()), &pb.Target{Who: &pb.Target_Unit{Unit: down.GetUnit()}}, side.Down.Cab)
		}
	},
}

var broadcasts = test{
	"11.1.15", "跨线路广播 Broadcasts to trains",
	"The desk broadcasts to one train of the open line, whose driver must be unable to talk back, and then to all trains of both lines.",
	func(t *trial) {
		check(t.field.consent(t.ctx, fmt.Sprintf("broadcast a tone to every train of lines %d and %d", t.Open.Line, t.Closed.Line)))
		t.command()
		cab := t.Open.Up.Cab
		one := []*pb.Target{{Who: &pb.Target_Unit{Unit: t.Open.Up.Unit}, Line: t.Open.Line}}
		on := t.callTrains(&pb.PlaceCallRequest{Targets: one, Broadcast: true}, cab)
		t.say(t.Desk, on, cab)
		reply := t.startTalking(cab, on)
		check(t.field.checkSilenced(t.ctx, cab))
		t.expect(reply)
		t.stopTalking(reply)
		t.leaveTrains(cab)

		cabs := []uint32{t.Open.Up.Cab, t.Open.Down.Cab, t.Closed.Up.Cab, t.Closed.Down.Cab}
		all := []*pb.Target{trains(pb.TrainSet_TRAIN_SET_ALL, t.Open.Line), trains(pb.TrainSet_TRAIN_SET_ALL, t.Closed.Line)}
		t.say(t.Desk, t.callTrains(&pb.PlaceCallRequest{Targets: all, Broadcast: true}, cabs...), cabs...)
		t.leaveTrains(cabs...)
	},
}

func trains(set pb.TrainSet, line uint32) *pb.Target {
	return &pb.Target{Who: &pb.Target_Trains{Trains: set}, Line: line}
}

// callTrains places a call, which the server makes to groups or to each cab, and has the cabs answer.
func (t *trial) callTrains(order *pb.PlaceCallRequest, cabs ...uint32) channel {
	mark := t.mark()
	on, calls := t.place(order)
	for _, call := range calls {
		require(call.GetIsGroup() || slices.Contains(cabs, call.GetTo()), "the server called radio %d, and not %s", call.GetTo(), list("radio", cabs))
	}
	check(t.field.answer(t.ctx, cabs))
	for _, call := range calls {
		if !call.GetIsGroup() {
			t.awaitAnswer(fmt.Sprint("the call to ", call.GetTo()), mark, func(c *pb.Call) bool { return c.GetId() == call.GetId() })
		}
	}
	return on
}

func (t *trial) leaveTrains(cabs ...uint32) {
	t.leaveCalls()
	check(t.field.hangUp(t.ctx, cabs))
}
