package sipua

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

func secureSDP(audio netip.AddrPort, crypto ...string) string {
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 %[1]s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\nm=audio %d RTP/SAVP 8\r\na=crypto:%s\r\n",
		audio.Addr(), audio.Port(), strings.Join(crypto, "\r\na=crypto:"))
}

// newSRTPRig leaves out TLS, which the site file would insist on.
func newSRTPRig(t *testing.T) *rig {
	t.Parallel()
	return newRig(t, "udp", func(c *Config) {
		identify := c.Identify
		c.Identify = func(source netip.AddrPort) (Peer, bool) {
			peer, known := identify(source)
			peer.SRTP = true
			return peer, known
		}
	})
}

func TestAnOfferWithoutAUsableKeyIsRefused(t *testing.T) {
	r, good := newSRTPRig(t), describeKey("1", newKey())
	for _, offer := range []string{
		plainSDP,
		strings.Replace(secureSDP(peerAudio, good), "SAVP", "AVP", 1),
		secureSDP(peerAudio, good+" UNENCRYPTED_SRTP"),
		secureSDP(peerAudio, good+"|2^20|1:4"),
		secureSDP(peerAudio, good[:len(good)-4]),
		secureSDP(peerAudio, describeKey("1", Key{})),
	} {
		d := r.raw.Dialog("101", "202")
		d.Request("INVITE", offer)
		d.Final("INVITE", "488")
	}
	r.expectFault(SRTPRequired)
}

func TestAReinviteChangesKeysButNeverDropsThem(t *testing.T) {
	r, first, second := newSRTPRig(t), newKey(), newKey()
	d, c, _ := r.answered(secureSDP(peerAudio, "1 F8_128_HMAC_SHA1_80 inline:x", describeKey("7", first)+"|2^31 WSH=64"))
	d.Request("ACK", "")
	ours := c.Session().OurKey
	expect := func(theirs Key, oursIsNew bool) {
		t.Helper()
		s := c.Session()
		if s.Key != theirs || s.OurKey == (Key{}) || (s.OurKey != ours) != oursIsNew {
			t.Fatalf("its key is right: %t; ours is new: %t", s.Key == theirs, s.OurKey != ours)
		}
		r.agent.locked(func() {
			expectText(t, string(c.negotiation.described), "RTP/SAVP", "a=crypto:"+describeKey("7", s.OurKey))
		})
	}
	reinvite := func(offer, status string) {
		t.Helper()
		d.Request("INVITE", offer)
		if d.Final("INVITE", status); status == "200" {
			d.Request("ACK", "")
		}
	}
	expect(first, false)
	reinvite(secureSDP(peerAudio, describeKey("7", second)), "200")
	expect(second, false)
	reinvite(plainSDP, "488")
	reinvite(secureSDP(peerAudio, describeKey("7", ours)), "488")
	expect(second, false)
	reinvite(secureSDP(netip.AddrPortFrom(peerAudio.Addr(), 6002), describeKey("7", first)), "200")
	expect(first, true)
}

func TestNoKeyIsPrinted(t *testing.T) {
	line := describeKey("1", newKey())
	tail := line[len(line)-30:]
	printed := errorField(errors.New("bad line "+line)).String + errorField(errors.New("bad line "+tail)).String
	if strings.Contains(printed, tail) || fmt.Sprintf("%v%x", newKey(), newKey()) != "********" {
		t.Errorf("a key shows: %s", printed)
	}
}

func FuzzCryptoLine(f *testing.F) {
	f.Add(describeKey("1", Key{1}) + "|2^20 WSH=64")
	f.Fuzz(func(t *testing.T, line string) {
		if s, _, err := parseSession([]byte(secureSDP(peerAudio, line)), []Codec{PCMA}, true); err == nil && s.Key == (Key{}) {
			t.Error("a session has no key")
		}
	})
}
