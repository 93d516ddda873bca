package sipua

import (
	"context"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

const password = "the password"

// asPhone makes the raw peer no trunk. Of the users 400 to 499, 401 exists.
func asPhone(c *Config) {
	c.Identify = func(netip.AddrPort) (Peer, bool) { return Peer{}, false }
	c.OnRegistration = func(context.Context, Peer) {}
	c.OnMessage = func(Peer, Message) Status { return Status{Code: 202} }
	c.Phones = []PhoneLine{{
		Line: 4, Passwords: map[string]string{"401": password}, Registration: time.Hour,
		Owns: func(user string) bool { return len(user) == 3 && user[0] == '4' },
	}}
}

func challenge(p *siptest.Peer) siptest.Message {
	return p.Dialog("401", "401").Do("REGISTER", "401", "")
}

func register(p *siptest.Peer, code string, headers ...string) siptest.Message {
	return p.Dialog("401", "401").Do("REGISTER", code, "", append(headers, challenge(p).Authorization("REGISTER", "401", password, 1))...)
}

func (r *rig) otherPeer(network string, ip netip.Addr) *siptest.Peer {
	p := siptest.Listen(r, network, ip)
	p.Server = r.agent.Address()
	return p
}

func TestOnlyTheRightAnswerToAChallengeIsTaken(t *testing.T) {
	for algorithm, sha256 := range map[string]bool{"MD5": false, "SHA-256": true} {
		t.Run(algorithm, func(t *testing.T) {
			overBoth(t, func(r *rig) {
				c := challenge(r.raw)
				expectText(r, c.Header("WWW-Authenticate"), `realm="crossline"`, "algorithm="+algorithm, `qop="auth"`)
				other := c
				other.Text = strings.Replace(c.Text, "algorithm="+algorithm, "algorithm="+map[bool]string{true: "MD5", false: "SHA-256"}[sha256], 1)
				for _, wrong := range []string{
					c.Authorization("REGISTER", "401", "another password", 1),
					c.Authorization("REGISTER", "402", password, 1),
					c.Authorization("REGISTER", "402", "", 1),
					c.Authorization("REGISTER", "nobody", password, 1),
					c.Authorization("INVITE", "401", password, 1),
					other.Authorization("REGISTER", "401", password, 1),
				} {
					expectText(r, r.raw.Dialog("401", "401").Do("REGISTER", "403", "", wrong).Header("Warning"), `"bad_credentials"`)
				}
				r.raw.Dialog("nobody", "nobody").Do("REGISTER", "401", "")
				r.raw.Dialog("402", "101").Do("INVITE", "401", plainSDP)
				if held := len(r.agent.servers.values()); held > 0 {
					r.Errorf("%d transactions are kept for a stranger", held)
				}
				r.raw.Dialog("401", "402").Do("REGISTER", "403", "", c.Authorization("REGISTER", "401", password, 1))
				r.expectFault("not_its_number")
				r.raw.Dialog("401", "401").Do("REGISTER", "200", "", c.Authorization("REGISTER", "401@depot", password, 2))
			}, asPhone, func(c *Config) { c.Phones[0].SHA256 = sha256 })
		})
	}
}

func TestCredentialsServeOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp", asPhone)
	send := func(p *siptest.Peer, code, authorization string) siptest.Message {
		return p.Dialog("401", "101").Do("MESSAGE", code, "a", "Content-Type: text/plain", authorization)
	}
	for _, count := range []int{1, 0} {
		proof := challenge(r.raw).Authorization("MESSAGE", "401", password, count)
		send(r.otherPeer("udp", testenv.Loopback(t)), "401", proof)

		d := r.raw.Dialog("401", "101")
		request := d.Build("MESSAGE", "a", "Content-Type: text/plain", proof)
		r.raw.Send(request)
		accepted := d.Final("MESSAGE", "202")
		r.raw.Send(request) // a repeat is no replay
		r.raw.ExpectAgain(accepted)

		expectText(t, send(r.raw, "401", proof).Header("WWW-Authenticate"), "stale=true")
		if count == 0 {
			send(r.raw, "401", proof+", nc=00000009")
		}
	}
	r.expectFault("nonce_reused")
}

