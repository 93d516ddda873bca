package media

import (
	"errors"
	"net"
	"net/netip"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

func listenUDP(t *testing.T, at netip.AddrPort) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetReadDeadline(time.Now().Add(testenv.Patience)); err != nil {
		t.Fatal(err)
	}
	return conn
}

// socketParty is a party on a real socket.
type socketParty struct {
	*party
	conn  *net.UDPConn
	relay netip.AddrPort
}

func newSocketParty(t *testing.T, r *Relay, leg switching.LegID, codec Codec, payloadType uint8) socketParty {
	t.Helper()
	p := socketParty{conn: listenUDP(t, netip.AddrPortFrom(localhost, 0))}
	p.party = &party{Stream: r.OpenStream(leg, StreamOptions{}), t: t, leg: leg, header: rtp.Header{Version: 2}}
	p.peer = Peer{Address: controlSocket{p.conn}.address(), Codec: codec, PayloadType: payloadType, Send: true, Receive: true}
	var err error
	if p.relay, err = p.Bind(); err != nil || p.relay.Port()%2 != 0 {
		t.Fatalf("bound %v, %v", p.relay, err)
	}
	p.SetPeer(p.peer)
	return p
}

func (p socketParty) send(datagram []byte) {
	if _, err := p.conn.WriteToUDPAddrPort(datagram, p.relay); err != nil {
		p.t.Fatal(err)
	}
}

func TestSettleLetsTheLastSyllableThrough(t *testing.T) {
	r := New(Options{Address: localhost})
	defer r.Close()
	talker, listener := newSocketParty(t, r, 1, ALaw, payloadPCMA), newSocketParty(t, r, 2, MuLaw, payloadPCMU)
	r.Connect(switching.Path{From: 1, To: []switching.LegID{2, 99}})
	for i, pcm := range slices.Collect(slices.Chunk(tone(440, 400*ms), 160)) {
		if datagram := talker.packet(pcm); i != 18 { // the last one then sits in the reorder window
			talker.send(datagram)
		}
	}
	talker.Settle()
	r.Disconnect(1)
	<-listener.Drained()
	listener.Close()

	var heard []int16
	for buffer := make([]byte, 1500); len(heard) < sound.Samples(400*ms); {
		n, from, err := listener.conn.ReadFromUDPAddrPort(buffer)
		if err != nil || from != listener.relay {
			t.Fatalf("after %d samples: from %v, %v", len(heard), from, err)
		}
		heard = sound.MuLaw.Decode(heard, buffer[12:n])
	}
	if got := sound.ToneTime(heard, 440); got != 380*ms {
		t.Errorf("heard %v", got)
	}
}

func TestEachKindOfAddressCarriesAudio(t *testing.T) {
	cases := [][2]netip.Addr{{{}, localhost}, {netip.IPv4Unspecified(), localhost}}
	if probe, err := net.ListenPacket("udp6", "[::1]:0"); err == nil {
		probe.Close()
		cases = append(cases, [2]netip.Addr{{}, netip.IPv6Loopback()}, [2]netip.Addr{netip.IPv6Loopback(), netip.IPv6Loopback()})
	}
	for _, c := range cases {
		r, conn := New(Options{Address: c[0]}), listenUDP(t, netip.AddrPortFrom(c[1], 0))
		p := &party{Stream: r.OpenStream(1, StreamOptions{}), t: t, header: rtp.Header{Version: 2}}
		p.peer = Peer{Address: controlSocket{conn}.address(), PayloadType: payloadPCMA, Send: true, Receive: true}
		bound, err := p.Bind()
		p.SetPeer(p.peer)
		r.Connect(switching.Path{From: 1, To: []switching.LegID{1}})
		sent, echo := p.packet(tone(440, 20*ms)), make([]byte, 1500)
		socketParty{p, conn, netip.AddrPortFrom(c[1], bound.Port())}.send(sent)
		if n, _ := conn.Read(echo); err != nil || n != len(sent) || !slices.Equal(echo[12:n], sent[12:]) {
			t.Errorf("bound to %v, %v got %d bytes back (%v)", c[0], c[1], n, err)
		}
		r.Close()
	}
}

func TestPacketsDoNotAllocate(t *testing.T) {
	r := New(Options{Address: localhost, Metrics: prometheus.NewRegistry()})
	defer r.Close()
	talker, listener := newSocketParty(t, r, 1, ALaw, payloadPCMA), newSocketParty(t, r, 2, MuLaw, payloadPCMU)
	for _, p := range []socketParty{talker, listener} {
		p.EnableVOX(VOX{Hang: time.Hour, Request: func() {}, Release: func() {}})
	}
	queue := NewQueue(1)
	r.OpenLocal(3, queue)
	r.Connect(switching.Path{From: 1, To: []switching.LegID{2, 3}})
	const warmUp, runs = 10, 50
	_, datagrams := numbered(talker.party, warmUp+runs+1)
	buffer := make([]byte, 1500)
	relayOne := func() {
		talker.send(datagrams[0])
		datagrams = datagrams[1:]
		if _, err := listener.conn.Read(buffer); err != nil {
			t.Fatal(err)
		}
		<-queue.Frames()
	}
	for range warmUp {
		relayOne()
	}
	// The race detector makes a sync.Pool forget some of what it is given.
	build, _ := debug.ReadBuildInfo()
	if n := testing.AllocsPerRun(runs, relayOne); n != 0 && !slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Errorf("%v allocations for each packet", n)
	}
}

func TestPorts(t *testing.T) {
	address, metrics := testenv.Loopback(t), prometheus.NewRegistry()
	r := New(Options{Address: address, FirstPort: 20001, LastPort: 20010, Metrics: metrics})
	defer r.Close()
	other := listenUDP(t, netip.AddrPortFrom(address, 20004))
	bind := func(leg switching.LegID, want uint16) *Stream {
		t.Helper()
		s := r.OpenStream(leg, StreamOptions{})
		for range 2 {
			if got, err := s.Bind(); err != nil || got != netip.AddrPortFrom(address, want) {
				t.Fatalf("bound %v, %v; want port %d", got, err, want)
			}
		}
		return s
	}
	bind(1, 20002).Close()
	second := bind(2, 20006)
	if control, err := second.BindControl(); err != nil || (controlSocket{control}).address().Port() != 20008 {
		t.Fatalf("control socket: %v", err)
	}
	bind(3, 20010)
	bind(4, 20002)
	if _, err := r.OpenStream(5, StreamOptions{}).Bind(); !errors.Is(err, ErrNoPorts) || testenv.Faults(t, metrics, "rtp_ports_exhausted") != 1 {
		t.Fatalf("with no port left: %v", err)
	}
	other.Close()
	second.Close()
	second.Close()
	bind(6, 20004)
	bind(7, 20006)
	bind(8, 20008)
}

func TestClosedStreamBindsNothing(t *testing.T) {
	s := New(Options{Address: localhost}).OpenStream(1, StreamOptions{})
	s.Close()
	s.Settle()
	if _, err := s.Bind(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
