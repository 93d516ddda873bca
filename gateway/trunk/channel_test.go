package trunk

import (
	"testing"
	"time"
)

func oneChannel(s *site) { s.trunk(2).Channels = 1 }

func TestPreemptedLegIsGoneBeforeItsChannelIsUsed(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller, callee := r.connect()
		urgent := r.party(3)
		urgent.invite("1", "202")
		urgent.refused("486", "no_channel")

		urgent.invite("1", "202", "Priority: emergency")
		bye := callee.sip.Next("BYE")
		r.expectText(bye.Header("Reason"), "preempted")
		caller.hungUp("preempted")
		callee.sip.Quiet()
		callee.sip.Reply(bye, 200, "")
		r.expectText(r.party(2).accept().Text, "Priority: emergency")
		urgent.connected()
	}, oneChannel)
}

func TestUnconfirmedByeDelaysAnEmergencyOnlyBriefly(t *testing.T) {
	r := overUDP(t, oneChannel, func(s *site) { s.timing.goodbye = 200 * time.Millisecond })
	_, callee := r.connect()
	r.party(3).invite("1", "202", "Priority: emergency")
	callee.sip.Next("BYE")
	callee.sip.Next("INVITE")
	r.expectFault("hangup_unconfirmed")
}

func TestALineMayCallAgainAsSoonAsItHasHungUp(t *testing.T) {
	r := overUDP(t, oneChannel, func(s *site) { s.timing.straggler = 300 * time.Millisecond })
	caller, callee := r.connect()
	caller.say(toneA, syllable)
	caller.hangUp()
	caller.invite("101", "201")
	callee.hungUp("normal")
	callee.accept()
	caller.connected()
}
