package datalink

import (
	"bytes"
	"context"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Each process has its own clock, up to 0.1% fast, and is kept off the CPU for up to 80 ms at a time.
func TestJitterAndDriftLoseNothing(t *testing.T) {
	seeded(t, func(seed uint64) {
		random := rand.New(rand.NewPCG(seed, 2))
		w := newWorld(t, seed, 5).lay(chain, 0)
		var wakes [5]time.Duration
		var waiting [5][]phy.Burst
		elapsed := time.Duration(0)
		run := func(length time.Duration) {
			for end := elapsed + length; elapsed < end; elapsed += time.Millisecond {
				for place, n := range w.nodes {
					if elapsed < wakes[place] {
						continue
					}
					now := w.Now().Add(elapsed + elapsed/4000*time.Duration(place))
					for _, burst := range waiting[place] {
						n.Receive(now, burst)
					}
					waiting[place], wakes[place] = nil, elapsed+time.Duration(1+random.IntN(80))*time.Millisecond
					bursts := n.Transmit(now)
					for other := range w.nodes {
						if w.inRange(place, other) {
							waiting[other] = append(waiting[other], bursts...)
						}
					}
				}
			}
		}
		for place := range w.nodes {
			w.start(place)
		}
		run(30 * time.Second)
		w.settle(0)
		for _, n := range w.nodes {
			n.seen = nil
		}
		for n := range 300 {
			if err := w.nodes[1].Send(w.id(2), Voice, numbered(n, 1400)); err != nil {
				t.Fatal(err)
			}
			run(phy.Multiframe)
		}
		run(time.Second)
		if got := w.nodes[2].seen; len(got) != 300 || !bytes.Equal(got[299].Data, numbered(299, 1400)) || w.nodes[0].seen != nil {
			t.Errorf("seed %d: %d events for 300 packets; elsewhere %v", seed, len(got), w.nodes[0].seen)
		}
	})
}

// guarded lets the test use a node while the channel drives it.
type guarded struct {
	sync.Mutex
	*node
}

func (g *guarded) Transmit(now time.Time) []phy.Burst {
	g.Lock()
	defer g.Unlock()
	return g.node.Transmit(now)
}

func (g *guarded) Receive(now time.Time, burst phy.Burst) {
	g.Lock()
	defer g.Unlock()
	g.node.Receive(now, burst)
}

func TestOverUDP(t *testing.T) {
	t.Parallel()
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	host := testenv.Loopback(t)
	var nodes [3]guarded
	var channels [3]*phy.UDP
	for i := range nodes {
		nodes[i].node, channels[i] = &node{Link: must(New(time.Now(), DefaultConfig(uint32(i))))}, must(phy.ListenUDP(netip.AddrPortFrom(host, 0), nil))
		running.Go(func() { channels[i].Run(ctx, &nodes[i]) })
	}
	for i, inRange := range [][]int{{1}, {0, 2}, {1}} {
		var peers []phy.Peer
		for _, other := range inRange {
			peers = append(peers, phy.Peer{Address: channels[other].Address()})
		}
		if err := channels[i].SetPeers(peers); err != nil {
			t.Fatal(err)
		}
	}
	eventually := func(i int, what string, holds func(*node) bool) {
		testenv.Eventually(t, what, func() bool {
			nodes[i].Lock()
			defer nodes[i].Unlock()
			return holds(nodes[i].node)
		})
	}
	eventually(0, "the far node is two hops away", func(n *node) bool {
		return slices.ContainsFunc(n.Status().Members, func(m Member) bool { return m.Hops == 2 })
	})
	eventually(0, "a frame is queued", func(n *node) bool {
		neighbours := n.Status().Neighbours
		return len(neighbours) == 1 && n.Send(neighbours[0].ID, BestEffort, numbered(7, 1542)) == nil
	})
	eventually(1, "the frame arrives", func(n *node) bool {
		return slices.ContainsFunc(n.took(Packet), func(e Event) bool { return bytes.Equal(e.Data, numbered(7, 1542)) })
	})
}
