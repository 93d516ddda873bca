package datalink

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

var seeds = flag.Uint64("seeds", 1, "how many seeds each simulation runs with")

func seeded(t *testing.T, simulate func(seed uint64)) {
	t.Parallel()
	for seed := range *seeds {
		simulate(seed)
	}
}

// grow starts the nodes one by one, so that node 0 is the master.
func (w *world) grow() *world {
	for place := range w.nodes {
		w.start(place)
		w.settle(20 * time.Second)
	}
	return w
}

func (w *world) nobodyLeft() {
	w.Helper()
	for place, n := range w.nodes {
		if n != nil && n.took(Left) != nil {
			w.Errorf("seed %d: node %d left: %v", w.seed, place, n.took(Left))
		}
	}
}

func TestChainFormsAndStaysQuiet(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 6).lay(chain, 0)
		if took := w.form(); took > 15*time.Second {
			t.Errorf("seed %d: forming took %v", seed, took)
		}
		w.Run(time.Second)
		w.Collisions = 0
		for _, n := range w.nodes {
			n.seen = nil
		}
		for range 400 {
			w.Run(phy.Multiframe)
			w.settle(0)
		}
		view := w.nodes[2].Status()
		hears := view.Neighbours[slices.IndexFunc(view.Neighbours, func(n Neighbour) bool { return n.Serial == 103 })].Hears
		if w.Collisions != 0 || w.nodes[2].seen != nil || !slices.Equal(hears, slices.Sorted(slices.Values([]uint8{w.id(2), w.id(4)}))) {
			t.Errorf("seed %d: %d collisions, events %v, and node 3 hears %v", seed, w.Collisions, w.nodes[2].seen, hears)
		}
	})
}

func TestLongestChainForms(t *testing.T) {
	seeded(t, func(seed uint64) { newWorld(t, seed, 32).lay(chain, 0).form() })
}

func TestThirtyThirdNodeIsRejectedUntilThereIsRoom(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 33).lay(grid, 0)
		for place := range 32 {
			w.start(place)
		}
		w.settle(time.Minute)
		extra := w.start(32)
		w.Run(12 * time.Second)
		if extra.took(Rejected) == nil || extra.took(Joined) != nil || w.faults("newcomer_rejected") == 0 {
			t.Fatalf("seed %d: the 33rd node saw %v", seed, extra.seen)
		}
		w.nodes[32] = nil
		w.settle(0)
		w.nodes[32] = extra
		w.kill(3)
		w.settle(30 * time.Second)
	})
}

func TestMasterIsReplacedByTheNextFixedFrame(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 6).lay(tunnel, 0).grow()
		old, heir := w.nodes[0].Status(), 1
		for place := 2; place < 6; place++ {
			if (w.id(place)-old.ID)%maxNodes < (w.id(heir)-old.ID)%maxNodes {
				heir = place
			}
		}
		w.kill(0)
		w.settle(5 * time.Second)
		w.Run(2 * time.Second)
		w.settle(0)
		if now := w.nodes[1].Status(); w.masterOf(1) != heir || now.Parameters.Cell == old.Parameters.Cell {
			t.Errorf("seed %d: the heir is node %d, but the view is %+v", seed, heir, now)
		}
		w.nobodyLeft()
	})
}

func TestShutdownIsNoticedBeforeAnyTimer(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 6).lay(chain, 0).grow()
		for _, place := range []int{5, 0} {
			leaver := w.nodes[place]
			leaver.Shutdown()
			w.nodes[place] = nil
			w.settle(tOffline)
			w.Run(5 * time.Second)
			if left := leaver.took(Left); len(left) != 1 || left[0].Reason != ReasonShutdown || leaver.Status().Joined {
				t.Errorf("seed %d: node %d saw %v", seed, place, left)
			}
		}
		w.nobodyLeft()
	})
}

func TestHalvesSplitAndTheSmallerMergesBack(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 8).lay(chain, 0).grow()
		w.lay(func(m, n int) bool { return chain(m, n) && n != 3 }, 0).settle(6 * time.Second)
		w.Run(3 * time.Second)
		w.nobodyLeft()
		larger := w.nodes[7].Status()
		if larger.Parameters.Cell == w.nodes[0].Status().Parameters.Cell {
			t.Errorf("seed %d: the halves have one cell id", seed)
		}
		w.lay(chain, 0).settle(15 * time.Second)
		if left := w.nodes[0].took(Left); w.nodes[0].Status().Master != larger.Master || len(left) != 1 || left[0].Reason != ReasonMerge {
			t.Errorf("seed %d: node 0 saw %v, and has master %d", seed, left, w.masterOf(0))
		}
	})
}

