package platform

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

func TestUrgentGoesFirstAndAtTheExpectedTime(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.queue(Request{Card: teamA, Message: text("first")})
	r.next()
	file := r.queue(Request{Card: teamA, File: &File{Type: wire.Picture, Format: wire.JPG, Data: []byte("x")}})
	normal := r.queue(Request{Card: teamA, Message: text("normal")})
	alarm := r.queue(Request{Card: teamB, Message: text("get out"), Urgency: Emergency})
	for i, id := range []uint64{alarm, normal, file} {
		equal(t, "expected in", r.item(id).Expected.Sub(r.now), time.Duration(i+1)*time.Minute+600*time.Millisecond)
	}
	r.quiet(time.Minute)
	equal(t, "text", wire.TextOf(r.next().Message), "get out")
	equal(t, "text", wire.TextOf(r.next().Message), "normal")
	equal(t, "number", r.next().Number, 3)
	r.wantState(file, Transmitted, "")
	equal(t, "final", r.item(file).Final, true)
}

func TestRetriesKeepTheNumberAndEndHonestly(t *testing.T) {
	r := newRig(t, Settings{Tries: 2}, 2)
	id := r.queue(Request{Card: teamA, Message: text("go"), WantsReceipt: true})
	first := r.next()
	r.wantState(id, Transmitted, "")
	equal(t, "retry expected in", r.item(id).Expected.Sub(r.now), 3*time.Minute)
	r.quiet(2 * time.Minute)
	equal(t, "number of the retry", r.next().Number, first.Number)
	r.hear(teamB, 0, false, receiptFor(first, wire.Received, ""))
	equal(t, "stray receipts", r.faults["stray_receipt"], 1)
	r.quiet(3 * time.Minute)
	r.wantState(id, Failed, "no_receipt")
	equal(t, "tries", r.item(id).Tries, 2)

	r.hear(teamA, 0, false, receiptFor(first, wire.Received, ""))
	r.wantState(id, Delivered, "")
	r.hear(teamA, 1, false, receiptFor(first, wire.Other, "道路中断"))
	r.hear(teamA, 2, false, receiptFor(first, wire.Received, ""))
	r.wantState(id, Refused, "道路中断")
	equal(t, "passed up", len(r.take(nil)), 0)
}

func TestTerminalRefusalsAreObeyed(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	id := r.queue(Request{Card: teamA, Message: text("go")})
	r.answer(r.attempt(0), sentence.TooSoon, 53*time.Second)
	r.quiet(52 * time.Second)
	r.answer(r.attempt(time.Second), sentence.NoCard, 0) // with a Y
	r.wantState(id, Queued, "")
	equal(t, "refusal", r.status(r.terminals[0]).Refusal, "no_card")

	r.answer(sent{}, sentence.NoReason, 0) // the terminal's own retry
	r.quiet(time.Minute)
	equal(t, "number", r.next().Number, 0)
	equal(t, "tries", r.item(id).Tries, 1)
}

func TestForbiddenRecipientDoesNotBlockTheQueue(t *testing.T) {
	r := newRig(t, Settings{Tries: 2}, 2)
	forbidden := r.queue(Request{Card: teamA, Message: text("a")})
	r.queue(Request{Card: teamB, Message: text("b")})
	r.answer(r.attempt(0), sentence.NoPermission, 0)
	r.answer(r.attempt(refusalPause), sentence.NoPermission, 0)
	r.wantState(forbidden, Failed, "no_permission")
	s := r.next()
	equal(t, "recipient", s.to, teamB)
	equal(t, "number, with no gap before it", s.Number, 0)
}

func TestUnansweredSendMayHaveLeft(t *testing.T) {
	r := newRig(t, Settings{Tries: 1}, 2)
	id := r.queue(Request{Card: teamA, Message: text("a")})
	r.queue(Request{Card: teamA, Message: text("b")})
	r.attempt(0)
	r.quiet(69 * time.Second)
	r.wantState(id, Failed, "terminal_silent")
	equal(t, "cause", r.status(r.terminals[0]).Cause, "it does not answer")
	equal(t, "number", r.attempt(2*time.Second).Number, 1)
}

func TestSilentTerminalIsReopened(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	r.now = r.now.Add(maxSilence + time.Second)
	if commands := r.step(); len(commands) != 1 || commands[0].line != nil {
		t.Fatalf("got %+v", commands)
	}
}

