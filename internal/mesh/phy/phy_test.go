package phy

import (
	"context"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type radio struct {
	mu         sync.Mutex
	due, heard []Burst
}

func (r *radio) Transmit(time.Time) (due []Burst) {
	r.mu.Lock()
	defer r.mu.Unlock()
	due, r.due = r.due, nil
	return due
}

func (r *radio) Receive(_ time.Time, b Burst) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.heard = append(r.heard, b)
}

func (r *radio) send(bursts ...Burst) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.due = append(r.due, bursts...)
}

func (r *radio) frames() (frames []uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, b := range r.heard {
		frames = append(frames, b.Frame)
	}
	return frames
}

func TestAirRangeCollisionsAndCapacity(t *testing.T) {
	for name, c := range map[string]struct {
		sent  [3][]Burst
		heard [3][]uint32
	}{
		"only neighbours hear": {[3][]Burst{{{Frame: 1}}}, [3][]uint32{1: {1}}},
		"hidden senders":       {[3][]Burst{0: {{Frame: 1}}, 2: {{Frame: 2}}}, [3][]uint32{}},
		"a sender is deaf":     {[3][]Burst{{{Frame: 1}}, {{Frame: 2}}}, [3][]uint32{2: {2}}},
		"two frequencies":      {[3][]Burst{0: {{Frame: 1}}, 2: {{Frame: 2, Frequency: 1}}}, [3][]uint32{1: {1, 2}}},
		"access subframes":     {[3][]Burst{{{Frame: 1, Access: true}}, {{Frame: 2}}}, [3][]uint32{{2}, {1}, {2}}},
		"too many blocks":      {[3][]Burst{{{Blocks: make([]Block, 3)}}}, [3][]uint32{}},
		"too large a block":    {[3][]Burst{{{Blocks: []Block{{Data: make([]byte, 401)}}}}}, [3][]uint32{}},
	} {
		air, radios := NewAir(time.Time{}, 1), [3]radio{}
		for i := range radios {
			radios[i].send(c.sent[i]...)
			air.Attach(i, &radios[i])
		}
		air.Connect(0, 1, 0)
		air.Connect(1, 2, 0)
		air.Step()
		for i := range radios {
			if got := radios[i].frames(); !slices.Equal(got, c.heard[i]) {
				t.Errorf("%s: radio %d heard %v", name, i, got)
			}
		}
	}
}

func TestAirLosesItsShareOnOnePath(t *testing.T) {
	air, radios := NewAir(time.Time{}, 1), [3]radio{}
	for i := range radios {
		air.Attach(i, &radios[i])
	}
	air.Connect(0, 1, 0.2)
	air.Connect(0, 2, 0)
	var damaged [3]int
	for n := range 2000 {
		radios[0].send(Burst{Blocks: []Block{{Data: []byte{1}}}})
		air.Step()
		for i := 1; i < 3; i++ {
			if radios[i].heard[n].Blocks[0].Damaged {
				damaged[i]++
			}
		}
	}
	if damaged[1] < 350 || damaged[1] > 450 || damaged[2] != 0 {
		t.Errorf("of 2000 blocks, %v were damaged", damaged)
	}
}

var sample = Burst{Frequency: 14370, Bandwidth: N100, Cell: 503, Frame: 7, Preamble: 3, Power: -100, BCH: []byte{1, 2},
	Feedback: []Feedback{{0xf080, 15, 200, true}}, Blocks: []Block{{RNTI: 0xffff, Process: 1, NewData: 2, Data: make([]byte, 1200)}}}

func TestUDP(t *testing.T) {
	metrics, host := prometheus.NewRegistry(), testenv.Loopback(t)
	reporter := faults.New("mesh", nil, metrics)
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	var ends [3]*UDP
	var radios [3]radio
	for i := range ends {
		var err error
		if ends[i], err = ListenUDP(netip.AddrPortFrom(host, 0), reporter); err != nil {
			t.Fatal(err)
		}
		running.Go(func() { ends[i].Run(ctx, &radios[i]) })
	}
	inRange := func(i int, others ...int) {
		var peers []Peer
		for _, other := range others {
			peers = append(peers, Peer{Address: ends[other].Address()})
		}
		if err := ends[i].SetPeers(peers); err != nil {
			t.Fatal(err)
		}
	}
	counted := func(reason string) {
		testenv.Eventually(t, reason, func() bool { return testenv.Faults(t, metrics, reason) == 1 })
	}
	hears := func(frames ...uint32) {
		testenv.Eventually(t, "the bursts arrive", func() bool { return slices.Equal(radios[1].frames(), frames) })
	}
	at := func(frame uint32) Burst {
		b := sample
		b.Frame = frame
		return b
	}
	inRange(0, 1)
	inRange(1, 0)
	inRange(2, 1)
	radios[0].send(sample, at(9))
	hears(7, 9)
	radios[2].send(at(8))
	counted("unknown_peer")

	inRange(1, 0, 2)
	radios[2].send(at(8), at(9))
	hears(7, 9, 8) // late, but in a frame of its own
	counted("collision")

	if _, err := ends[0].conn.WriteToUDPAddrPort([]byte("noise"), ends[1].Address()); err != nil {
		t.Fatal(err)
	}
	counted("malformed_burst")
	radios[0].send(Burst{Blocks: make([]Block, 3)})
	counted("over_capacity")
	if !reflect.DeepEqual(radios[1].heard[0], sample) {
		t.Errorf("the burst arrived as %+v", radios[1].heard[0])
	}
	for _, bad := range []Peer{{}, {Address: ends[1].Address(), Loss: 1.5}} {
		if ends[0].SetPeers([]Peer{bad}) == nil {
			t.Errorf("%v was accepted", bad)
		}
	}
}

func FuzzDatagram(f *testing.F) {
	f.Add(marshal(sample))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if burst, err := unmarshal(datagram); err == nil {
			if again, err := unmarshal(marshal(burst)); !reflect.DeepEqual(burst, again) {
				t.Errorf("%+v came back as %+v, %v", burst, again, err)
			}
		}
	})
}
