package accept

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// tune selects a group on those of some radios that are not on it yet.
func (t *trial) tune(group uint32, radios ...uint32) {
	radios = slices.DeleteFunc(radios, func(radio uint32) bool { return t.selected[radio] == group })
	if len(radios) > 0 {
		check(t.field.selectGroup(t.ctx, group, radios))
	}
	for _, radio := range radios {
		t.selected[radio] = group
	}
}

// tuneToOwnLines puts both radios of each line on that line's group.
func (t *trial) tuneToOwnLines() {
	for _, side := range t.sides() {
		t.tune(side.Group, side.Radio, side.SecondRadio)
	}
}

// tuneToSharedGroup puts each line's first radio on the shared group, and its second elsewhere.
func (t *trial) tuneToSharedGroup() {
	t.tune(t.SharedGroup, t.Open.Radio, t.Closed.Radio)
	for _, side := range t.sides() {
		t.tune(side.Group, side.SecondRadio)
	}
}

// monitor has the desk hear a group, until the test ends or stop is called.
func (t *trial) monitor(group uint32) (stop func()) {
	stop = func() {}
	if !slices.Contains(request(t, t.seat.UpdateMonitorList, &pb.UpdateMonitorListRequest{}).GetList().GetGroups(), group) {
		request(t, t.seat.UpdateMonitorList, &pb.UpdateMonitorListRequest{Add: []uint32{group}})
		stop = t.undo(fmt.Sprintf("take group %d off the list of desk %d", group, t.Desk), func() {
			request(t, t.seat.UpdateMonitorList, &pb.UpdateMonitorListRequest{Remove: []uint32{group}})
		})
	}
	t.await(fmt.Sprintf("group %d is heard on all its lines", group), func() bool {
		return slices.ContainsFunc(request(t, t.seat.ListHearing, &pb.ListHearingRequest{}).GetHearing(), func(h *pb.GroupHearing) bool {
			return h.GetGroup() == group && len(h.GetHeardLines()) > 0 && len(h.GetMissing()) == 0
		})
	})
	return stop
}

// connect sets up an individual call between two radios, or a radio and the desk.
func (t *trial) connect(from, to uint32, halfDuplex bool) *pb.Call {
	mark := t.mark()
	ours := func(call *pb.Call) bool { return call.GetFrom() == from && call.GetTo() == to }
	if from == t.seat.Desk {
		request(t, t.seat.PlaceCall, &pb.PlaceCallRequest{Targets: client.Numbers(to), HalfDuplex: halfDuplex})
	} else {
		check(t.field.dial(t.ctx, from, to, halfDuplex))
	}
	if to == t.seat.Desk {
		ringing := t.awaitEvent(fmt.Sprintf("radio %d rings the desk", from), mark, func(e *pb.Event) bool {
			return ours(e.GetCall()) && e.GetCall().GetState() == pb.CallState_CALL_STATE_RINGING
		})
		request(t, t.seat.AnswerCall, &pb.AnswerCallRequest{CallId: ringing.GetCall().GetId()})
	} else {
		check(t.field.answer(t.ctx, []uint32{to}))
	}
	call := t.awaitAnswer(fmt.Sprintf("the call from %d to %d", from, to), mark, ours)
	require(call.GetHalfDuplex() == halfDuplex, "the call from %d to %d is not in %s", from, to, duplex(halfDuplex))
	t.saw("call %s from %d to %d was answered, in %s", call.GetId(), from, to, duplex(halfDuplex))
	return call
}

func duplex(half bool) string {
	if half {
		return "half duplex"
	}
	return "full duplex"
}

func (t *trial) awaitAnswer(what string, mark uint64, ours func(*pb.Call) bool) *pb.Call {
	call := t.awaitEvent(what+" is answered", mark, func(e *pb.Event) bool {
		return ours(e.GetCall()) && (e.GetCall().GetAnswerTime() != nil || e.GetCall().GetState() == pb.CallState_CALL_STATE_ENDED)
	}).GetCall()
	require(call.GetAnswerTime() != nil, "%s ended as %s", what, call.GetEndReason())
	return call
}

