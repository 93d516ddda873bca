package sipua

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
)

func TestPeerChangesTheSession(t *testing.T) {
	overBoth(t, func(r *rig) {
		d, c := r.established()
		moved := netip.MustParseAddrPort("127.0.0.3:7000")
		for _, step := range []struct {
			method, offer, answer string
			holds                 func(Session) bool
		}{
			{"INVITE", siptest.SDP(peerAudio, "8", "a=sendonly"), "a=recvonly", func(s Session) bool { return s.Sends && !s.Receives }},
			{"INVITE", siptest.SDP(peerAudio, "8", "a=inactive"), "a=inactive", func(s Session) bool { return !s.Sends && !s.Receives }},
			{"UPDATE", siptest.SDP(netip.MustParseAddrPort("0.0.0.0:6000"), "8"), "a=recvonly", func(s Session) bool { return !s.Receives }},
			{"UPDATE", siptest.SDP(moved, "0"), "RTP/AVP 0", func(s Session) bool { return s.Receives && s.Audio == moved && s.Codec == PCMU }},
		} {
			expectText(r, d.Do(step.method, "200", step.offer).Body(), step.answer)
			expectEvents(r, c, Changed)
			if !step.holds(c.Session()) {
				r.Fatalf("after\n%sthe session is %+v", step.offer, c.Session())
			}
		}
		d.Do("INVITE", "488", siptest.SDP(peerAudio, "18"))
		if body := d.Do("UPDATE", "200", "").Body(); body != "" || c.Session().Audio != moved {
			r.Errorf("a refused offer and a bare UPDATE left %+v and %q", c.Session(), body)
		}

		stale := d.Build("UPDATE", plainSDP)
		d.Request("INVITE", "")
		expectText(r, d.Final("INVITE", "200").Body(), "RTP/AVP 0 8")
		d.Request("ACK", plainSDP)
		expectEvents(r, c, Changed)
		r.raw.Send(stale)
		r.raw.Next("500")
	})
}

func TestVersionMovesOnlyWithTheDescription(t *testing.T) {
	t.Parallel()
	d, _ := newRig(t, "udp").established()
	expectText(t, d.Do("INVITE", "200", plainSDP).Body(), " 1 IN IP4")
	expectText(t, d.Do("INVITE", "200", siptest.SDP(peerAudio, "0")).Body(), " 2 IN IP4")
}

func TestReinvite(t *testing.T) {
	overBoth(t, func(r *rig) {
		d, c := r.established()
		held := ourMedia
		held.Hold = true
		c.Reinvite(held)
		invite := r.raw.Next("INVITE")
		d.Do("INVITE", "491", plainSDP)
		r.raw.Reply(invite, 491, "")
		r.raw.Next("ACK")

		invite = r.raw.Next("INVITE")
		expectText(r, invite.Body(), "a=sendonly")
		r.raw.Reply(invite, 200, siptest.SDP(peerAudio, "8", "a=recvonly"))
		ack := r.raw.Next("ACK")
		if want := strings.Replace(invite.Header("CSeq"), "INVITE", "ACK", 1); ack.Header("CSeq") != want {
			r.Errorf("the ACK has CSeq %s, want %s", ack.Header("CSeq"), want)
		}
		r.raw.Reply(invite, 200, plainSDP)
		r.raw.ExpectAgain(ack)
		expectEvents(r, c, Changed)

		c.Reinvite(ourMedia)
		r.raw.Reply(r.raw.Next("INVITE"), 501, "")
		r.raw.Next("ACK")
		c.Reinvite(ourMedia)
		r.raw.Reply(r.raw.Next("INVITE"), 481, "")
		expectEnding(r, c, Ending{Status: Status{481, DialogLost}})
	})
}

func TestUnansweredReinviteEndsTheCall(t *testing.T) {
	overBoth(t, func(r *rig) {
		_, c := r.established()
		r.raw.Quiet()
		c.Reinvite(ourMedia)
		r.raw.Next("INVITE")
		r.raw.Next("BYE")
		expectEnding(r, c, Ending{Status: Status{408, DialogLost}})
	}, impatient)
}

func TestFloorStreamCannotBeAddedLater(t *testing.T) {
	t.Parallel()
	d, c := newRig(t, "udp").established()
	expectText(t, d.Do("INVITE", "200", siptest.SDP(peerAudio, "8", "m=application 6001 udp MCPTT")).Body(), "m=application 0 udp MCPTT")
	if c.Session().Floor.IsValid() {
		t.Errorf("session %+v", c.Session())
	}
}
