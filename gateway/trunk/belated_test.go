package trunk

import (
	"testing"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

// shortCall is a group call that is over while line 2 rings, whose INVITE it returns.
func (r *rig) shortCall(speaks bool) siptest.Message {
	r.Helper()
	r.core.SetDirectory(switching.Directory{Groups: map[switching.Number]switching.Group{800: {Lines: []switching.LineID{1, 2}}}})
	one := r.party(1, speaksMCPTT)
	one.invite("101", group)
	one.connected()
	invite := r.peers[2].Expect("INVITE")
	r.peers[2].Reply(invite, 180, "")
	one.told(mcptt.Idle)
	one.takeFloor()
	if speaks {
		one.say(toneA, syllable)
	}
	one.hangUp()
	testenv.Eventually(r, "the call is over", func() bool { return len(r.calls()) == 0 })
	return invite
}

func TestShortCallReachesALineThatAnswersAfterIt(t *testing.T) {
	t.Parallel()
	for name, changes := range map[string][]func(*party){"vox": nil, "mcptt": {speaksMCPTT}} {
		t.Run(name, func(t *testing.T) {
			r := overUDP(t, withMCPTT)
			two := r.party(2, changes...)
			two.sip.Reply(two.learn(r.shortCall(true)), 200, two.sdp())
			two.sip.Next("ACK")
			if two.floor != nil {
				if taken := two.told(mcptt.Taken); taken.Talker != "101" {
					t.Errorf("taken %+v", taken)
				}
				two.told(mcptt.Idle)
				two.hasHeardAll(toneA)
			}
			two.hungUp("normal")
			two.hasHeardAll(toneA)
			r.expectNothingHeld()
		})
	}
}

func TestShortCallThatIsNeverAnsweredIsCancelled(t *testing.T) {
	t.Parallel()
	for name, speaks := range map[string]bool{"speech": true, "silence": false} {
		t.Run(name, func(t *testing.T) {
			r := overUDP(t, withMCPTT)
			invite := r.shortCall(speaks)
			r.peers[2].Reply(r.peers[2].Expect("CANCEL"), 200, "")
			r.peers[2].Reply(invite, 487, "")
			r.expectNothingHeld()
			if late := testenv.Faults(t, r.metrics, "listener_late"); (late > 0) != speaks {
				t.Errorf("listener_late is %d", late)
			}
		})
	}
}

func TestShortCallGivesUpAChannelThatIsWanted(t *testing.T) {
	r := overUDP(t, withMCPTT, oneChannel)
	invite, caller := r.shortCall(true), r.party(3)
	caller.invite("1", "202")
	r.peers[2].Reply(r.peers[2].Next("CANCEL"), 200, "")
	r.peers[2].Reply(invite, 487, "")
	r.party(2).accept()
	caller.connected()
	if testenv.Faults(t, r.metrics, "listener_late") > 0 {
		t.Error("the new call waited until the speech was given up")
	}
}
