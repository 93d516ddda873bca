package accept

import (
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// The tests of clause 7.3.1, in which the desk commands several lines.

var deskCalls = test{
	"11.1.6", "多线路个呼 Individual calls with the desk",
	"The desk calls a radio of each line and is called by it, in half and in full duplex.",
	func(t *trial) {
		t.command()
		for _, side := range t.sides() {
			for _, halfDuplex := range []bool{true, false} {
				t.individualCall(t.Desk, side.Radio, halfDuplex)
				t.individualCall(side.Radio, t.Desk, halfDuplex)
			}
		}
	},
}

var deskGroupCalls = test{
	"11.1.7", "多线路组呼 Group calls from the desk",
	"The desk calls a group of each line, where a radio replies, and then a group that is on both.",
	func(t *trial) {
		t.command()
		t.tuneToOwnLines()
		for _, side := range t.sides() {
			t.place(&pb.PlaceCallRequest{Targets: client.Numbers(side.Group)})
			t.say(t.Desk, group(side.Group), side.Radio, side.SecondRadio)
			t.say(side.Radio, group(side.Group), t.Desk, side.SecondRadio)
			t.leaveCalls()
		}
		t.tuneToSharedGroup()
		t.place(&pb.PlaceCallRequest{Targets: client.Numbers(t.SharedGroup)})
		t.say(t.Desk, group(t.SharedGroup), t.Open.Radio, t.Closed.Radio)
	},
}

var multiSelect = test{
	"11.1.8", "多选组呼 Multi-select",
	"The desk talks to a group of each line at once. Each group's reply must reach the desk, and not the other group.",
	func(t *trial) {
		t.command()
		t.tuneToOwnLines()
		both, _ := t.place(&pb.PlaceCallRequest{Targets: client.Numbers(t.Open.Group, t.Closed.Group)})
		t.say(t.Desk, both, t.Open.Radio, t.Open.SecondRadio, t.Closed.Radio, t.Closed.SecondRadio)
		for _, side := range t.sides() {
			t.say(side.Radio, group(side.Group), t.Desk, side.SecondRadio)
		}
	},
}

var regrouping = test{
	"11.1.9", "动态重组 Dynamic regrouping",
	"The desk puts two radios of the open line, which are on different groups, in a temporary group and calls it. Deleting it must put them back.",
	func(t *trial) {
		t.command()
		a, b := t.Open.Radio, t.Open.SecondRadio
		t.tune(t.Open.Group, a)
		t.tune(t.Open.SecondGroup, b)
		made := request(t, t.seat.Regroup, &pb.RegroupRequest{Name: incidentName, Add: []uint32{a, b}}).GetGroup().GetNumber()
		disband := t.undo(fmt.Sprintf("delete dynamic group %d", made), func() {
			request(t, t.seat.DeleteDynamicGroup, &pb.DeleteDynamicGroupRequest{Number: made})
			t.await("the line has taken the radios out", func() bool { return len(t.regroupings(made)) == 0 })
		})
		t.await("the line has regrouped both radios", func() bool {
			done := 0
			for _, r := range t.regroupings(made) {
				require(r.GetState() != pb.RegroupState_REGROUP_STATE_FAILED, "radio %d was not regrouped: %s", r.GetRadio(), r.GetDetail())
				if r.GetState() == pb.RegroupState_REGROUP_STATE_REGROUPED {
					done++
				}
			}
			return done == 2
		})
		t.saw("the line confirmed that radios %d and %d are in group %d", a, b, made)
		t.say(t.Desk, group(made), a, b)
		t.say(a, group(made), t.Desk, b)
		disband()
		t.saw("the line confirmed that they are out of it")
		t.say(t.Desk, group(t.Open.Group), a)
	},
}

func (t *trial) regroupings(group uint32) []*pb.Regrouping {
	all := request(t, t.seat.ListDynamicGroups, &pb.ListDynamicGroupsRequest{}).GetRegroupings()
	return slices.DeleteFunc(all, func(r *pb.Regrouping) bool { return r.GetGroup() != group })
}

var patching = test{
	"11.1.10", "组派接 Patching",
	"The desk patches two groups of the open line and calls the patch. The groups must hear each other, and be apart again once it is deleted.",
	func(t *trial) {
		t.command()
		a, b := t.Open.Radio, t.Open.SecondRadio
		t.tune(t.Open.Group, a)
		t.tune(t.Open.SecondGroup, b)
		groups := []uint32{t.Open.Group, t.Open.SecondGroup}
		patch := request(t, t.seat.CreatePatch, &pb.CreatePatchRequest{Name: incidentName, Groups: groups}).GetPatch().GetNumber()
		unpatch := t.undo(fmt.Sprintf("delete patch %d", patch), func() { request(t, t.seat.DeletePatch, &pb.DeletePatchRequest{Number: patch}) })
		t.saw("patch %d joins %s", patch, list("group", groups))
		on, _ := t.place(&pb.PlaceCallRequest{Targets: client.Numbers(patch)})
		t.say(t.Desk, on, a, b)
		t.say(a, group(t.Open.Group), t.Desk, b)
		t.leaveCalls()
		unpatch()
		t.saw("the patch was deleted")
		t.say(t.Desk, group(t.Open.Group), a)
	},
}

var deskTexts = test{
	"11.1.11", "短数据传输 Short data with the desk",
	"The desk writes to a radio of each line, in Chinese and English, and the radio replies.",
	func(t *trial) {
		t.command()
		for _, side := range t.sides() {
			t.text(t.Desk, side.Radio, side.Radio)
			t.text(side.Radio, t.Desk)
		}
	},
}
