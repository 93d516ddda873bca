package trunk

import (
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

var dispatcher = switching.Operator{User: "noc", Desk: 901}

// deafConsoles are desks that play nothing.
type deafConsoles struct{ relay *media.Relay }

func (c deafConsoles) Open(_ switching.Number, leg switching.LegID) {
	c.relay.OpenLocal(leg, media.NewQueue(0))
}
func (deafConsoles) Ended(switching.LegID, switching.Reason)      {}
func (deafConsoles) Floor(switching.LegID, switching.FloorSignal) {}

func TestBroadcastIsAnnouncedAsOne(t *testing.T) {
	r := overUDP(t, withMCPTT)
	r.core.AttachConsoles(deafConsoles{r.relay})
	one := r.party(1, speaksMCPTT)
	one.check(r.core.Attend(dispatcher))
	calls, _, err := r.core.DispatchCall(dispatcher, switching.DispatchRequest{Targets: []switching.Target{{Number: 800}}, Broadcast: true})
	one.check(err)
	r.expectText(one.accept().Text, "X-Crossline-Broadcast: yes")
	leg, err := r.core.DeskLeg(dispatcher.Desk, calls[0].ID)
	one.check(err)
	one.told(mcptt.Idle)
	_, err = r.core.Press(leg, switching.FloorRequest{})
	one.check(err)
	if taken := one.told(mcptt.Taken); taken.Flags != mcptt.Broadcast || !taken.ListenOnly {
		t.Errorf("taken %+v", taken)
	}
	one.tell(request)
	if deny := one.told(mcptt.Deny); deny.Cause != mcptt.DenyReceiveOnly || deny.Phrase != "receive_only" {
		t.Errorf("deny %+v", deny)
	}
}

func TestTheCoreKnowsWhichLegsCannotBeStopped(t *testing.T) {
	r := overUDP(t, func(s *site) { s.trunk(1).Floor, s.trunk(2).Floor = "mcptt", "mcptt" })
	one, two := r.party(1, speaksMCPTT), r.party(2)
	one.invite("101", group)
	one.connected()
	two.accept()
	testenv.Eventually(r, "lines 2 and 3 are worked by VOX", func() bool {
		vox := map[switching.LineID]bool{}
		for _, p := range r.calls()[0].Parties {
			vox[p.Line] = p.VOX
		}
		return !vox[1] && vox[2] && vox[3]
	})
}

func TestVOXTalkerCutOffByAPatchHearsTheDenyTone(t *testing.T) {
	r := overUDP(t)
	r.core.SetDirectory(switching.Directory{Groups: map[switching.Number]switching.Group{
		800: {Lines: []switching.LineID{1}}, 801: {Lines: []switching.LineID{2}},
	}})
	one, two := r.party(1), r.party(2)
	one.invite("101", "800")
	one.connected()
	two.invite("201", "801")
	two.connected()
	bothTalkUntil := func(what string, holds func() bool) {
		one.talkUntil(toneA, what, func() bool {
			two.say(toneB, 20*time.Millisecond)
			return holds()
		})
	}
	bothTalkUntil("both hold a floor", func() bool { return r.calls()[0].Talker != nil && r.calls()[1].Talker != nil })
	_, _, err := r.core.CreatePatch(dispatcher, "both", []switching.Number{800, 801})
	one.check(err)
	testenv.Eventually(r, "the loser is told", func() bool { return one.hasHeardDenial() || two.hasHeardDenial() })
}
