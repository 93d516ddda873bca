package sipua

import (
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestIncomingCall(t *testing.T) {
	overBoth(t, func(r *rig) {
		d := r.raw.Dialog("101", "202")
		invite := d.Build("INVITE", siptest.SDP(peerAudio, "18 0 8", "a=ptime:30"), "Record-Route: <sip:proxy.invalid;lr>")
		r.raw.Send(invite)
		r.raw.Send(invite)
		c := receive(r, r.calls)
		want := Session{Audio: peerAudio, Codec: PCMU, PacketTime: 30 * time.Millisecond, Sends: true, Receives: true}
		if c.From != "101" || c.To != "202" || c.Profile != (Profile{}) || c.Session() != want {
			r.Fatalf("call from %q to %q with %+v and %+v", c.From, c.To, c.Profile, c.Session())
		}
		c.Ring()
		c.Answer(ourMedia)
		r.raw.Next("100")
		ringing, ok := r.raw.Next("180"), d.Final("INVITE", "200")
		if ringing.Header("To") != ok.Header("To") {
			r.Errorf("the tag changed from %s to %s", ringing.Header("To"), ok.Header("To"))
		}
		expectText(r, ok.Body(), "c=IN IP4 127.0.0.1", "m=audio 4000 RTP/AVP 0\r\n", "a=sendrecv")
		d.Request("ACK", "")

		c.Hangup(Status{Code: 486, Reason: "pre\r\nempted\""})
		bye := r.raw.Next("BYE sip:peer@contact.invalid")
		expectText(r, bye.Text, "Route: <sip:proxy.invalid;lr>", `Reason: SIP;cause=486;text="pre??empted?"`)
		if bye.Source != r.agent.Address() {
			r.Errorf("the BYE came from %v, not by the way that the INVITE took", bye.Source)
		}
		r.raw.Reply(bye, 200, "")
		receive(r, c.Done())
		r.expectNoCalls()
		if len(r.calls) > 0 {
			r.Error("the repeated INVITE made a second call")
		}
	})
}

func TestRepeatsAreAnsweredButNotObeyedAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp")
	d := r.raw.Dialog("101", "202")
	invite := d.Build("INVITE", plainSDP)
	r.raw.Send(invite)
	receive(t, r.calls).Answer(ourMedia)
	d.Final("INVITE", "200")
	bye := d.Build("BYE", "")
	r.raw.Send(bye)
	ok := d.Final("BYE", "200")
	r.raw.Send(invite)
	r.raw.Send(bye)
	r.raw.ExpectAgain(ok)
	r.expectNoCalls()

	d = r.raw.Dialog("101", "202")
	d.Request("INVITE", siptest.SDP(peerAudio, "18"))
	r.raw.ExpectAgain(d.Final("INVITE", "488")) // for want of an ACK
}

func TestByeAfterTheInboundConnectionIsLost(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp")
	_, c := r.established()
	r.raw.Quiet()
	r.raw.Disconnect()
	receive(t, c.dialog.route.connection.alive.Done())
	c.Hangup(Status{})
	if bye := r.raw.Next("BYE"); bye.Source.Addr() != r.agent.Address().Addr() {
		t.Errorf("the BYE came from %v", bye.Source)
	}
}

func TestCancel(t *testing.T) {
	overBoth(t, func(r *rig) {
		d := r.raw.Dialog("101", "202")
		d.Request("INVITE", plainSDP)
		d.Request("CANCEL", "")
		d.Final("CANCEL", "200")
		d.Final("INVITE", "487")
		d.Request("ACK", "")
		c := receive(r, r.calls)
		c.Answer(ourMedia)
		expectEnding(r, c, Ending{Status{Code: 487}, true})
		r.raw.Quiet()
		r.expectNoCalls()
	})
}

func TestCancelAfterTheAnswerChangesNothing(t *testing.T) {
	overBoth(t, func(r *rig) {
		d, c, _ := r.answered(plainSDP)
		d.Do("CANCEL", "200", "")
		d.Request("ACK", "")
		d.Do("BYE", "200", "", `Reason: SIP ;cause=480 ;text="gone"`)
		expectEnding(r, c, Ending{Status{480, "gone"}, true})
	})
}

func TestAnswerIsRepeatedAndByeWaitsForItsAck(t *testing.T) {
	overBoth(t, func(r *rig) {
		d, c, ok := r.answered(plainSDP)
		c.Hangup(Status{})
		r.raw.Quiet()
		r.raw.ExpectAgain(ok)
		d.Request("ACK", "")
		r.raw.Next("BYE")
	})
}

