package lis

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestChineseCrossesByteForByteAndItsResultsComeBack(t *testing.T) {
	s := startSite(t)
	one, two := s.connect(1), s.connect(2)
	m := sds(t, radio1, radio2, "3号线区间积水，请限速25km/h")
	one.send(wire.SDSNotice{SDS: m})
	two.expect(wire.SDSRequest{SDS: m})
	two.send(wire.SDSReply{SDS: m, Result: wire.SDSReceived})
	one.expect(wire.SDSReceipt{SDS: m, Result: wire.ReceiptReceived})
	two.send(wire.SDSReply{SDS: m, Result: wire.SDSRead})
	one.expect(wire.SDSReceipt{SDS: m, Result: wire.ReceiptRead})

	one.send(wire.SDSNotice{SDS: m})
	two.expect(wire.SDSRequest{SDS: m})
	two.send(wire.SDSReply{SDS: m, Result: wire.SDSNotRegistered})
	one.expect(wire.SDSReceipt{SDS: m, Result: wire.ReceiptFailed})
}

func TestBytesThatAreNotGBKCrossUnchanged(t *testing.T) {
	s := startSite(t)
	one, two := s.open(1), s.open(2)
	body := slices.Concat([]byte{0, 0x1e, 0x84, 0x81, 0, 0x0f, 0x42, 0x41, 7, 0x94, 0x39, 0xfc, 0x36, 0xff, 0, 0x81}, make([]byte, 143))
	one.write(slices.Concat([]byte{0, 163, 1, 3, 3}, body, []byte{3})...)
	got := make([]byte, 164)
	_, err := io.ReadFull(two, got)
	must(t, err)
	equal(t, got, slices.Concat([]byte{0, 162, 2, 3, 1}, body))
}

func TestNumbersAreTranslatedBothWays(t *testing.T) {
	s := startSite(t)
	one, three := s.open(1), s.open(3)
	local, network := sds(t, 1, radio1, "ok"), sds(t, radio3, radio1, "ok")
	three.send(wire.SDSNotice{SDS: local})
	one.expect(wire.SDSRequest{SDS: network})
	one.send(wire.SDSReply{SDS: network})
	three.expect(wire.SDSReceipt{SDS: local})

	local, network = sds(t, radio1, 500, ""), sds(t, radio1, group, "")
	one.send(wire.SDSNotice{SDS: network})
	three.expect(wire.SDSRequest{SDS: local})
	three.send(wire.SDSReply{SDS: local, Result: wire.SDSSentToGroup})
	one.expect(wire.SDSReceipt{SDS: network})
}

func TestWhatCannotBeSentFailsWithItsCause(t *testing.T) {
	s := startSite(t)
	three := s.open(3)
	s.awaitDelivery(s.sendFromDesk(radio3, "水😀"), switching.Failed, "GBK cannot carry the character '😀' (U+1F600)")
	s.awaitDelivery(s.sendFromDesk(strangeRadio, "x"), switching.Failed, "3999999 has no number on line 3")
	for _, m := range []wire.SDS{sds(t, strangeLocal, radio1, "x"), sds(t, 1, 8000000, "x"), sds(t, desk, radio1, "x")} {
		three.send(wire.SDSNotice{SDS: m})
		three.expect(wire.SDSReceipt{SDS: m, Result: wire.ReceiptFailed})
	}
	s.awaitFaults(faultSDSUnsendable, 1)
	s.awaitFaults(faultUntranslatable, 2)
	s.awaitFaults(faultSDSRefused, 2)
}

func TestEveryResultCode(t *testing.T) {
	s := startSite(t)
	c := s.open(1)
	want := map[int]switching.DeliveryState{0: switching.Delivered, 2: switching.Read, 3: switching.Read}
	for _, code := range []int{1, 4, 5, 6, 32, 33, 34, 130} {
		want[code] = switching.Accepted
	}
	for code := 64; code <= 96; code++ {
		want[code] = switching.Failed
	}
	want[72], want[73] = switching.Expired, switching.Expired
	for code := range 256 {
		m := sds(t, desk, radio1, fmt.Sprint(code))
		id := s.sendFromDesk(radio1, fmt.Sprint(code))
		c.expect(wire.SDSRequest{SDS: m})
		c.send(wire.SDSReply{SDS: m, Result: wire.SDSResult(code)}, wire.SDSReply{Result: wire.SDSStartSending})
		c.sync()
		if state, ok := want[code]; ok {
			s.awaitDelivery(id, state, wire.SDSResult(code).String())
		} else {
			s.awaitDelivery(id, switching.Sent, "")
		}
	}
	s.awaitFaults(faultUnknownCode, 256-len(want)-5)
	s.awaitFaults(faultUnmatchedReply, 0)
}