func TestTerminalThatDoesNotTellItsCardGetsTheDefaults(t *testing.T) {
	r := newRig(t, Settings{Interval: 30 * time.Second, Level: 1}, 2)
	r.store = newMemory(nil)
	r.boot(r.settings, r.now)
	r.queue(Request{Card: teamA, Message: text("a")})
	r.queue(Request{Card: teamA, Message: text("b")})
	r.quiet(9 * time.Second)
	r.answer(r.attempt(time.Second), sentence.NoReason, 0)
	equal(t, "limit", r.limit(), 86)
	equal(t, "next send in", r.status(r.terminals[0]).NextSend.Sub(r.now), 30300*time.Millisecond)
	r.insertCards()
	r.quiet(time.Minute)
	equal(t, "number once the card is known", r.next().Number, 1)
}

func TestSpreadOverTerminalsWithRetriesByTheSameCard(t *testing.T) {
	r := newRig(t, Settings{}, 2, 2)
	a := r.queue(Request{Card: teamA, Message: text("a"), WantsReceipt: true})
	b := r.queue(Request{Card: teamB, Message: text("b"), WantsReceipt: true})
	both := r.after(0)
	equal(t, "sends at once", len(both), 2)
	r.answer(both[0], sentence.NoReason, 0)
	r.answer(both[1], sentence.NoReason, 0)
	r.hear(teamB, 0, false, receiptFor(both[1], wire.Received, "")) // to the other card, whose 0 went to team A
	r.wantState(b, Transmitted, "")
	_ = r.cancel(b)

	r.closed(r.terminals[0], errors.New("unplugged"))
	r.quiet(5 * time.Minute)
	r.quiet(6 * time.Minute)
	r.wantState(a, Failed, "terminal_lost")
}

func TestRefusedFrameGoesByAnotherTerminal(t *testing.T) {
	r := newRig(t, Settings{Tries: 1}, 2, 2)
	id := r.queue(Request{Card: teamA, Message: text("a")})
	r.answer(r.attempt(0), sentence.NoPermission, 0)
	equal(t, "terminal", r.next().terminal, 1)
	r.wantState(id, Transmitted, "")
}

func TestRestartKeepsQueueNumbersAndInterval(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	id := r.queue(Request{Card: teamA, Message: text("一"), WantsReceipt: true, Reference: "message 7"})
	r.queue(Request{Card: teamA, Message: text("二")})
	r.attempt(0) // the crash comes before the answer
	r.restart()
	r.quiet(70 * time.Second)
	again := r.next()
	equal(t, "number", again.Number, 0)
	r.restart()
	r.quiet(time.Minute)
	equal(t, "number", r.next().Number, 1)
	r.hear(teamA, 0, false, receiptFor(again, wire.Accepted, ""))
	r.restart()
	if it := r.item(id); it.State != Delivered || it.Reference != "message 7" || it.Tries != 2 || wire.TextOf(it.Message) != "一" {
		t.Fatalf("got %+v", it)
	}
	equal(t, "next ID", r.queue(Request{Card: teamA, Message: text("三")}), 3)
}

func TestNumbersFollowACardToAnotherPort(t *testing.T) {
	r := newRig(t, Settings{}, 2, 2)
	r.queue(Request{Card: teamA, Message: text("a"), WantsReceipt: true})
	equal(t, "terminal", r.next().terminal, 0)
	r.boot(r.settings, r.now)
	r.heard(r.terminals[0], sentence.Card{Number: ourCard + 1})
	r.heard(r.terminals[1], sentence.Card{Number: ourCard})
	equal(t, "terminal of the retry", r.attempt(3*time.Minute).terminal, 1)
}

func TestDamagedRecordsFailOnlyTheirItem(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	damaged := r.queue(Request{Card: teamA, Message: text("a")})
	r.queue(Request{Card: teamB, Message: text("b")})
	r.store.Put("part/1/0", []byte("{"))
	r.store.Put("part/9/0", []byte("{}"))
	r.restart()
	r.wantState(damaged, Failed, "bad_record")
	equal(t, "recipient", r.next().to, teamB)
	equal(t, "an orphan's record", string(r.store.written["part/9/0"]), "")
}

func TestLaterOrderSupersedes(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	order := func(card uint32, action wire.Action, urgency Urgency) uint64 {
		return r.queue(Request{Card: card, Message: &wire.JointAction{Action: action}, Urgency: urgency})
	}
	order(teamA, wire.StartRescue, Normal)
	start := r.next()
	other, rest, stop := order(teamB, wire.StartRescue, Normal), order(teamA, wire.RestInPlace, Urgent), order(teamA, wire.StopRescue, Normal)
	r.wantState(rest, Superseded, "")
	r.hear(teamA, 0, false, &wire.ResendRequest{Numbers: []uint16{start.Number}})
	equal(t, "action", r.next().Message.(*wire.JointAction).Action, wire.StopRescue)
	r.wantState(stop, Transmitted, "")
	r.wantState(other, Queued, "")
	equal(t, "recipient", r.next().to, teamB)
	r.quiet(slot)
}

