package trunk

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestFullDuplexCallBetweenUnlikeLines(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller := r.party(1, speaksMCPTT)
		callee := r.party(3, func(p *party) { p.payloadType, p.attributes = 0, []string{"a=ptime:40"} })
		caller.invite("101", "307", "X-Crossline-Priority: 9")
		invite := callee.learn(callee.sip.Next("INVITE sip:7@"))
		r.expectText(invite.Text, "From: <sip:101@", "X-Crossline-Kind: individual", "X-Crossline-Priority: 9", "RTP/AVP 0 8")
		callee.sip.Reply(invite, 180, "")
		caller.sip.Expect("180")
		callee.sip.Reply(invite, 200, callee.sdp())
		r.expectText(caller.connected().Body(), "m=application 0 udp MCPTT")
		if callee.serverFloor.IsValid() {
			r.Error("a full-duplex call was offered a floor")
		}

		caller.say(toneA, syllable)
		callee.say(toneB, syllable)
		callee.hears(toneA)
		caller.hears(toneB)
		if p := callee.packets[0]; p.PayloadType != 0 || len(p.Payload) != 320 {
			r.Errorf("the callee got %d bytes of payload type %d", len(p.Payload), p.PayloadType)
		}
		callee.sip.DialogOf(invite).Do("BYE", "200", "")
		caller.hungUp("normal")
		r.expectNothingHeld()
	}, withMCPTT, func(s *site) { s.trunk(3).Codecs = []string{config.CodecMuLaw, config.CodecALaw} })
}

func TestCallersAreTranslatedOrUnknown(t *testing.T) {
	r := overUDP(t)
	for _, c := range []struct {
		line     int
		from, to string
		network  switching.Number
		shown    string
	}{{3, "7", "201", 307, "307"}, {1, "sipp", "201", 0, "anonymous"}, {1, "199", "301", 199, "anonymous"}} {
		caller, callee := r.party(c.line), r.party(int(c.to[0]-'0'))
		caller.invite(c.from, c.to)
		r.expectText(callee.accept().Header("From"), "sip:"+c.shown+"@")
		caller.connected()
		if got := r.calls()[0].From; got != c.network {
			t.Errorf("%s became %d, want %d", c.from, got, c.network)
		}
		caller.hangUp()
		callee.hungUp("normal")
	}
}

func TestOurRefusals(t *testing.T) {
	overBoth(t, func(r *rig) {
		for _, c := range []struct {
			from, to, code, reason string
			payloadType            uint8
		}{
			{"101", "777", "404", "unknown_number", 8},
			{"101", "service", "404", "unknown_number", 8},
			{"101", "16777417", "404", "unknown_number", 8}, // 201, were it cut to 24 bits
			{"101", "300", "404", "unknown_number", 8},      // its line has no number for it
			{"101", "201", "488", "no_common_codec", 18},
			{"166", "201", "403", "no_right", 8},
			{"901", "201", "403", "no_right", 8},
			{"101", "901", "480", "unreachable", 8},
		} {
			caller := r.party(1, func(p *party) { p.payloadType = c.payloadType })
			caller.invite(c.from, c.to)
			caller.refused(c.code, c.reason)
			r.expectFault(c.reason)
		}
		r.peers[2].Quiet()
		r.expectNothingHeld()
	})
}

func TestTheFarLinesRefusalIsCarriedBack(t *testing.T) {
	r := overUDP(t)
	for _, c := range []struct {
		far                   int
		warning, code, reason string
	}{
		{486, "", "486", "busy"}, {486, "no_channel", "486", "no_channel"}, {603, "", "603", "declined"},
		{404, "normal", "404", "unknown_number"}, {408, "", "480", "no_answer"}, {407, "", "403", "no_right"},
		{503, "", "480", "unreachable"}, {302, "", "480", "unreachable"}, {606, "", "488", "no_common_codec"},
	} {
		caller := r.party(1)
		caller.invite("101", "201")
		r.peers[2].Reply(r.peers[2].Expect("INVITE"), c.far, "", `Warning: 399 line "`+c.warning+`"`)
		caller.refused(c.code, c.reason)
	}
	r.expectNothingHeld()
}

func TestCancelReachesTheFarLine(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller, far := r.party(1), r.peers[2]
		caller.invite("101", "201")
		invite := far.Next("INVITE")
		far.Reply(invite, 180, "")
		caller.dialog.Do("CANCEL", "200", "")
		caller.dialog.Final("INVITE", "487")
		r.expectText(far.Next("CANCEL").Header("Reason"), "cancelled")
		far.Reply(invite, 487, "")
		r.expectNothingHeld()
	})
}

func TestNoAnswer(t *testing.T) {
	r := overUDP(t, func(s *site) { s.rules.Ring = time.Second })
	caller := r.party(1)
	caller.invite("101", "201")
	r.peers[2].Reply(r.peers[2].Next("INVITE"), 180, "")
	caller.refused("480", "no_answer")
	r.peers[2].Next("CANCEL")
}

func TestSilentLineIsUnreachable(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller := r.party(1)
		caller.invite("101", "201")
		caller.refused("480", "unreachable")
		r.expectFault("no_response")
		r.expectNothingHeld()
	}, func(s *site) { s.timing.response = 300 * time.Millisecond })
}