func TestOtherFrequenciesAreMeasuredOnlyWhenStable(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 4).lay(func(m, n int) bool { return m/2 == n/2 }, 0)
		w.configure = func(place int, c *Config) { c.Frequencies = [][]uint16{{5000, 6000}, {6000, 5000}}[place/2] }
		w.form()
		w.Run(3 * time.Second)
		first, second := w.nodes[0].Status().Parameters, w.nodes[2].Status().Parameters
		w.lay(chain, 0).Run(50 * time.Second)
		if w.masterOf(0) == w.masterOf(2) {
			t.Fatalf("seed %d: merged before T_SubnetStable", seed)
		}
		w.settle(20 * time.Second)
		if got := w.nodes[0].Status().Parameters; got != first && got != second || got.Cell != max(first.Cell, second.Cell) {
			t.Errorf("seed %d: %+v and %+v became %+v", seed, first, second, got)
		}
	})
}

func TestParametersChangeEverywhereInOneFrame(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 5).lay(chain, 0.1)
		w.configure = func(_ int, c *Config) { c.Frequencies = []uint16{5000, 6000} }
		w.grow()
		for _, n := range w.nodes {
			n.seen = nil
		}
		change := rrc.Change{Frequency: rrc.Some[uint16](6000), Bandwidth: rrc.Some(uint8(phy.N6)), SecondaryCell: rrc.Some[uint16](9)}
		if err := w.nodes[4].ChangeParameters(change); err != nil {
			t.Fatal(err)
		}
		want := Parameters{6000, phy.N6, w.nodes[0].Status().Parameters.Cell, rrc.Some(rrc.Carrier{Cell: 9})}
		for i := 0; w.nodes[0].Status().Parameters != want && i < 2000; i++ {
			if w.nodes[4].Status().Parameters == want {
				t.Fatalf("seed %d: node 4 changed before the master", seed)
			}
			w.Step()
		}
		for place, n := range w.nodes {
			if got := n.Status().Parameters; got != want {
				t.Errorf("seed %d: node %d has %+v", seed, place, got)
			}
		}
		w.Run(tParaChg)
		w.settle(time.Second)
		w.nobodyLeft()
		if w.nodes[4].took(ChangeFailed) != nil || w.nodes[4].subnet.announced.Change.Present {
			t.Errorf("seed %d: the change is not over", seed)
		}

		w.kill(0)
		if err := w.nodes[4].ChangeParameters(rrc.Change{Frequency: rrc.Some[uint16](5000)}); err != nil {
			t.Fatal(err)
		}
		w.Run(tParaChg + phy.Multiframe)
		if len(w.nodes[4].took(ChangeFailed)) != 1 {
			t.Errorf("seed %d: a request to a dead master did not fail", seed)
		}
	})
}

func TestOneWayLinkIsNoNeighbour(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 3).lay(clique, 0).grow()
		w.lay(chain, 0).SetLoss(0, 2, 0)
		w.Run(4 * time.Second)
		w.settle(time.Second)
		w.nobodyLeft()
	})
}

func TestHiddenClaimsOnOneFrameAreReportedAndGivenUp(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 3).lay(chain, 0).grow()
		w.Run(2 * time.Second)
		frame := w.nodes[0].Status().Frames[1]
		hidden := w.nodes[2].subnet
		hidden.claims[w.nodes[2].Status().Frames[1]], hidden.claims[frame] = claim{}, claim{until: time.Hour}
		w.nodes[0].subnet.claims[frame].until = time.Hour
		hidden.announced, hidden.unsent = hidden.report(), true
		w.nodes[1].Receive(w.Now(), *hidden.compose(hidden.frame()))
		reported := false
		w.Tap = func(from int, burst phy.Burst) {
			report := w.nodes[0].findSIB2(must(rrc.DecodeBCH(burst.BCH)), &burst)
			reported = reported || from == 1 && report != nil && report.Frames.Value[frame].Dynamic.Value.Conflict
		}
		if w.unsettled() == "" {
			t.Fatal("the conflict was not set up")
		}
		w.settle(time.Second)
		if !reported {
			t.Errorf("seed %d: the node between them reported no conflict", seed)
		}
		w.nobodyLeft()
	})
}

func TestSubnetOutlivesTheWrapOfItsClock(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1, 3).lay(chain, 0)
	first := w.start(0)
	w.settle(5 * time.Second)
	first.clock.set(first.now, clockFrames-2000)
	for place := 1; place < 3; place++ {
		w.start(place)
		w.settle(4 * time.Second)
	}
	w.Run(time.Duration(2*clockFrames-20-first.frame()) * phy.FrameTime)
	if err := w.nodes[2].ChangeParameters(rrc.Change{Bandwidth: rrc.Some(uint8(phy.N25))}); err != nil {
		t.Fatal(err)
	}
	w.Run(5 * time.Second)
	w.settle(0)
	w.nobodyLeft()
	if got := w.nodes[2].Status().Parameters.Bandwidth; got != phy.N25 {
		t.Errorf("the bandwidth is %d", got)
	}
}