func TestCancelExpireAndForget(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	cancelled := r.queue(Request{Card: teamA, Message: text("a")})
	expiring := r.queue(Request{Card: teamA, Message: text("b"), Expires: r.now.Add(time.Second)})
	equal(t, "cancel", r.cancel(cancelled), nil)
	equal(t, "cancel again", r.cancel(cancelled), ErrFinished)
	equal(t, "cancel nothing", r.cancel(99), ErrNoItem)
	r.quiet(time.Second)
	r.wantState(cancelled, Cancelled, "")
	r.wantState(expiring, Expired, "")
	r.items[0].Told = true
	r.quiet(keepFinished + time.Second)
	equal(t, "items left, since one is not yet told", len(r.items), 1)
	equal(t, "its record", string(r.store.written["part/1/0"]), "")
}

func TestFullQueueStillTakesAnEmergency(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	for range maxQueued {
		r.queue(Request{Card: teamA, Message: text("a")})
	}
	_, err := r.send(Request{Card: teamA, Message: text("a")})
	equal(t, "error", err, ErrQueueFull)
	r.queue(Request{Card: teamB, Message: text("get out"), Urgency: Emergency})
	equal(t, "recipient", r.next().to, teamB)
}

func TestBadRequests(t *testing.T) {
	r := newRig(t, Settings{Broadcast: 77}, 1)
	for want, request := range map[string]Request{
		"the card must be":                      {Message: text("a")},
		"either a message or a file":            {Card: teamA},
		"only a terminal may send emergency":    {Card: teamA, Message: &wire.Emergency{}},
		"needs the answer":                      {Card: teamA, Message: &wire.IdentityChallenge{}},
		"a broadcast can have neither":          {Card: 77, Message: &wire.KeyDestruction{}},
		"is not in GBK":                         {Card: teamA, Message: text("🚇")},
		"takes 95 bytes, and the limit is 86":   {Card: teamA, Message: &wire.Evacuation{Disaster: 1, Radius: 9, Text: strings.Repeat("水", 40)}},
		"4000 bytes, and the limit is 2560":     {Card: teamA, Message: text(strings.Repeat("水", 2000))},
		"150000 bytes, and the limit is 143360": {Card: teamA, File: &File{Format: wire.JPG, Data: make([]byte, 150000)}},
		"the file is empty":                     {Card: teamA, File: &File{Format: wire.JPG}},
	} {
		if _, err := r.send(request); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	equal(t, "items", len(r.items), 0)
}

func TestLongTextIsSplitBetweenCharacters(t *testing.T) {
	r := newRig(t, Settings{}, 1)
	whole := "a" + strings.Repeat("隧道积水", 20)
	id := r.queue(Request{Card: teamA, Message: text(whole), WantsReceipt: true})
	var got string
	for i, label := range []string{"(1/3)", "(2/3)", "(3/3)"} {
		r.wantState(id, Queued, "")
		s := r.next()
		piece, labelled := strings.CutPrefix(wire.TextOf(s.Message), label)
		equal(t, label, labelled, true)
		got += piece
		r.hear(teamA, i, false, receiptFor(s, wire.Received, ""))
	}
	equal(t, "text sent", got, whole)
	equal(t, "text shown", wire.TextOf(r.item(id).Message), whole)
	r.wantState(id, Delivered, "")
}

func TestUpgradeGoesInEqualParts(t *testing.T) {
	r := newRig(t, Settings{}, 1)
	software := bytes.Repeat([]byte("0123456789"), 15)
	id := r.queue(Request{Card: teamA, File: &File{Upgrade: 9, Data: software}})
	var got []byte
	for i, size := range []int{69, 69, 12} {
		part := r.next().Message.(*wire.UpgradePart)
		equal(t, "file, parts, part and size", [4]int{int(part.File), int(part.Parts), int(part.Part), len(part.Data)}, [4]int{9, 3, i + 1, size})
		got = append(got, part.Data...)
		r.restart()
		equal(t, "parts done", r.item(id).PartsDone, i+1)
	}
	equal(t, "data", string(got), string(software))
}

func TestSmallerCardFailsWhatNoLongerFits(t *testing.T) {
	r := newRig(t, Settings{}, 2)
	id := r.queue(Request{Card: teamA, Message: text(strings.Repeat("a", 100))})
	r.heard(r.terminals[0], sentence.Card{Number: 5, Level: 1})
	r.quiet(0)
	r.wantState(id, Failed, "too_long")
}
