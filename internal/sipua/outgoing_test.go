package sipua

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestOutgoingCall(t *testing.T) {
	overBoth(t, func(r *rig) {
		for range 50 { // a 200 or a BYE must never overtake what was sent before it
			c, invite := r.dial()
			if invite.Source.Addr() != r.agent.Address().Addr() || !r.peer.TCP && invite.Source != r.agent.Address() {
				r.Fatalf("the INVITE came from %v", invite.Source)
			}
			r.raw.Reply(invite, 183, plainSDP)
			r.raw.Reply(invite, 200, "")
			ack := r.raw.Next("ACK sip:peer@contact.invalid")
			r.raw.Reply(invite, 200, "")
			r.raw.ExpectAgain(ack)
			r.raw.DialogOf(invite).Do("BYE", "200", "")
			expectEvents(r, c, Ringing, Answered)
			expectEnding(r, c, Ending{Status{Code: 200}, true})
			if c.Session().Audio != peerAudio {
				r.Fatalf("session %+v", c.Session())
			}
		}
		r.expectNoCalls()
	})
}

func TestRefusalIsAcknowledgedEachTime(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp")
	c, invite := r.dial()
	r.raw.ExpectAgain(invite)
	r.raw.Reply(invite, 486, "", `Warning: 399 x "no_channel"`)
	ack := r.raw.Next("ACK")
	r.raw.Reply(invite, 486, "")
	r.raw.ExpectAgain(ack)
	expectEnding(t, c, Ending{Status{486, "no_channel"}, true})
}

func TestCancelWaitsForProgressAndMayCrossTheAnswer(t *testing.T) {
	overBoth(t, func(r *rig) {
		c, invite := r.dial()
		c.Hangup(Status{})
		r.raw.Quiet()
		r.raw.Reply(invite, 100, "")
		cancel := r.raw.Next("CANCEL")
		if cancel.Header("Via") != invite.Header("Via") {
			r.Errorf("the CANCEL does not match its INVITE:\n%s", cancel.Text)
		}
		r.raw.Reply(invite, 200, plainSDP)
		r.raw.Reply(cancel, 200, "")
		r.raw.Next("ACK")
		r.raw.Reply(r.raw.Next("BYE"), 200, "")
		receive(r, c.Done())
		r.expectNoCalls()
	})
}

func TestSilentPeerIsGivenUpAndALateAnswerHungUp(t *testing.T) {
	overBoth(t, func(r *rig) {
		c, invite := r.dial()
		expectEnding(r, c, Ending{Status: Status{408, NoResponse}})
		r.expectNoCalls()
		r.raw.Reply(invite, 200, plainSDP)
		r.raw.Next("ACK")
		r.raw.Next("BYE")
	}, impatient)
}

func TestSecondAnswerOfAForkIsHungUp(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp")
	c, invite := r.dial()
	r.raw.Reply(invite, 200, plainSDP)
	r.raw.Next("ACK")
	invite.Text = strings.Replace(invite.Text, "\r\nCall-ID", ";tag=second\r\nCall-ID", 1)
	r.raw.Reply(invite, 200, plainSDP)
	r.raw.Next("ACK")
	expectText(t, r.raw.Next("BYE").Header("To"), "tag=second")
	if c.Ending() != (Ending{}) {
		t.Errorf("the first answer ended as %+v", c.Ending())
	}
}

func TestAnswerWithNoCommonCodec(t *testing.T) {
	overBoth(t, func(r *rig) {
		c, invite := r.dial()
		r.raw.Reply(invite, 200, siptest.SDP(peerAudio, "18"))
		r.raw.Next("ACK")
		r.raw.Next("BYE")
		expectEnding(r, c, Ending{Status: Status{488, NoCommonCodec}})
	})
}

func TestTwoAgents(t *testing.T) {
	t.Parallel()
	for _, tcp := range []bool{false, true} {
		calls, texts := make(chan *Call, 1), make(chan Message, 1)
		one, two := Peer{Address: netip.AddrPortFrom(testenv.Loopback(t), 5060), TCP: tcp}, Peer{Address: netip.AddrPortFrom(testenv.Loopback(t), 5060), TCP: tcp}
		caller := listen(t, Config{Listen: one.Address, Identify: func(netip.AddrPort) (Peer, bool) { return two, true }, Patience: testenv.Patience})
		listen(t, Config{
			Listen: two.Address, Identify: func(netip.AddrPort) (Peer, bool) { return one, true },
			OnCall:    func(c *Call) { calls <- c },
			OnMessage: func(_ Peer, m Message) Status { texts <- m; return Status{Code: 202} },
		})

		profile := Profile{Kind: Group, HalfDuplex: true, Priority: 200, Emergency: true, Standing: true}
		out := caller.Dial(two, Invitation{From: "a b\r\n", To: "7", Profile: profile, Media: Media{Audio: netip.MustParseAddrPort("0.0.0.0:6000"), FloorPort: 6001}})
		in := receive(t, calls)
		in.Answer(ourMedia)
		expectEvents(t, out, Answered)
		if in.Profile != profile || in.From != "a+b??" || in.Session().Floor != netip.AddrPortFrom(one.Address.Addr(), 6001) {
			t.Errorf("call from %q with %+v and %+v", in.From, in.Profile, in.Session())
		}
		if s := out.Session(); s.Floor.Port() != 4001 || s.Queueing {
			t.Errorf("the answer became %+v", s)
		}

		sent := Message{From: "1", To: "2", Text: "隧道进水"}
		if status := caller.Send(t.Context(), two, sent); status.Code != 202 || receive(t, texts) != sent {
			t.Errorf("the message drew %+v", status)
		}
		if status := caller.Ping(t.Context(), two); !status.OK() {
			t.Errorf("OPTIONS drew %+v", status)
		}
		caller.Close()
		expectEnding(t, in, Ending{Status{503, ShuttingDown}, true})
	}
}
