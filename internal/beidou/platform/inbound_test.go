package platform

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

func TestReceiptsFollowAcceptanceAndArePacked(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.hear(teamA, 5, true, text("one"))
	r.hear(teamA, 5, true, text("one"))
	r.quiet(0)
	equal(t, "passed up", len(r.take(errDiskFull)), 1)
	r.quiet(0)
	r.hear(teamA, 5, true, text("one"))
	equal(t, "passed up again", len(r.take(nil)), 1)
	r.hear(teamA, 6, true, text("two"))
	r.take(Refuse("无此任务🚇"))
	r.hear(teamA, 7, true, text("three"))
	r.take(fmt.Errorf("no road: %w", Refuse("")))
	r.wantSent(r.next(), teamA, `{"receipts":[{"number":5,"outcome":"received"},{"number":6,"outcome":"other","text":"无此任务?"},{"number":7,"outcome":"refused"}]}`)
	r.quiet(slot)

	r.restart()
	r.hear(teamA, 6, true, text("two"))
	equal(t, "duplicates passed up", len(r.take(nil)), 0)
	r.wantSent(r.next(), teamA, `{"receipts":[{"number":6,"outcome":"other","text":"无此任务?"}]}`)
	r.hear(teamA, 6, false, text("after the terminal restarted"))
	equal(t, "another message with a used number", len(r.take(nil)), 1)
}

func TestLongCauseFitsTheReceipt(t *testing.T) {
	r := newRig(t, Settings{}, 1)
	r.hear(teamA, 0, true, text("one"))
	r.take(Refuse(strings.Repeat("水", 300)))
	equal(t, "cause", r.next().Message.(*wire.Receipts).Receipts[0].Text, strings.Repeat("水", 34))
}

func TestBroadcastPacksReceiptsOfSeveralTeams(t *testing.T) {
	r := newRig(t, Settings{Broadcast: 77}, 2)
	r.hear(teamA, 1, true, text("a"))
	r.hear(teamB, 2, true, text("b"))
	r.hear(teamA, 2, true, text("c"))
	r.take(nil)
	r.wantSent(r.next(), 77, `{"receipts":[{"card":4200101,"number":1,"outcome":"received"},`+
		`{"card":4200102,"number":2,"outcome":"received"},{"card":4200101,"number":2,"outcome":"received"}]}`)
}

func TestReceiptsAndOrdersTakeTurnsAfterEmergencies(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	for i := range uint32(3) {
		r.hear(teamA+i, 0, true, text("report"))
	}
	r.hear(50, 0, true, &wire.Emergency{Text: "塌方"})
	equal(t, "passed up first", r.take(nil)[0].Card, 50)
	r.queue(Request{Card: 1, Message: text("order")})
	r.queue(Request{Card: 2, Message: text("order")})
	for _, want := range []uint32{50, 1, teamA, 2, teamA + 1, teamA + 2} {
		equal(t, "recipient", r.next().to, want)
	}
}

func TestGapsAreAskedForOnce(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	hear := func(numbers ...int) {
		for _, n := range numbers {
			r.hear(teamA, n, false, text(fmt.Sprint(n)))
			r.take(nil)
		}
	}
	hear(4093, 2, 0)
	r.wantSent(r.next(), teamA, `{"numbers":[4094,4095,1]}`)
	hear(4095, 3, 5, 4)
	r.quiet(slot)
	hear(100)
	equal(t, "numbers asked for", len(r.next().Message.(*wire.ResendRequest).Numbers), maxGap)
	hear(2000, 2001)
	r.quiet(slot)
}

func TestResendsAreServedToTheRecipientWithinABound(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.queue(Request{Card: teamA, Message: text("for A")})
	r.next()
	ask := &wire.ResendRequest{Numbers: []uint16{0, 9}}
	r.hear(teamB, 0, false, ask)
	r.quiet(slot)
	for i := range maxResends {
		r.hear(teamA, i, false, ask)
		r.restart()
		if s := r.next(); s.Number != 0 || wire.TextOf(s.Message) != "for A" {
			t.Fatalf("resent %+v", s)
		}
	}
	r.hear(teamA, maxResends, false, ask)
	r.quiet(slot)
	equal(t, "refusals", r.faults["resend_refused"], 1)
}

