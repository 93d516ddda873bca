package node

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// Runner is a node in real time, on the channel that is emulated over UDP. It is safe for concurrent use.
type Runner struct {
	channel *phy.UDP
	mu      sync.Mutex
	node    *Node
}

// Listen opens the channel and switches a node on. Follow it with Run.
func Listen(config datalink.Config, address netip.AddrPort, peers []phy.Peer) (*Runner, error) {
	config.Seed = rand.Uint64()
	node, err := New(time.Now(), config)
	if err != nil {
		return nil, err
	}
	channel, err := phy.ListenUDP(address, config.Faults)
	if err != nil {
		return nil, err
	}
	if err := channel.SetPeers(peers); err != nil {
		channel.Close()
		return nil, err
	}
	return &Runner{channel: channel, node: node}, nil
}

// Do lends the node to a function, which must not wait. Node.Deliver is called under the same lock.
func (r *Runner) Do(use func(now time.Time, n *Node)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	use(time.Now(), r.node)
}

// Run drives the node until the context ends. It then says goodbye, and closes the channel.
func (r *Runner) Run(ctx context.Context) {
	onAir, switchOff := context.WithCancel(context.WithoutCancel(ctx))
	defer switchOff()
	context.AfterFunc(ctx, func() {
		r.Do(func(_ time.Time, n *Node) {
			n.Shutdown()
			if len(n.Status().Neighbours) == 0 {
				switchOff()
			} else {
				time.AfterFunc(2*phy.Multiframe+tickPeriod, switchOff)
			}
		})
	})
	r.channel.Run(onAir, station{r})
}

type station struct{ *Runner }

func (s station) Transmit(time.Time) (bursts []phy.Burst) {
	s.Do(func(now time.Time, n *Node) { bursts = n.Transmit(now) })
	return bursts
}

func (s station) Receive(_ time.Time, burst phy.Burst) {
	s.Do(func(now time.Time, n *Node) { n.Receive(now, burst) })
}