func TestMissingAckDrawsABye(t *testing.T) {
	overBoth(t, func(r *rig) {
		_, c, _ := r.answered(plainSDP)
		r.raw.Reply(r.raw.Next("BYE"), 200, "")
		expectEnding(r, c, Ending{Status: Status{408, MissingAck}})
		r.expectFault(MissingAck)
		r.expectNoCalls()
	}, impatient)
}

func TestInviteWithoutAnOffer(t *testing.T) {
	overBoth(t, func(r *rig) {
		d, c, ok := r.answered("")
		expectText(r, ok.Body(), "m=audio 4000 RTP/AVP 8 0", "m=application 4001 udp MCPTT", "a=fmtp:MCPTT mc_queueing")
		d.Request("ACK", siptest.SDP(peerAudio, "0"))
		expectEvents(r, c, Changed)
		if s := c.Session(); s.Audio != peerAudio || s.Codec != PCMU || s.Floor.IsValid() {
			r.Errorf("session %+v", s)
		}

		d, c, _ = r.answered("")
		d.Request("ACK", "")
		r.raw.Next("BYE")
		expectEnding(r, c, Ending{Status: Status{488, BadSDP}})
	})
}

func TestLargeMultipartInvite(t *testing.T) {
	overBoth(t, func(r *rig) {
		body := "--x\r\nContent-Type: application/xml\r\n\r\n<a/>\r\n--x\r\nContent-Type: application/sdp\r\n\r\n" + plainSDP + "\r\n--x--\r\n"
		// The response copies this header, and so outgrows what sipgo's transport sends over UDP.
		route := "Record-Route: <sip:" + strings.Repeat("a", 2000) + "@proxy.invalid;lr>"
		_, c, ok := r.answered(body, route, "Content-Type: multipart/mixed;boundary=x")
		if c.Session().Audio != peerAudio || len(ok.Text) < 2000 {
			r.Errorf("session %+v, response of %d bytes", c.Session(), len(ok.Text))
		}
	})
}

func TestRefusals(t *testing.T) {
	overBoth(t, func(r *rig) {
		for _, c := range []struct{ method, body, header, code, reason string }{
			{"INVITE", siptest.SDP(peerAudio, "18"), "X: y", "488", NoCommonCodec},
			{"INVITE", "v=1\r\nnonsense", "X: y", "488", BadSDP},
			{"INVITE", "hello", "Content-Type: text/html", "415", "unsupported_body"},
			{"INVITE", plainSDP, "X-Crossline-Priority: 256", "400", "bad_header"},
			{"INVITE", plainSDP, "Require: 100rel", "420", "unsupported_extension"},
			{"BYE", "", "X: y", "481", "unknown_dialog"},
			{"CANCEL", "", "X: y", "481", "unknown_dialog"},
			{"SUBSCRIBE", "", "X: y", "405", "unsupported_method"},
		} {
			response := r.raw.Dialog("101", "202").Do(c.method, c.code, c.body, c.header)
			expectText(r, response.Header("Warning"), c.reason)
			r.expectFault(c.reason)
		}
		r.expectNoCalls()

		_, c, _ := r.answered(plainSDP, "Priority: Emergency", "X-Crossline-Kind: urgent")
		if c.Profile != (Profile{Emergency: true}) {
			r.Errorf("an emergency with a bad header became %+v", c.Profile)
		}
	})
}

func TestStrangerIsForbidden(t *testing.T) {
	overBoth(t, func(r *rig) {
		stranger := siptest.Listen(r, strings.ToLower(routeTo(r.peer).transport()), testenv.Loopback(r))
		stranger.Server = r.agent.Address()
		stranger.Dialog("101", "202").Do("INVITE", "403", plainSDP)
		r.expectFault("unknown_address")
		if n := len(r.agent.servers.values()) + len(r.calls); n > 0 {
			r.Errorf("a stranger left %d things behind", n)
		}
	})
}

func TestPanicEndsOnlyItsCall(t *testing.T) {
	overBoth(t, func(r *rig) {
		r.raw.Dialog("101", "202").Do("INVITE", "500", plainSDP)
		r.expectFault("panic")
		r.raw.Quiet()
		r.expectNoCalls()
	}, func(c *Config) { c.OnCall = func(*Call) { panic("a bug") } })
}