func TestUnlistedCardGetsOnlyItsEmergencyAcknowledged(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.queue(Request{Card: stranger, Message: text("who are you")})
	r.next()
	r.hear(stranger, 0, true, text("hello"))
	r.hear(stranger, 5, true, &wire.ResendRequest{Numbers: []uint16{0}})
	r.hear(stranger, 9, true, &wire.MediaPart{Format: wire.JPG, Parts: 2, Part: 1, Data: []byte("x")})
	for _, in := range r.take(nil) {
		equal(t, "unlisted", in.Unlisted, true)
	}
	r.quiet(slot)
	for key := range r.store.written {
		if strings.HasPrefix(key, "peer") || strings.HasPrefix(key, "file") {
			t.Errorf("stored %s", key)
		}
	}
	for i := range uint32(maxStrangers + 50) {
		r.hear(stranger+i, 10, true, &wire.Emergency{})
		equal(t, "emergencies passed up", len(r.take(nil)), 1)
	}
	equal(t, "cards remembered", len(r.peers), maxStrangers)
	for i := range uint32(maxStrangerReceipts) {
		equal(t, "recipient", r.next().to, stranger+i)
	}
	r.quiet(slot)
}

func TestFloodOfStrangersLeavesRoomForEmergencies(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	for i := range maxStrangerArrivals + 1 {
		r.hear(stranger, i, false, text("noise"))
	}
	r.hear(stranger+1, 0, true, &wire.Emergency{Text: "help"})
	equal(t, "dropped", r.faults["inbox_full"], 1)
	equal(t, "first", wire.TextOf(r.take(nil)[0].Message), "help")
}

func TestPlainTextAndOverheardMessages(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	frame, _ := wire.Encode(wire.Frame{WantsReceipt: true, Message: text("收到OK")})
	for _, s := range []sentence.Received{
		{From: teamA, To: ourCard, Coding: sentence.Mixed, Data: []byte("\xA4\xCA\xD5\xB5\xBDOK")},
		{From: teamA, To: ourCard, Coding: sentence.Chinese, Data: []byte("\xCA\xD5\xB5\xBDOK")},
		{From: teamA, To: teamB, Coding: sentence.Binary, Data: frame},
	} {
		r.receive(r.terminals[0], s, true)
		if in := r.take(nil)[0]; wire.TextOf(in.Message) != "收到OK" || in.Overheard != (s.To == teamB) || in.Plain == in.Overheard {
			t.Errorf("got %+v", in)
		}
	}
	r.quiet(0)
}

func TestFramesThatCannotBeUsedAreRefused(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	frame, _ := wire.Encode(wire.Frame{WantsReceipt: true, Message: text("")})
	frame[9] ^= 0x80
	r.receive(r.terminals[0], sentence.Received{From: teamA, Coding: sentence.Binary, Data: frame}, true)
	frame[len(frame)-1] ^= 0x80
	r.receive(r.terminals[0], sentence.Received{From: teamA, Coding: sentence.Binary, Data: frame}, true)
	r.hear(teamA, 1, true, &wire.ReadMonitoring{})
	for _, reason := range []string{"frame_checksum", "unknown_operation", "wrong_direction"} {
		equal(t, reason, r.faults[reason], 1)
	}
	equal(t, "passed up", len(r.take(nil)), 0)
	r.wantSent(r.next(), teamA, `{"receipts":[{"number":0,"outcome":"other","text":"unknown operation 2/152"},`+
		`{"number":1,"outcome":"other","text":"only a platform may send read_monitoring"}]}`)
}

func picture(parts, part int, data string) *wire.MediaPart {
	return &wire.MediaPart{Type: wire.Picture, Format: wire.PNG, Parts: uint16(parts), Part: uint16(part), Data: []byte(data)}
}

func TestFileIsReassembledAcrossRestartsAndOfferedUntilTaken(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.hear(teamA, 0, false, picture(3, 3, "e"))
	r.hear(teamB, 0, false, picture(3, 2, "xx"))
	r.hear(teamA, 1, false, picture(3, 1, "ab"))
	r.restart()
	r.hear(teamA, 2, true, picture(3, 2, "cd"))
	equal(t, "file", string(r.take(errDiskFull)[0].File.Data), "abcde")
	r.hear(teamA, 2, true, picture(3, 2, "cd"))
	r.restart()
	r.quiet(0)
	files := r.take(nil)
	if len(files) != 1 || string(files[0].File.Data) != "abcde" || files[0].File.Format != wire.PNG || files[0].Card != teamA {
		t.Fatalf("got %+v", files)
	}
	r.wantSent(r.next(), teamA, `{"receipts":[{"number":2,"outcome":"received"}]}`)
	r.quiet(assemblyIdle)
	equal(t, "offered after it was taken", len(r.take(nil)), 0)
	equal(t, "abandoned", r.faults["media_abandoned"], 1)
	for key := range r.store.written {
		if strings.HasPrefix(key, "piece") || strings.HasPrefix(key, "file") {
			t.Errorf("%s is left", key)
		}
	}
}

