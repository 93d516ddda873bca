package sipua

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
)

const crowdedSDP = "v=0\no=- 1 1 IN IP4 h\ns= \nc=IN IP4 127.0.0.2\nt=0 0\na=recvonly\n" +
	"m=image 5000 udptl t38\nm=audio 5002 RTP/SAVP 8\nm=audio 5004 RTP/AVP 101 8\nc=IN IP4 127.0.0.9\na=ptime:60\n" +
	"m=application 5006 udp MCPTT\na=fmtp:MCPTT mc_priority=5;mc_queueing\nm=audio 5008 RTP/AVP 0"

func negotiated(body string) (negotiation, error) {
	n := newNegotiation(nil, netip.IPv6Loopback())
	var err error
	n.local = ourMedia
	n.session, n.streams, err = parseSession([]byte(body), n.codecs, false)
	return n, err
}

func TestOtherStreamsAreRejectedInOrder(t *testing.T) {
	n, err := negotiated(crowdedSDP)
	want := Session{
		Audio: netip.MustParseAddrPort("127.0.0.9:5004"), Codec: PCMA, PacketTime: 60 * time.Millisecond, Receives: true,
		Floor: netip.MustParseAddrPort("127.0.0.2:5006"), Queueing: true,
	}
	if err != nil || n.session != want {
		t.Fatalf("got %+v, %v", n.session, err)
	}
	expectText(t, string(n.answer()), "m=image 0 udptl t38", "m=audio 0 RTP/SAVP 8", "m=audio 4000 RTP/AVP 8\r\n", "a=sendonly",
		"m=application 4001 udp MCPTT", "a=fmtp:MCPTT mc_queueing", "m=audio 0 RTP/AVP 0")
	n.local = Media{Audio: netip.MustParseAddrPort("[::]:4000")}
	expectText(t, string(n.offer()), "c=IN IP6 ::1", "m=image 0", "m=audio 0", "m=audio 4000", "m=application 0 udp MCPTT", "m=audio 0")
}

func TestBadSDPNamesItsCause(t *testing.T) {
	for body, cause := range map[string]string{
		strings.Replace(plainSDP, "127.0.0.2", "media.invalid", 1):        "not a unicast IP",
		strings.Replace(plainSDP, "127.0.0.2", "224.0.0.1", 1):            "not a unicast IP",
		strings.Replace(plainSDP, "c=IN IP4 127.0.0.2\r\n", "", 1):        "no c= line",
		strings.Replace(plainSDP, "6000", "70000", 1):                     "bad port",
		strings.Replace(plainSDP, "6000", "0", 1):                         "no RTP/AVP audio stream",
		siptest.SDP(peerAudio, ""):                                        "lacks",
		plainSDP + strings.Repeat("m=video 1 RTP/AVP 96\r\n", maxStreams): "limit is 16",
	} {
		if _, err := negotiated(body); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q for:\n%s", err, cause, body)
		}
	}
}

func FuzzSession(f *testing.F) {
	f.Add(plainSDP)
	f.Add(crowdedSDP)
	f.Fuzz(func(t *testing.T, body string) {
		n, err := negotiated(body)
		if err != nil {
			return
		}
		back, err := negotiated(string(n.answer()))
		if err != nil || back.session.Codec != n.session.Codec || len(back.streams) != len(n.streams) {
			t.Fatalf("our answer reads as %+v, %v:\n%s", back.session, err, n.answer())
		}
	})
}
