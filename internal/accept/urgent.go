package accept

import (
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var emergencies = test{
	"11.1.12", "通话组紧急呼叫 Emergency group calls",
	"On each line the desk, and then a radio, makes an emergency call to a group. Each must be heard, and must alert a second desk.",
	func(t *trial) {
		check(t.field.consent(t.ctx, "raise four emergencies, which alert every dispatcher and can cut off other calls"))
		second := must(sit(t.ctx, t.login, t.SecondDesk))
		t.undo("leave the second desk", func() { leave(second) })
		for _, side := range t.sides() {
			// The second group and radio, since calls to them rank as emergencies for a minute afterwards.
			on := channel{group: side.SecondGroup, emergency: true}
			t.tune(on.group, side.Radio, side.SecondRadio)

			acknowledge := t.expectAlert(second, t.Desk, on.group)
			call, _ := t.place(&pb.PlaceCallRequest{Targets: client.Numbers(on.group), Emergency: true})
			acknowledge()
			t.say(t.Desk, call, side.Radio, side.SecondRadio)
			t.leaveCalls()

			stop := t.monitor(on.group)
			acknowledge = t.expectAlert(second, side.SecondRadio, on.group)
			radio := t.startTalking(side.SecondRadio, on)
			acknowledge() // before it escalates
			t.expect(radio, t.Desk, side.Radio)
			t.stopTalking(radio)
			stop()
		}
	},
}

// expectAlert returns a step that waits for an emergency to alert a desk, and acknowledges it there.
// It touches no emergency but the test's own, which is acknowledged even if the test is cut short.
func (t *trial) expectAlert(at *client.Seat, from, to uint32) (acknowledge func()) {
	mark := t.mark()
	sounding := func(e *pb.Emergency) bool {
		return e.GetFrom() == from && e.GetTo() == to && e.GetAcknowledgeTime() == nil
	}
	silence := t.undo(fmt.Sprintf("acknowledge the emergency of %d", from), func() {
		for _, e := range request(t, at.ListEmergencies, &pb.ListEmergenciesRequest{}).GetEmergencies() {
			if sounding(e) {
				e = request(t, at.AcknowledgeEmergency, &pb.AcknowledgeEmergencyRequest{EmergencyId: e.GetId()}).GetEmergency()
				t.saw("emergency %s, from %d to %d, was acknowledged by %s at desk %d", e.GetId(), from, to, e.GetAcknowledgedBy(), e.GetAcknowledgedAtDesk())
			}
		}
	})
	return func() {
		t.await(fmt.Sprintf("the emergency of %d alerts desk %d", from, at.Desk), func() bool {
			return at.Latest(func(e *pb.Event) bool { return e.GetSequence() > mark && sounding(e.GetEmergency()) }) != nil
		})
		t.saw("desk %d was alerted", at.Desk)
		silence()
	}
}

var bargeIn = test{
	"11.1.14", "调度强插 Barge-in",
	"On each line the desk breaks in on a radio that is talking in a group, and the group must work as before when the desk stops. " +
		"The open line's talker must be cut off and hear the desk. The closed line's cannot be, and the desk must be told so.",
	func(t *trial) {
		t.command()
		t.tuneToOwnLines()
		for _, side := range t.sides() {
			t.monitor(side.Group)
			radio := t.startTalking(side.Radio, group(side.Group))
			t.expect(radio, t.Desk, side.SecondRadio)

			desk := t.startTalking(t.Desk, channel{group: side.Group, bargeIn: true}, side.SecondRadio)
			floor := desk.floors[0]
			require(floor.GetQueuePosition() == 0, "the desk was not given the floor at once")
			if slices.Contains(floor.GetUnconfirmedLines(), side.Line) {
				require(side == t.Closed, "the server cannot stop a radio on line %d, which is an open one", side.Line)
				t.saw("the desk took the floor, and was told that a radio on line %d may still be transmitting", side.Line)
				t.expect(desk, side.SecondRadio)
			} else {
				check(t.field.checkSilenced(t.ctx, side.Radio))
				t.saw("the desk took the floor, and radio %d was cut off", side.Radio)
				t.expect(desk, side.Radio, side.SecondRadio)
			}
			t.release(radio)
			t.stopTalking(desk)
			t.say(side.SecondRadio, group(side.Group), t.Desk, side.Radio)
		}
	},
}