func TestWhoseRequestItIs(t *testing.T) {
	t.Parallel()
	shared := testenv.Loopback(t)
	first, second := siptest.Listen(t, "udp", shared), siptest.Listen(t, "udp", shared)
	r := newRig(t, "udp", func(s *site) { s.trunk(1).Address, s.trunk(3).Address = first.Address, second.Address })
	otherPort := siptest.Listen(t, "udp", r.peers[2].Address.Addr())
	for peer, line := range map[*siptest.Peer]switching.LineID{
		first: 1, second: 3, otherPort: 2, siptest.Listen(t, "udp", shared): 0, siptest.Listen(t, "udp", testenv.Loopback(t)): 0,
	} {
		peer.Server = r.gateway.Address()
		d := peer.Dialog("sipp", "201")
		d.Request("INVITE", r.party(2).sdp())
		if line == 0 {
			d.Final("INVITE", "403")
			continue
		}
		testenv.Eventually(t, "the call is the line's", func() bool {
			return slices.ContainsFunc(r.calls(), func(c switching.Call) bool { return c.Line == line })
		})
		d.Do("CANCEL", "200", "")
		// Or the core would take line 2's call for the last one, handed back.
		testenv.Eventually(t, "the call has ended", func() bool { return len(r.calls()) == 0 })
	}
	if n := testenv.Faults(t, r.metrics, "unknown_address"); n != 2 {
		t.Errorf("%d unknown addresses were counted", n)
	}
}

func TestHoldResumeAndMove(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller, callee := r.connect()
		caller.say(toneA, syllable)
		testenv.Eventually(r, "the first tone is over", func() bool { return len(callee.heard()) == 1600 })

		// The peer's audio is refused until the hold is applied, and so shows when it has been.
		callee.audio, callee.attributes, callee.packets = callee.socket(), []string{"a=sendonly"}, nil
		r.expectText(callee.dialog.Do("INVITE", "200", callee.sdp()).Body(), "a=recvonly")
		callee.talkUntil(toneB, "the holder is heard", func() bool { return caller.hasHeard(toneB) })
		caller.say(toneA, syllable)
		r.gateway.table.Load().trunks[caller.sip.Address].leg(r.calls()[0].Parties[0].Leg).stream.Settle()
		callee.hears()

		callee.payloadType, callee.attributes = 0, nil
		callee.dialog.Do("UPDATE", "200", callee.sdp())
		caller.talkUntil(toneC, "the call is resumed", func() bool { return callee.hasHeard(toneC) })
		callee.hears(toneC)
		if got := callee.packets[0].PayloadType; got != 0 {
			r.Errorf("payload type %d after the change of codec", got)
		}
	})
}

func TestInviteWithoutAnOfferCarriesAudio(t *testing.T) {
	r := overUDP(t)
	caller, callee := r.party(1), r.party(2)
	d := caller.sip.Dialog("101", "201")
	d.Request("INVITE", "")
	callee.accept()
	caller.learn(d.Final("INVITE", "200"))
	callee.say(toneB, syllable)
	d.Request("ACK", caller.sdp())
	caller.hears(toneB)
}

func TestByeWaitsForTheLastSyllable(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller, callee := r.connect()
		caller.say(toneA, syllable/2)
		callee.hears(toneA)
		caller.hangUp()
		caller.say(toneA, syllable/2) // overtaken by the BYE
		callee.hungUp("normal")
		callee.hasHeardAll(toneA)
	}, func(s *site) { s.timing.straggler = time.Second })
}

func TestByeWaitsOutKeyUp(t *testing.T) {
	r := overUDP(t, func(s *site) { s.trunk(2).KeyUp = 500 * time.Millisecond })
	caller, callee := r.connect()
	caller.say(toneA, syllable)
	caller.hangUp()
	callee.hungUp("normal")
	callee.hasHeardAll(toneA)
}

func TestLostByeIsFoundByProbing(t *testing.T) {
	t.Parallel()
	for name, code := range map[string]int{"forgotten": 481, "timed out": 408, "silent": 0} {
		t.Run(name, func(t *testing.T) {
			r := overUDP(t, func(s *site) { s.trunk(1).Probe, s.timing.response = 100*time.Millisecond, 2*time.Second })
			caller, callee := r.connect()
			for range 2 { // a silent listener stays in the call
				caller.sip.Reply(caller.sip.Expect("INVITE"), 200, caller.sdp())
			}
			callee.say(toneB, syllable)
			caller.hears(toneB)
			if probe := caller.sip.Expect("INVITE"); code != 0 {
				caller.sip.Reply(probe, code, "")
			}
			callee.hungUp("lost")
			r.expectFault("dialog_lost")
			r.expectNothingHeld()
		})
	}
}

func TestNoPortRefusesOnlyThatCall(t *testing.T) {
	r := overUDP(t, func(s *site) { s.relay.FirstPort, s.relay.LastPort = 20000, 20003 })
	caller, callee := r.connect()
	late := r.party(3)
	late.invite("1", "201")
	late.refused("503", "overloaded")
	caller.say(toneA, syllable)
	callee.hears(toneA)
}

func TestCloseHangsUpEveryLeg(t *testing.T) {
	overBoth(t, func(r *rig) {
		caller, callee := r.connect()
		go r.gateway.Close()
		caller.hungUp("shutting_down")
		callee.hungUp("shutting_down")
		r.expectNothingHeld()
	})
}

func TestStartNamesWhatIsWrong(t *testing.T) {
	r := overUDP(t)
	stray := config.Line{ID: 9, Trunk: config.DefaultTrunk(r.peers[1].Address)}
	for cause, c := range map[string]Config{
		"listening for SIP": {Listen: r.gateway.Address()},
		"line 9":            {Listen: netip.AddrPortFrom(testenv.Loopback(t), 0), Lines: []config.Line{stray}},
	} {
		c.Core, c.Relay, c.Numbering = r.core, r.gateway.relay, numbering{}
		if _, err := Start(c); err == nil {
			t.Errorf("no error for %s", cause)
		} else {
			r.expectText(err.Error(), cause)
		}
	}
}