func TestLongTextIsAsFarAlongAsItsLastPart(t *testing.T) {
	s := startSite(t)
	c := s.open(1)
	first, second := sds(t, desk, radio1, "a"+strings.Repeat("水", 69)), sds(t, desk, radio1, "水b")
	id := s.sendFromDesk(radio1, "a"+strings.Repeat("水", 70)+"b")
	c.expect(wire.SDSRequest{SDS: first}, wire.SDSRequest{SDS: second})
	for _, step := range []struct {
		reply  wire.SDSReply
		state  switching.DeliveryState
		detail string
	}{
		{wire.SDSReply{SDS: first, Result: wire.SDSRead}, switching.Sent, ""},
		{wire.SDSReply{SDS: second, Result: wire.SDSStored}, switching.Accepted, "stored"},
		{wire.SDSReply{SDS: second, Result: wire.SDSQueueFull}, switching.Failed, "part 2 of 2: destination queue full"},
	} {
		c.send(step.reply)
		c.sync()
		s.awaitDelivery(id, step.state, step.detail)
	}
}

func TestReconnectionResendsOnlyTheUnanswered(t *testing.T) {
	s := startSite(t)
	stored, unanswered := s.sendFromDesk(radio1, "stored"), s.sendFromDesk(radio1, "unanswered")
	first, second := sds(t, desk, radio1, "stored"), sds(t, desk, radio1, "unanswered")
	c := s.open(1)
	c.expect(wire.SDSRequest{SDS: first}, wire.SDSRequest{SDS: second})
	c.send(wire.SDSReply{SDS: first, Result: wire.SDSStored})
	c.Close()
	s.awaitDelivery(unanswered, switching.Held, "")

	c = s.open(1)
	c.expect(wire.SDSRequest{SDS: second})
	again := s.sendFromDesk(radio1, "unanswered")
	c.expect(wire.SDSRequest{SDS: second})
	c.send(wire.SDSReply{SDS: first}, wire.SDSReply{SDS: second}, wire.SDSReply{SDS: second})
	for _, id := range []switching.ID{stored, unanswered, again} {
		s.awaitDelivery(id, switching.Delivered, "received by destination")
	}
}

func TestNoReceiptWhileAMessageIsOnlyHeld(t *testing.T) {
	s := startSite(t)
	c, m := s.open(1), sds(t, radio1, desk, "请求支援")
	c.send(wire.SDSNotice{SDS: m})
	c.sync()
	must(t, s.core.Attend(operator))
	c.expect(wire.SDSReceipt{SDS: m, Result: wire.ReceiptReceived})
	held := s.core.Snapshot(switching.MessageTopic).Messages[0]
	equal(t, held.Text, "请求支援")
	must(t, s.core.MarkRead(desk, held.ID))
	c.expect(wire.SDSReceipt{SDS: m, Result: wire.ReceiptRead})
}

func TestStopAndStartSending(t *testing.T) {
	s := startSite(t)
	c := s.open(1)
	c.send(wire.SDSReply{Result: wire.SDSStopSending})
	c.sync()
	id := s.sendFromDesk(radio1, "x")
	s.awaitDelivery(id, switching.Held, "")
	c.sync()
	c.send(wire.SDSReply{Result: wire.SDSStartSending})
	c.expect(wire.SDSRequest{SDS: sds(t, desk, radio1, "x")})
	s.awaitFaults(faultSendingPaused, 1)
}

func TestPauseEndsByItself(t *testing.T) {
	s := startSite(t, func(s *site) { s.maxPause = 300 * time.Millisecond })
	c := s.open(1)
	c.send(wire.SDSReply{Result: wire.SDSStopSending})
	c.sync()
	s.sendFromDesk(radio1, "x")
	c.expect(wire.SDSRequest{SDS: sds(t, desk, radio1, "x")})
}

func TestBacklogLargerThanTheQueueArrivesInOrder(t *testing.T) {
	s := startSite(t)
	const count = 3 * maxQueuedWrites
	for i := range count {
		s.sendFromDesk(radio1, fmt.Sprint(i))
	}
	c := s.open(1)
	for i := range count {
		c.expect(wire.SDSRequest{SDS: sds(t, desk, radio1, fmt.Sprint(i))})
	}
	c.sync()
}

func TestResultsOfAStoredMessageOutliveARestart(t *testing.T) {
	s := startSite(t)
	now := time.Now()
	stored := func(id switching.ID, text string) switching.Change {
		return switching.Message{
			ID: id, Line: 1, Created: now, Expires: now, Receipt: switching.ReceiptTaken,
			Submission: switching.Submission{From: radio1, To: radio3, Text: text, WantsReceipts: true},
			Deliveries: []switching.Delivery{{Line: 3, State: switching.Accepted, At: now}},
		}
	}
	s.core.Restore([]switching.Change{stored(1, "限速"), stored(2, "停车")})
	one, three := s.open(1), s.open(3)
	three.send(wire.SDSReply{SDS: sds(t, radio1, 1, "停车"), Result: wire.SDSExpiredUnreceived})
	one.expect(wire.SDSReceipt{SDS: sds(t, radio1, radio3, "停车"), Result: wire.ReceiptFailed})
	three.send(wire.SDSReply{SDS: sds(t, radio1, 1, "限速"), Result: wire.SDSReceived})
	s.awaitDelivery(1, switching.Delivered, wire.SDSReceived.String())
	three.send(wire.SDSReply{SDS: sds(t, radio1, 1, "限速"), Result: wire.SDSRead})
	one.expect(wire.SDSReceipt{SDS: sds(t, radio1, radio3, "限速"), Result: wire.ReceiptRead})
	s.awaitFaults(faultUnmatchedReply, 0)
}
