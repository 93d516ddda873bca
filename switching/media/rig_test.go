package media

import (
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	ms        = time.Millisecond
	testGroup = 8000001
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func tone(hz float64, d time.Duration) []int16 { return sound.Tone(hz, -15, d) }

// rig is a relay on synctest's clock, with functions in place of sockets.
type rig struct {
	*Relay
	t        *testing.T
	metrics  *prometheus.Registry
	recorded *Queue
	legs     switching.LegID
}

func inBubble(t *testing.T, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		metrics, recorded := prometheus.NewRegistry(), NewQueue(500)
		r := &rig{Relay: New(Options{Metrics: metrics, Recorder: recorded}), t: t, metrics: metrics, recorded: recorded}
		defer r.Close()
		test(t, r)
	})
}

func (r *rig) wantFaults(reason string, want int) {
	r.t.Helper()
	if got := testenv.Faults(r.t, r.metrics, reason); got != want {
		r.t.Errorf("%d faults %s, want %d", got, reason, want)
	}
}

func (r *rig) wantPackets(kind string, want float64) {
	r.t.Helper()
	families, err := r.metrics.Gather()
	got := 0.0
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			if family.GetName() == "crossline_media_packets_total" && metric.GetLabel()[0].GetValue() == kind {
				got += metric.GetCounter().GetValue()
			}
		}
	}
	if err != nil || got != want {
		r.t.Errorf("%v packets %s, want %v; %v", got, kind, want, err)
	}
}

func (r *rig) route(from *party, to ...*party) {
	path := switching.Path{From: from.leg, Group: testGroup}
	for _, p := range to {
		path.To = append(path.To, p.leg)
	}
	r.Connect(path)
}

// party is the far end of a stream.
type party struct {
	*Stream
	t      *testing.T
	leg    switching.LegID
	peer   Peer
	header rtp.Header
	sentTo time.Time // the end of what it has said

	mu       sync.Mutex
	packets  []rtp.Packet
	arrivals []time.Time
}

// ringing returns a party that has not answered.
func (r *rig) ringing(options StreamOptions) *party {
	r.legs++
	return &party{
		Stream: r.OpenStream(r.legs, options), t: r.t, leg: r.legs, sentTo: time.Now(),
		header: rtp.Header{Version: 2, SSRC: uint32(r.legs), SequenceNumber: 65530, Timestamp: 1<<32 - 999},
		peer: Peer{
			Address:     netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, byte(r.legs)}), 4000),
			PayloadType: payloadPCMA, PacketTime: 20 * ms, Send: true, Receive: true,
		},
	}
}

func (r *rig) party() *party { return r.ringing(StreamOptions{}).answer() }

func (p *party) answer() *party {
	p.SetPeer(p.peer)
	p.sender.connect(p.peer, func(datagram []byte) error {
		var packet rtp.Packet
		err := packet.Unmarshal(slices.Clone(datagram))
		p.mu.Lock()
		defer p.mu.Unlock()
		p.packets, p.arrivals = append(p.packets, packet), append(p.arrivals, time.Now())
		return err
	})
	return p
}

func (p *party) packet(pcm []int16) []byte {
	p.header.PayloadType = p.peer.PayloadType
	datagram, err := (&rtp.Packet{Header: p.header, Payload: p.peer.Codec.law().Encode(nil, pcm)}).Marshal()
	if err != nil {
		p.t.Error(err)
	}
	p.header.SequenceNumber++
	p.header.Timestamp += uint32(len(pcm))
	p.header.Marker = false
	return datagram
}

func (p *party) deliver(datagrams ...[]byte) {
	for _, datagram := range datagrams {
		p.receiver.receive(datagram, p.peer.Address, time.Now())
	}
}

// say sends audio in real time.
func (p *party) say(parts ...[]int16) {
	if pause := time.Since(p.sentTo); pause > 0 {
		p.header.Timestamp += uint32(sound.Samples(pause))
		p.header.Marker = true
	}
	for pcm := range slices.Chunk(slices.Concat(parts...), sound.Samples(p.peer.PacketTime)) {
		p.deliver(p.packet(pcm))
		time.Sleep(sound.Duration(len(pcm)))
	}
	p.sentTo = time.Now()
}

func (p *party) received() ([]rtp.Packet, []time.Time) {
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.packets), slices.Clone(p.arrivals)
}

func (p *party) heard() (pcm []int16) {
	packets, _ := p.received()
	for _, packet := range packets {
		pcm = p.peer.Codec.law().Decode(pcm, packet.Payload)
	}
	return pcm
}

// wantExactly compares sample for sample, after A-law and then the party's own law.
func (p *party) wantExactly(parts ...[]int16) {
	p.t.Helper()
	law := p.peer.Codec.law()
	want := law.Decode(nil, law.Encode(nil, sound.ALaw.Decode(nil, sound.ALaw.Encode(nil, slices.Concat(parts...)))))
	got := p.heard()
	// Silence that the relay adds has not been through A-law.
	if !slices.EqualFunc(got, want, func(a, b int16) bool { return a == b || a == 0 && b == 8 }) {
		p.t.Errorf("leg %d heard other audio: %v, want %v", p.leg, sound.Duration(len(got)), sound.Duration(len(want)))
	}
}

// wantTone allows one window of error, since a tone need not start on a window's edge.
func (p *party) wantTone(hz float64, want time.Duration) {
	p.t.Helper()
	got := sound.ToneTime(p.heard(), hz)
	if got < want || got > want+min(want, 20*ms) {
		p.t.Errorf("leg %d heard %v Hz for %v, want %v", p.leg, hz, got, want)
	}
}

// wantBursts checks that the party got one continuous stream.
func (p *party) wantBursts(want int) {
	p.t.Helper()
	packets, _ := p.received()
	size, bursts := sound.Samples(p.peer.PacketTime), 0
	for i, packet := range packets {
		if packet.Marker {
			bursts++
		}
		if len(packet.Payload) != size || packet.PayloadType != p.peer.PayloadType || i == 0 && !packet.Marker {
			p.t.Fatalf("packet %d: %v", i, packet)
		}
		if i == 0 {
			continue
		}
		before := packets[i-1]
		step := int(int32(packet.Timestamp - before.Timestamp))
		if packet.SSRC != before.SSRC || packet.SequenceNumber != before.SequenceNumber+1 ||
			step < size || step%size != 0 || step > size && !packet.Marker {
			p.t.Fatalf("%v follows %v", packet, before)
		}
	}
	if bursts != want {
		p.t.Errorf("leg %d got %d bursts, want %d", p.leg, bursts, want)
	}
}

func isClosed(c <-chan struct{}) bool {
	synctest.Wait()
	select {
	case <-c:
		return true
	default:
		return false
	}
}