// individualCall sets up a call, checks its voice both ways, and has the radios end it.
func (t *trial) individualCall(from, to uint32, halfDuplex bool) {
	call := t.connect(from, to, halfDuplex)
	t.converse(call)
	check(t.field.hangUp(t.ctx, slices.DeleteFunc([]uint32{from, to}, func(n uint32) bool { return n == t.seat.Desk })))
	t.await("the call has ended", func() bool { return t.seat.Call(call.GetId()).GetState() == pb.CallState_CALL_STATE_ENDED })
}

// place makes the desk's call to groups or trains.
func (t *trial) place(order *pb.PlaceCallRequest) (on channel, calls []*pb.Call) {
	placed := request(t, t.seat.PlaceCall, order)
	for _, call := range placed.GetCalls() {
		on.calls = append(on.calls, call.GetId())
		if call.GetTo() == 0 {
			t.saw("the desk is in call %s, to several radios", call.GetId())
		} else {
			t.saw("the desk is in call %s, to %d", call.GetId(), call.GetTo())
		}
	}
	for _, missed := range placed.GetMissed() {
		t.saw("not reached: %s (%s)", missed.GetWho(), missed.GetReason())
	}
	return on, placed.GetCalls()
}

// leaveCalls takes the desk out of every call that it does more than monitor.
func (t *trial) leaveCalls() {
	for _, call := range request(t, t.seat.ListCalls, &pb.ListCallsRequest{}).GetCalls() {
		if !slices.ContainsFunc(call.GetParties(), func(p *pb.Party) bool { return p.GetLine() == 0 && p.GetNumber() == t.seat.Desk }) {
			continue
		}
		if err := attempt(func() { request(t, t.seat.EndCall, &pb.EndCallRequest{CallId: call.GetId()}) }); client.Reason(err) != "not_found" {
			check(err)
		}
	}
}

// text sends a text from the desk or a radio, checks that it reaches just the readers, and returns it.
func (t *trial) text(from, to uint32, readers ...uint32) *pb.Message {
	mark := t.mark()
	text := fmt.Sprint(1000 + rand.IntN(9000)) // digits, which any keypad has
	if from == t.seat.Desk {
		text = "验收测试 Test " + text
		request(t, t.seat.SendMessage, &pb.SendMessageRequest{Targets: client.Numbers(to), Content: &pb.SendMessageRequest_Text{Text: text}})
	} else {
		check(t.field.sendText(t.ctx, from, to, text))
	}
	message := t.awaitMessage(mark, from, to, func(m *pb.Message) bool { return strings.TrimSpace(m.GetText()) == text })
	if len(readers) > 0 {
		check(t.field.checkText(t.ctx, from, text, readers))
		t.saw("it was received by %s, and by no other", list("radio", readers))
	}
	return message
}

// status sends the plan's status between the desk and a radio, and returns it.
func (t *trial) status(from, to uint32) *pb.Message {
	mark := t.mark()
	if from == t.seat.Desk {
		request(t, t.seat.SendMessage, &pb.SendMessageRequest{Targets: client.Numbers(to), Content: &pb.SendMessageRequest_Status{Status: t.Status}})
		check(t.field.checkStatus(t.ctx, from, to, uint16(t.Status)))
	} else {
		check(t.field.sendStatus(t.ctx, from, to, uint16(t.Status)))
	}
	return t.awaitMessage(mark, from, to, func(m *pb.Message) bool { return m.GetStatus() == t.Status })
}

func (t *trial) awaitMessage(mark uint64, from, to uint32, ours func(*pb.Message) bool) *pb.Message {
	message := t.awaitEvent(fmt.Sprintf("the message from %d to %d has a result", from, to), mark, func(e *pb.Event) bool {
		m := e.GetMessage()
		waiting := m.GetState() == pb.DeliveryState_DELIVERY_STATE_HELD || m.GetState() == pb.DeliveryState_DELIVERY_STATE_SENT
		return m.GetFrom() == from && m.GetTo() == to && ours(m) && !waiting
	}).GetMessage()
	outcome := fmt.Sprintf("message %s from %d to %d, %q, is %s", message.GetId(), from, to, message.GetText(), word(message.GetState(), "DELIVERY_STATE_"))
	require(message.GetState() >= pb.DeliveryState_DELIVERY_STATE_ACCEPTED, "%s", outcome)
	t.saw("%s", outcome)
	return message
}
