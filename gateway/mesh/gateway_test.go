package mesh

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

func (r *rig) refused(err error, reason string) {
	r.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		r.Errorf("got %v, want %s", err, reason)
	}
}

func TestAMutedServerAnswersNoTerminal(t *testing.T) {
	r := newRig(t)
	var asked atomic.Int32
	l := r.gateway.lines[91]
	l.await(func() { l.config.Muted = func() bool { return asked.Add(1) > 0 } })
	h := r.switchOn(one, keyOf(one))
	r.until("the terminal has tried twice", func() bool { return asked.Load() >= 2 })
	if h.Attached() {
		t.Error("the terminal is attached")
	}
	l.await(func() { l.config.Muted = nil })
	r.until("it is attached", h.Attached)
}

func TestPresenceAndItsEnd(t *testing.T) {
	r := newRig(t)
	a, b := r.member(one), r.member(two)
	a.Move(36.6512345, -117.1)
	a.SetBattery(42)
	r.until("the report shows", func() bool { return r.terminal(one).Battery != nil })
	if got := r.terminal(one); *got.Battery != 42 || got.Fix.Latitude != 36.6512345 || got.Fix.Longitude != -117.1 || got.State != switching.RadioOn {
		t.Errorf("the terminal is %+v at %+v", got, got.Fix)
	}
	a.Dial(two, false)
	r.awaitStage(a, talk.Active)
	a.cut()
	r.awaitStage(b, talk.Ended)
	if r.terminal(one).State != switching.RadioOff || b.View().Cause != "lost" {
		t.Errorf("after silence it is %+v, and the other has %+v", r.terminal(one), b.View())
	}
}

func TestTheTeamSharesOneFloor(t *testing.T) {
	r := newRig(t)
	a, b, chief := r.member(one), r.member(two), r.member(leader)
	r.check(a.Talk(t.Context(), tone(400), false))
	r.hears(b, 400)
	r.hears(chief, 400)

	first := r.hold(b, 700, false)
	r.hears(a, 700)
	r.refused(a.Talk(t.Context(), tone(400), false), "floor_held")
	if view := a.View(); view.Floor != talk.Taken || view.Talker != two {
		t.Errorf("the loser sees %+v", view)
	}
	second := r.hold(chief, 1000, false)
	r.refused(<-first, "preempted")
	r.hears(b, 400, 1000)
	r.check(a.Talk(t.Context(), tone(1300), true))
	r.refused(<-second, "preempted")
	r.hears(b, 400, 1000, 1300)
	r.hears(chief, 400, 700, 1300)
	if got := b.Talkers(); !slices.Equal(got, []uint32{one, leader, one}) {
		t.Errorf("the talkers were %v", got)
	}
	if alerts := r.core.Snapshot(switching.EmergencyTopic).Emergencies; len(alerts) != 1 || alerts[0].From != one || alerts[0].To != team {
		t.Errorf("the emergencies are %+v", alerts)
	}

	t.Log("the emergency does not stick to the line's leg")
	r.hold(b, 700, false)
	if talker := r.core.Snapshot(switching.CallTopic).Calls[0].Talker; talker.Number != two || talker.Emergency {
		t.Errorf("the talker is %+v", talker)
	}
}

func TestAnEmergencyWithNoGroupStillAlerts(t *testing.T) {
	r := newRig(t)
	a := r.member(one)
	a.Join(two) // a radio's number
	r.refused(a.Talk(t.Context(), tone(400), true), "not_found")
	if snapshot := r.core.Snapshot(switching.AllTopics); len(snapshot.Emergencies) != 1 || len(snapshot.Calls) != 0 || a.View().Group != 0 {
		t.Errorf("the emergencies are %v and the calls %v", snapshot.Emergencies, snapshot.Calls)
	}
}

func TestIndividualCalls(t *testing.T) {
	r := newRig(t)
	a, b, chief := r.member(one), r.member(two), r.member(leader)
	b.SetManual(true)
	a.Dial(two, false)
	r.awaitStage(a, talk.Ringing)
	b.Hangup()
	r.awaitStage(a, talk.Ended)
	if a.View().Cause != "declined" {
		t.Errorf("the caller has %+v", a.View())
	}
	b.SetManual(false)
	a.Dial(two, false)
	r.awaitStage(a, talk.Active)
	r.check(a.Talk(t.Context(), tone(400), false))
	r.hears(b, 400)
	r.check(b.Talk(t.Context(), tone(700), false))
	r.hears(a, 700)
	for number, cause := range map[uint32]string{two: "busy", 7100500: "unknown_number", team: "invalid"} {
		chief.Dial(number, false)
		r.until("the call fails as "+cause, func() bool { return chief.View().Cause == cause })
	}
	if len(chief.Heard()) > 0 {
		t.Error("the group heard a private call")
	}
	chief.Dial(two, true)
	r.until("the emergency gets through", func() bool { return b.View().Peer == leader && b.View().Emergency && a.View().Cause == "preempted" })
}

