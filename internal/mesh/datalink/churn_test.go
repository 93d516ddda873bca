package datalink

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// Nodes die, shut down, restart at once and move, under loss and traffic, as the table's number wraps.
func TestChurn(t *testing.T) {
	seeded(t, func(seed uint64) {
		random := rand.New(rand.NewPCG(seed, 1))
		w := newWorld(t, seed, 32).lay(grid, 0.1)
		w.form()
		w.Run(time.Second)
		for _, n := range w.nodes {
			n.subnet.sequence += 250 - w.nodes[0].subnet.announced.Sequence
		}
		for _, n := range w.nodes {
			n.subnet.refresh()
		}
		for round := range 4 {
			for range 6 {
				switch place := random.IntN(32); {
				case w.nodes[place] == nil || random.IntN(3) == 0:
					w.start(place)
				case random.IntN(2) == 0:
					w.kill(w.anyMaster(place))
				default:
					w.nodes[place].Shutdown()
					w.nodes[place] = nil
				}
				for range random.IntN(12) {
					w.chatter(random)
					w.Run(phy.Multiframe)
				}
			}
			w.lay([]shape{tunnel, grid}[round%2], 0.1)
			w.settle(2 * time.Minute)
		}
		for _, reason := range []string{"encoding_failed", "malformed_rrc", "malformed_mac", "malformed_rlc", "inconsistent_rrc"} {
			if w.faults(reason) != 0 {
				t.Errorf("seed %d: %s", seed, reason)
			}
		}
	})
}

func (w *world) anyMaster(place int) int {
	if w.nodes[place].Status().Joined {
		return w.masterOf(place)
	}
	return place
}

func (w *world) chatter(random *rand.Rand) {
	for _, n := range w.nodes {
		if n == nil {
			continue
		}
		if neighbours := n.Status().Neighbours; len(neighbours) > 0 && random.IntN(4) == 0 {
			_ = n.Send(neighbours[random.IntN(len(neighbours))].ID, QoS(random.IntN(4)), make([]byte, 1+random.IntN(1500)))
		}
	}
}