func TestNoncesExpireAndStaySpent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		issuer, ip := newNonces(), peerAudio.Addr()
		var spent spentNonces
		var issued []time.Duration
		for range 2 * maxSpentNonces {
			at, fresh := issuer.check(issuer.issue(ip), ip)
			if issued = append(issued, at); !fresh || !spent.spend(at, 1) {
				t.Fatal("a new nonce is refused")
			}
		}
		for _, at := range issued {
			if spent.spend(at, 1) || len(spent.counts) > maxSpentNonces {
				t.Fatalf("nonce %d served twice, or %d are kept", at, len(spent.counts))
			}
		}
		nonce := issuer.issue(ip)
		if _, fresh := newNonces().check(nonce, ip); fresh {
			t.Error("another server's nonce is taken")
		}
		for _, want := range []bool{true, false} {
			time.Sleep(nonceLifetime - time.Second)
			if _, fresh := issuer.check(nonce, ip); fresh != want {
				t.Errorf("fresh is %v after %v", fresh, time.Since(issuer.start))
			}
		}
	})
}

func TestStrangersAreStillRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp", asPhone)
	refused := func(p *siptest.Peer, from, method string) {
		t.Helper()
		expectText(t, p.Dialog(from, "101").Do(method, "403", "").Header("Warning"), `"unknown_address"`)
	}
	refused(r.raw, "101", "INVITE")
	refused(r.raw, "101", "MESSAGE")
	refused(r.raw, "401", "OPTIONS")
	register(r.raw, "200")
	r.raw.Quiet()
	r.raw.Dialog("anonymous", "101").Do("INVITE", "401", plainSDP) // its address proves nothing

	d := r.raw.Dialog("anonymous", "101")
	d.Request("INVITE", plainSDP, challenge(r.raw).Authorization("INVITE", "401", password, 1))
	c := receive(t, r.calls)
	c.Answer(ourMedia)
	d.Final("INVITE", "200")
	d.Request("ACK", "")
	d.Do("MESSAGE", "401", "a", "Content-Type: text/plain") // nor does its call
	stranger := r.otherPeer("udp", testenv.Loopback(t))
	stranger.Send(strings.Replace(d.Build("BYE", ""), ";branch", ";rport;branch", 1))
	stranger.Next("403")
	if c.From != "401" || c.Ending() != (Ending{}) {
		t.Errorf("the call is from %s, and has ended as %+v", c.From, c.Ending())
	}

	elsewhere := newRig(t, "udp", asPhone, func(c *Config) { c.Phones[0].Networks = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")} })
	for _, p := range []*siptest.Peer{elsewhere.raw, newRig(t, "udp").otherPeer("udp", testenv.Loopback(t))} {
		refused(p, "401", "REGISTER")
		refused(p, "401", "INVITE")
	}
}

func TestAPhoneHasOneShareFromAnyPort(t *testing.T) {
	t.Parallel()
	r := newRig(t, "udp", asPhone)
	for i := range maxPhoneCalls + 1 {
		p := r.otherPeer("udp", r.raw.Address.Addr())
		d := p.Dialog("401", "101")
		d.Request("INVITE", plainSDP, challenge(p).Authorization("INVITE", "401", password, 1))
		if i < maxPhoneCalls {
			receive(t, r.calls)
		} else {
			d.Final("INVITE", "503")
		}
	}
}

func TestAPhonesConnectionsLeaveTheStrangersShare(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp", asPhone)
	for range 2 * maxStrangerConnections {
		register(r.otherPeer("tcp", r.raw.Address.Addr()), "200")
	}
	r.agent.locked(func() {
		if held := len(r.agent.phones.byUser["401"].connections); held != maxPhoneConnections {
			t.Errorf("the phone holds %d connections", held)
		}
	})
}

func TestAPhonesConnectionOutlivesAStrangers(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp", asPhone, func(c *Config) { c.Patience = 2 * time.Second })
	register(r.raw, "200")
	if _, err := r.connect(testenv.Loopback(t)).Read(make([]byte, 1)); err == nil {
		t.Fatal("a stranger's connection stayed open")
	}
	r.raw.Quiet()
}

func FuzzCredentials(f *testing.F) {
	f.Add(`Digest username="401", realm="crossline", nonce="00", uri="sip:h", qop=auth, nc=-1, response="0"`, "7")
	line, issuer := &PhoneLine{}, newNonces()
	f.Fuzz(func(t *testing.T, authorization, expires string) {
		request := sip.NewRequest(sip.REGISTER, sip.Uri{})
		request.AppendHeader(sip.NewHeader("Authorization", authorization))
		request.AppendHeader(sip.NewHeader("Expires", expires))
		c := credentialsOf(request)
		_, fresh := issuer.check(c.Nonce, peerAudio.Addr())
		_, proved := c.prove(line, sip.REGISTER, password)
		if lifetime := lifetimeOf(request, &sip.ContactHeader{}, time.Hour); fresh || proved || lifetime < 0 || lifetime > time.Hour {
			t.Fatalf("fresh %v, proved %v, for %v", fresh, proved, lifetime)
		}
	})
}
