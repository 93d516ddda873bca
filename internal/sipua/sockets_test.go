package sipua

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

const foldedMessage = "MESSAGE sip:2@h SIP/2.0\r\nv: SIP/2.0/TCP h;branch=z9hG4bK1\r\nf: <sip:1@h>\r\n ;tag=1\r\nt: <sip:2@h>\r\n" +
	"i: 1\r\nCSeq: 1 MESSAGE\r\nc: text/plain\r\nl: 5\r\n\r\nhello"

func TestFramesSplitAndRunTogether(t *testing.T) {
	stream := foldedMessage + foldedMessage + "\r\n\r\n" + foldedMessage
	for _, source := range []io.Reader{strings.NewReader(stream), iotest.OneByteReader(strings.NewReader(stream))} {
		reader, pongs, messages := bufio.NewReader(source), 0, 0
		for skipKeepAlives(reader, func() { pongs++ }) == nil {
			m, err := readMessage(reader, sip.NewParser())
			if err != nil || string(m.Body()) != "hello" || tagOf(m.From().Params) != "1" || contentTypeOf(m) != "text/plain" {
				t.Fatalf("got %v, %v", m, err)
			}
			messages++
		}
		if pongs != 1 || messages != 3 {
			t.Errorf("%d pongs and %d messages", pongs, messages)
		}
	}
}

func TestBadInputIsCountedAndDisturbsNoCall(t *testing.T) {
	overBoth(t, func(r *rig) {
		d, _ := r.established()
		good := r.raw.Dialog("101", "202").Build("OPTIONS", "")
		for _, c := range []struct{ text, reason string }{
			{"\x16\x03\x01 garbage\r\n", "bad_sip"},
			{strings.Replace(good, "Call-ID", "Call", 1), "bad_sip"},
			{strings.Replace(good, "1 OPTIONS", "1 INVITE", 1), "bad_sip"},
			{strings.Replace(good, "Length: 0", "Length: -1", 1), "bad_sip"},
			{strings.Replace(good, "Length: 0", "Length: 99999999", 1), "sip_too_large"},
			{strings.Replace(good, "Contact", strings.Repeat("x", maxMessageSize), 1), "sip_too_large"},
		} {
			if r.peer.TCP {
				r.raw.Disconnect()
			}
			before := testenv.Faults(r, r.metrics, c.reason)
			r.raw.Send(c.text)
			testenv.Eventually(r, c.reason+" is counted", func() bool { return testenv.Faults(r, r.metrics, c.reason) == before+1 })
		}
		if r.peer.TCP {
			r.raw.Disconnect()
		}
		d.Do("BYE", "200", "")
	})
}

func (r *rig) connect(from netip.Addr) net.Conn {
	conn, err := net.DialTCP("tcp", &net.TCPAddr{IP: from.AsSlice()}, net.TCPAddrFromAddrPort(r.agent.Address()))
	if err != nil {
		r.Fatal(err)
	}
	r.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testenv.Patience))
	return conn
}

func TestHalfAMessageClosesItsConnection(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp", impatient)
	conn := r.connect(r.peer.Address.Addr())
	_, _ = io.WriteString(conn, foldedMessage[:60])
	if _, err := conn.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection stayed open: %v", err)
	}
	r.expectFault("tcp_stalled")
}

func TestPeerThatStopsReadingIsCutOff(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp")
	conn := r.connect(r.peer.Address.Addr())
	echoed := "Record-Route: <sip:" + strings.Repeat("a", 14000) + "@proxy.invalid>"
	for testenv.Faults(t, r.metrics, "tcp_not_reading") == 0 {
		if _, err := io.WriteString(conn, r.raw.Dialog("101", "").Build("OPTIONS", "", echoed)); err != nil {
			break
		}
	}
	r.expectFault("tcp_not_reading")
	r.raw.Quiet()
}

func TestStrangersCannotUseUpConnections(t *testing.T) {
	t.Parallel()
	r, stranger := newRig(t, "tcp"), testenv.Loopback(t)
	for range maxStrangerConnections + 1 {
		r.connect(stranger)
	}
	r.expectFault("too_many_connections")
	r.raw.Quiet()
}

func TestTableKeepsEachPeersShare(t *testing.T) {
	var numbers table[int, int]
	one, other := Peer{Address: peerAudio}, Peer{}
	if !numbers.add(1, 1, one, 1) || numbers.add(2, 2, one, 1) || !numbers.add(3, 3, other, 1) {
		t.Error("the limit is not for each peer")
	}
	numbers.remove(1)
	numbers.remove(1)
	if !numbers.add(2, 2, one, 1) || numbers.add(4, 4, one, 1) {
		t.Error("a removal did not free exactly one place")
	}
}

func FuzzAgent(f *testing.F) {
	f.Add(foldedMessage)
	f.Add("INVITE tel:2;a=b SIP/2.0\r\nVia: SIP/2.0/UDP h;rport\r\nFrom: <sip:1@h>;tag=1\r\nTo: <sip:2@h>\r\nCall-ID: 1\r\n" +
		"CSeq: 1 INVITE\r\nX-Crossline-Priority: 3\r\nReason: SIP;cause=200\r\nContent-Type: application/sdp\r\n\r\n" + plainSDP)
	metrics, source := prometheus.NewRegistry(), netip.AddrPortFrom(testenv.Loopback(f), 5060)
	config := Config{
		Listen:    netip.AddrPortFrom(testenv.Loopback(f), 0),
		Identify:  func(netip.AddrPort) (Peer, bool) { return Peer{Address: source}, true },
		OnCall:    func(c *Call) { c.Answer(ourMedia); c.Hangup(Status{}) },
		OnMessage: func(Peer, Message) Status { return Status{Code: 202} },
		Faults:    faults.New("sip", nil, metrics),
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, _ := readMessage(bufio.NewReader(strings.NewReader(text)), sip.NewParser())
		if request, ok := m.(*sip.Request); ok {
			reasonOf(request, 200)
		}
		agent := listen(t, config)
		agent.sockets.readDatagram([]byte(text), source)
		agent.Close()
		if testenv.Faults(t, metrics, "panic") > 0 {
			t.Fatal("it panicked")
		}
	})
}

func TestAPeerPastItsRateIsRefusedAndThenServedAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp", func(c *Config) { c.trunkRate = 5 })
	answers := func(code string) func() bool {
		return func() bool {
			r.raw.Dialog("101", "202").Request("OPTIONS", "")
			return r.raw.Expect("").Is(code)
		}
	}
	testenv.Eventually(t, "it is refused", answers("503"))
	r.expectFault("too_fast")
	testenv.Eventually(t, "it is served", func() bool { time.Sleep(200 * time.Millisecond); return answers("200")() })
}