func TestFileLimits(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.hear(teamA, 0, false, picture(2, 1, "old"))
	r.hear(teamA, 1, false, picture(2, 1, "new"))
	r.hear(teamA, 2, false, picture(2, 2, "er"))
	equal(t, "file", string(r.take(nil)[0].File.Data), "newer")

	r.hear(teamA, 3, true, picture(60000, 1, "x"))
	for i := range maxCardAssemblies + 1 {
		r.hear(teamA, 4+i, i == maxCardAssemblies, picture(5+i, 1, "x"))
	}
	r.wantSent(r.next(), teamA, `{"receipts":[{"number":3,"outcome":"other","text":"a file may have 2048 parts and 1048576 bytes"},`+
		`{"number":8,"outcome":"other","text":"too many unfinished files"}]}`)
}

func TestIdentityVerdicts(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	challenge := func(card uint32) uint64 {
		id := r.queue(Request{Card: card, Message: &wire.IdentityChallenge{Password: "长江"}, Answer: "黄河"})
		r.wantSent(r.next(), card, `{"password":"长江"}`)
		equal(t, "password shown", r.item(id).Message.(*wire.IdentityChallenge).Password, "")
		return id
	}
	genuine, wrong, silent := challenge(teamA), challenge(teamB), challenge(7)
	r.restart()
	r.hear(teamA, 0, false, &wire.IdentityAnswer{Password: "黄河"})
	r.hear(teamB, 0, false, &wire.IdentityAnswer{Password: "泰山"})
	r.hear(teamB, 1, false, &wire.IdentityAnswer{Password: "黄河"})
	equal(t, "password passed up", r.take(nil)[0].Message.(*wire.IdentityAnswer).Password, "")
	equal(t, "verdict", r.item(silent).Verdict, Pending)
	r.quiet(verdictAfter * time.Minute)
	equal(t, "verdicts", [3]Verdict{r.item(genuine).Verdict, r.item(wrong).Verdict, r.item(silent).Verdict}, [3]Verdict{Genuine, Wrong, Unanswered})
}

func TestKeyDestructionEndsWithTheTerminalsWord(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	id := r.queue(Request{Card: teamA, Message: &wire.KeyDestruction{Management: []byte{1}}})
	s := r.next()
	equal(t, "wants a receipt", s.WantsReceipt, true)
	r.hear(teamA, 0, false, receiptFor(s, wire.Done, ""))
	equal(t, "outcome", r.item(id).Outcome, wire.Received)
	r.hear(teamA, 1, false, &wire.KeyDestructionReceipt{Mismatch: true})
	r.hear(teamA, 2, false, receiptFor(s, wire.Accepted, ""))
	r.wantState(id, Refused, "the management information does not match")
}

func TestMissedHeartbeat(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	missedAfter := func(d time.Duration, want bool) {
		t.Helper()
		r.quiet(d)
		equal(t, "missed", r.peers[teamA].HeartbeatMissed, want)
	}
	r.hear(teamA, 0, false, &wire.Heartbeat{})
	missedAfter(time.Hour, false)
	r.queue(Request{Card: teamA, Message: &wire.SetMonitoring{HeartbeatPeriod: new(uint32(600))}, WantsReceipt: true})
	r.hear(teamA, 1, false, receiptFor(r.next(), wire.Received, ""))
	missedAfter(12*time.Minute, false)
	missedAfter(time.Second, true)
	r.restart()
	missedAfter(0, true)
	r.hear(teamA, 2, false, &wire.Heartbeat{})
	missedAfter(0, false)
	r.hear(teamA, 3, false, &wire.MonitoringSettings{HeartbeatPeriod: 600, ServiceCentre: 5})
	missedAfter(time.Hour, false)
}