func TestALateDialDoesNotEndTheCallThatFollowedIt(t *testing.T) {
	r := newRig(t)
	a, _, chief := r.member(one), r.member(two), r.member(leader)
	a.Dial(two, false)
	r.awaitStage(a, talk.Active)
	late := talk.Status{Call: a.View().Call, Action: talk.Dial, To: two}
	chief.Dial(one, true)
	r.awaitStage(chief, talk.Active)
	l := r.gateway.lines[91]
	l.await(func() {
		if err := l.takeStatus(l.terminals[one], late); err != nil || l.terminals[one].call.Peer != leader {
			t.Errorf("the call is %+v, after %v", l.terminals[one].call, err)
		}
	})
}

func TestTexts(t *testing.T) {
	r := newRig(t)
	a, b := r.member(one), r.member(two)
	long := strings.Repeat("🌊", switching.MaxTextRunes)
	b.SetManual(true)
	r.write(a, two, long, talk.Delivered)
	b.SetManual(false)
	r.awaitOutcome(a, talk.Read)
	r.gets(b, long)
	if sent := r.write(a, 5, "nobody", talk.Failed); sent.Cause != "unknown_number" {
		t.Errorf("the text is %+v", sent)
	}
	r.write(a, 7100500, "not listed", talk.Failed)

	r.stallDisk()
	r.write(a, leader, "the disk is stuck", talk.Routed)
	r.awaitFault("not_stored")
}

func TestTextsCatchUpAfterACutAndACrash(t *testing.T) {
	r := newRig(t)
	a, b := r.member(one), r.member(two)
	b.cut()
	var fromB []string
	for i := range 3 {
		fromB = append(fromB, fmt.Sprint("水位 ", i))
		_, err := b.Write(one, fromB[i])
		r.check(err)
	}
	r.write(a, team, "to all", talk.Delivered)
	r.write(a, two, "to you", talk.Stored)
	r.failOver()
	r.connect(b)
	r.gets(b, "to all", "to you")
	r.gets(a, fromB...)
	r.awaitOutcome(a, talk.Read)
}

func TestCallsSurviveAFailover(t *testing.T) {
	r := newRig(t)
	a, b, chief := r.member(one), r.member(two), r.member(leader)
	a.Dial(two, false)
	r.awaitStage(a, talk.Active)
	private, group := r.hold(a, 400, false), r.hold(chief, 700, true)
	ids := func() (list []switching.ID) {
		for _, call := range r.core.Snapshot(switching.CallTopic).Calls {
			list = append(list, call.ID)
		}
		return list
	}
	before := ids()
	r.failOver()
	r.until("all have found the new server", func() bool {
		return r.terminal(one).State == switching.RadioOn && r.terminal(two).State == switching.RadioOn && r.terminal(leader).State == switching.RadioOn
	})
	mark := len(b.Heard())
	r.until("both are heard again", func() bool {
		return min(sound.ToneTime(b.Heard()[mark:], 400), sound.ToneTime(b.Heard()[mark:], 700)) >= toneTime
	})
	if after := ids(); len(before) != 2 || !slices.Equal(before, after) || len(private)+len(group) > 0 {
		t.Errorf("the calls %v became %v, and %d talkers stopped", before, after, len(private)+len(group))
	}
}

func TestOnlyAListedKeyIsHeard(t *testing.T) {
	r := newRig(t)
	wrong := r.switchOn(leader, keyOf(one))
	r.awaitFault("not_authentic")
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(r.line.Mesh.Listen))
	r.check(err)
	defer conn.Close()
	_, err = conn.Write([]byte("noise"))
	r.check(err)
	r.awaitFault("malformed_datagram")
	if wrong.Attached() || r.terminal(leader).State != switching.RadioUnknown {
		t.Error("one terminal's key served for another")
	}

	lost, b := r.member(one), r.member(two)
	r.hold(lost, 400, false)
	r.line.Mesh.Terminals = slices.DeleteFunc(r.line.Mesh.Terminals, func(m config.MeshTerminal) bool { return m.Number == one })
	r.check(r.gateway.SetLines([]config.Line{r.line}))
	if talker := r.core.Snapshot(switching.CallTopic).Calls[0].Talker; talker != nil || r.terminal(one).Number != 0 {
		t.Errorf("after the reload the talker is %v", talker)
	}
	r.awaitFault("unlisted_terminal")
	r.check(b.Talk(t.Context(), tone(700), false))
	if len(lost.Heard()) > 0 {
		t.Error("the revoked terminal still hears its group")
	}

	for i := range r.line.Mesh.Terminals {
		r.line.Mesh.Terminals[i].Key += " renewed"
	}
	r.check(r.gateway.SetLines([]config.Line{r.line}))
	if r.terminal(two).State != switching.RadioOff {
		t.Error("the old key still serves")
	}
	r.until("the new key serves", r.switchOn(two, keyOf(two)+" renewed").Attached)
}
