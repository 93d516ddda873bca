package trunk

import (
	"net/netip"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/internal/udpsource"
)

var (
	request = mcptt.Message{Type: mcptt.Request}
	release = mcptt.Message{Type: mcptt.Release}
)

func (r *rig) gatherMCPTT(changes ...func(*party)) (one, two, three *party) {
	r.Helper()
	one, two, three = r.gather(append(changes, speaksMCPTT)...)
	allTold(mcptt.Idle, one, two, three)
	return one, two, three
}

func (p *party) takeFloor(listeners ...*party) {
	p.Helper()
	p.tell(request)
	p.told(mcptt.Granted)
	allTold(mcptt.Taken, listeners...)
}

func TestOnlyTheFloorHolderIsHeard(t *testing.T) {
	overBoth(t, func(r *rig) {
		one, two, three := r.gatherMCPTT()
		for range 2 { // a repeat is answered again, and tells nobody else
			three.tell(mcptt.Message{Type: mcptt.Request, AckWanted: true, User: "sip:7@line3", Priority: 5})
			if ack := three.told(mcptt.Ack); ack.Acked != mcptt.Request || ack.Source != mcptt.Controller {
				r.Errorf("ack %+v", ack)
			}
			if granted := three.told(mcptt.Granted); granted.User != "7" || granted.Priority != 5 || granted.Seconds < 3500 {
				r.Errorf("granted %+v", granted)
			}
		}
		if taken := one.told(mcptt.Taken); taken.Talker != "307" || taken.Flags != mcptt.Normal {
			r.Errorf("taken %+v", taken)
		}
		two.told(mcptt.Taken)
		two.tell(request)
		if deny := two.told(mcptt.Deny); deny.Cause != mcptt.DenyTaken {
			r.Errorf("deny %+v", deny)
		}
		two.say(toneB, syllable)
		three.say(toneC, syllable)
		three.tell(release)
		allTold(mcptt.Idle, one, two, three)
		one.hasHeardAll(toneC)
		three.tell(release)
		three.told(mcptt.Idle)

		one.takeFloor(two, three)
		one.say(toneA, syllable)
		one.hears(toneC)
		two.hears(toneC, toneA)
		three.hears(toneA)
	}, withMCPTT)
}

func TestFirstAndLastSyllableArrive(t *testing.T) {
	r := overUDP(t, withMCPTT, func(s *site) { s.trunk(3).KeyUp, s.timing.straggler = 800*time.Millisecond, 300*time.Millisecond })
	one, two, three := r.party(1, speaksMCPTT), r.party(2, speaksMCPTT), r.party(3, speaksMCPTT)
	one.invite("101", group)
	one.connected()
	one.told(mcptt.Idle)
	one.takeFloor()
	one.say(toneA, syllable)
	one.tell(release)
	one.told(mcptt.Idle)

	for _, late := range []*party{two, three} { // they answer after the whole burst
		r.expectText(late.accept().Text, "X-Crossline-Kind: group", "X-Crossline-Duplex: half", "mc_queueing")
	}
	allTold(mcptt.Idle, two, three)
	two.hasHeardAll(toneA)
	three.hasHeardAll(toneA)
}

func TestReleaseMayOvertakeTheLastPackets(t *testing.T) {
	r := overUDP(t, withMCPTT, func(s *site) { s.timing.straggler = time.Second })
	one, two, three := r.gatherMCPTT()
	one.takeFloor(two, three)
	one.say(toneA, syllable/2)
	one.tell(mcptt.Message{Type: mcptt.Release, AckWanted: true})
	one.told(mcptt.Ack)
	one.say(toneA, syllable/2)
	two.told(mcptt.Idle)
	two.hasHeardAll(toneA)
}

func TestQueue(t *testing.T) {
	r := overUDP(t, withMCPTT, func(s *site) { s.trunk(3).KeyUp = 300 * time.Millisecond })
	one, two, three := r.party(1, speaksMCPTT), r.party(2, speaksMCPTT, queues), r.party(3, speaksMCPTT)
	one.invite("101", group)
	one.connected()
	two.accept()
	three.accept()
	allTold(mcptt.Idle, one, two, three)
	position := func(p *party, want uint8) {
		t.Helper()
		if got := p.told(mcptt.QueueInfo).Position; got != want {
			t.Fatalf("position %d, want %d", got, want)
		}
	}

	one.tell(mcptt.Message{Type: mcptt.Request, Priority: 9})
	one.told(mcptt.Granted)
	allTold(mcptt.Taken, two, three)
	two.tell(request) // by its SDP
	position(two, 1)
	three.tell(mcptt.Message{Type: mcptt.Request, Priority: 5, Flags: mcptt.Queueing}) // by its flag
	position(three, 1)
	position(two, 2)
	two.tell(mcptt.Message{Type: mcptt.QueueRequest})
	position(two, 2)
	two.tell(release)
	two.told(mcptt.Taken)
	two.tell(mcptt.Message{Type: mcptt.QueueRequest})
	position(two, mcptt.NotQueued)

	one.say(toneA, syllable)
	one.tell(release)
	three.told(mcptt.Granted)
	three.hasHeardAll(toneA)
	allTold(mcptt.Taken, one, two)
}

