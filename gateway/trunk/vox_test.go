package trunk

import (
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestVOXPassesTheFloor(t *testing.T) {
	overBoth(t, func(r *rig) {
		one, two, three := r.gather()
		one.talkUntil(toneA, "both hear line 1", func() bool { return two.hasHeard(toneA) && three.hasHeard(toneA) })
		testenv.Eventually(r, "the floor is free", func() bool { return r.calls()[0].Talker == nil })
		two.talkUntil(toneB, "line 1 hears line 2", func() bool { return one.hasHeard(toneB) })
		one.hears(toneB)
		two.hears(toneA)
		three.hears(toneA, toneB)
	})
}

func (p *party) hasHeardDenial() bool {
	return slices.Contains(sound.Tones(p.heard(), denyTone), denyTone)
}

func TestLegWithoutMCPTTFallsBackToVOX(t *testing.T) {
	r := overUDP(t, withMCPTT)
	one, two, three := r.party(1), r.party(2, speaksMCPTT), r.party(3)
	one.invite("101", group)
	one.connected()
	two.accept()
	three.accept()
	two.told(mcptt.Idle)
	three.talkUntil(toneC, "line 3 is heard", func() bool { return one.hasHeard(toneC) })
	two.told(mcptt.Taken)
	two.told(mcptt.Idle)

	one.talkUntil(toneA, "line 1 is heard", func() bool { return two.hasHeard(toneA) })
	two.tell(mcptt.Message{Type: mcptt.Request, Priority: 1})
	one.talkUntil(toneA, "the pre-empted talker is told", one.hasHeardDenial)
}

func TestWithdrawnMCPTTStreamFreesTheFloor(t *testing.T) {
	r := overUDP(t, withMCPTT)
	one, two, three := r.gatherMCPTT()
	one.takeFloor(two, three)
	one.floor = nil
	one.dialog.Do("INVITE", "200", one.sdp()+"m=application 0 udp MCPTT\r\n")
	two.told(mcptt.Idle)
	one.talkUntil(toneA, "line 1 is heard by VOX", func() bool { return two.hasHeard(toneA) })
}

func TestVOXTalkerWhoGoesOnTooLongHearsTheDenyTone(t *testing.T) {
	r := overUDP(t, func(s *site) { s.rules.MaxBurst = 300 * time.Millisecond })
	one, _, _ := r.gather()
	one.talkUntil(toneA, "the talker is told", one.hasHeardDenial)
}

func TestVOXTalkerWithNoRightHearsTheDenyTone(t *testing.T) {
	r := overUDP(t)
	one, two := r.party(1), r.party(2)
	one.invite("155", group)
	one.connected()
	two.accept()
	r.core.SetDirectory(directory(155))
	one.talkUntil(toneA, "the talker is told", one.hasHeardDenial)
	two.hears()
}