func TestEmergencyRevokesTheTalker(t *testing.T) {
	r := overUDP(t, withMCPTT)
	one, two, three := r.gatherMCPTT()
	one.takeFloor(two, three)
	two.tell(mcptt.Message{Type: mcptt.Request, Flags: mcptt.Emergency})
	if revoke := one.told(mcptt.Revoke); revoke.Cause != mcptt.RevokePreempted {
		t.Errorf("revoke %+v", revoke)
	}
	if taken := one.told(mcptt.Taken); taken.Flags != mcptt.Emergency {
		t.Errorf("taken %+v", taken)
	}
	two.told(mcptt.Granted)
	one.say(toneA, syllable)
	two.say(toneB, syllable)
	three.hears(toneB)
}

func TestVanishedTalkerLosesTheFloor(t *testing.T) {
	r := overUDP(t, withMCPTT, func(s *site) { s.rules.SilentTalker = 200 * time.Millisecond })
	one, two, three := r.gatherMCPTT()
	one.takeFloor(two, three)
	if revoke := one.told(mcptt.Revoke); revoke.Phrase != "talker_silent" {
		t.Errorf("revoke %+v", revoke)
	}
	allTold(mcptt.Idle, one, two, three)
}

func TestBadFloorInputChangesNothing(t *testing.T) {
	r := overUDP(t, withMCPTT)
	one, two, three := r.gatherMCPTT()
	_, _ = one.socket().WriteToUDPAddrPort(request.Marshal(), one.serverFloor)
	_, _ = two.floor.WriteToUDPAddrPort(request.Marshal(), one.serverFloor)
	_, _ = one.floor.WriteToUDPAddrPort([]byte("garbage"), one.serverFloor)
	one.tell(mcptt.Message{Type: mcptt.Granted})
	r.expectFault("floor_unexpected")
	if wrong, bad := testenv.Faults(t, r.metrics, "floor_wrong_source"), testenv.Faults(t, r.metrics, "floor_malformed"); wrong != 2 || bad != 1 {
		t.Errorf("%d from wrong sources and %d malformed", wrong, bad)
	}
	one.tell(mcptt.Message{Type: mcptt.Request, User: "166"})
	if deny := one.told(mcptt.Deny); deny.Cause != mcptt.DenyReceiveOnly {
		t.Errorf("deny %+v", deny)
	}
	two.takeFloor(one, three)
	for _, p := range []*party{two, three} {
		p.hangUp()
	}
	one.hangUp()
	r.expectNothingHeld()
}

func TestFloorSource(t *testing.T) {
	for _, c := range []struct {
		peer, source   string
		anyPort, taken bool
	}{
		{"192.0.2.1:9", "[::ffff:192.0.2.1]:9", false, true}, {"192.0.2.1:9", "192.0.2.1:8", false, false},
		{"192.0.2.1:9", "192.0.2.1:8", true, true}, {"192.0.2.1:9", "127.0.0.1:9", true, false},
		{"127.0.0.11:9", "127.0.0.1:9", false, true}, {"127.0.0.11:9", "127.0.0.1:8", true, false},
		{"127.0.0.11:9", "127.0.0.12:9", true, false},
	} {
		if got := udpsource.Matches(netip.MustParseAddrPort(c.peer), netip.MustParseAddrPort(c.source), c.anyPort); got != c.taken {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestHalfDuplexIndividualCall(t *testing.T) {
	r := overUDP(t, withMCPTT)
	caller, callee := r.party(1, speaksMCPTT), r.party(2, speaksMCPTT)
	caller.invite("101", "201", "X-Crossline-Duplex: half")
	callee.accept()
	caller.connected()
	allTold(mcptt.Idle, caller, callee)
	callee.tell(request)
	if taken := caller.told(mcptt.Taken); taken.Talker != "201" {
		t.Errorf("taken %+v", taken)
	}
	callee.say(toneB, syllable)
	caller.hears(toneB)
}
