package node

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/narrowband/air"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

var seeds = flag.Uint64("seeds", 6, "how many seeded runs to make")

func TestAnUnstableShortPathLosesToAStableLongerOne(t *testing.T) {
	for name, short := range map[string]air.Link{"lossy": {Signal: -80, Loss: 0.45}, "weak": {Signal: -108}} {
		w := newNetwork(t, 2, 4, "AB BC CD")
		w.join("AD", short)
		w.cycles(16)
		equal(t, name, w.node('D').Paths(0)[:2], []Path{{[]uint32{'C', 'B'}, true, -80}, {nil, false, short.Signal}})
		equal(t, name+", from A", w.best('A', 'D'), "BC")
		w.join("AD", clean)
		equal(t, name+", once it is good", w.cycles(10).best('D', 'A'), "")
	}
}

func TestAStableDetourCutsNobodyOff(t *testing.T) {
	w := newNetwork(t, 1, 7, "AB BC CD DE EF FG")
	w.join("AF", air.Link{Signal: -108})
	w.cycles(10)
	equal(t, "paths of F and G", []string{w.best('F', 'A'), w.best('G', 'A')}, []string{"EDCB", "F"})
}

func TestAOneWayLinkIsNotUsed(t *testing.T) {
	w := newNetwork(t, 1, 3, "AB BC")
	w.Links[0][2] = clean
	equal(t, "paths", w.cycles(8).node('C').Paths(0), []Path{{[]uint32{'B'}, true, -80}})
}

func TestOldPathsAgeOut(t *testing.T) {
	w := settledExample(t)
	w.Stations['G'-'A'] = nil
	oneOf(t, "soon after", w.cycles(2).best('H', 'G'), "BCDE", "BCDI")
	equal(t, "later", w.cycles(pathLife).best('H', 'G'), "-")
	equal(t, "at A", w.node('A').Topology().Handsets['G'-'B'].Reachable, false)
}

func TestHandsetsTalkWithoutTheDesignatedNodeAndLaterJoinIt(t *testing.T) {
	for seed := range *seeds {
		w := newNetwork(t, seed, 5, "BE EC CD")
		random := rand.New(rand.NewPCG(seed, 0))
		for _, letter := range []byte("DBCEA") { // each starts a cycle of its own
			for range random.IntN(200) {
				w.step()
			}
			w.switchOn(letter)
		}
		w.cycles(8).send(1, 'E', 'C', "anyone?")
		equal(t, "alone", eventsOf[Result](w.cycles(2), 'E'), []Result{{Ref: 1, Outcome: wire.Delivered}})
		w.join("AD", clean)
		equal(t, "joined", w.cycles(10).best('A', 'B'), "DCE")
		w.switchOn('A')
		equal(t, "after A restarts", w.cycles(4).best('A', 'B'), "DCE")
	}
}

func TestTwoCyclesBecomeOne(t *testing.T) {
	for seed := range *seeds {
		w := newNetwork(t, seed, 6, "AF BC CD DE")
		for range 1 + seed*37%200 {
			w.step()
		}
		w.switchOn('A')
		w.cycles(8).join("FE", clean)
		equal(t, "joined", w.cycles(12).best('A', 'B'), "FEDC")
	}
}

// TestMovementAndLoss walks handsets about a tunnel. The network itself checks each frame for loops.
func TestMovementAndLoss(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			size := []int{9, 16, wire.MaxNodes}[seed%3]
			w, random := newNetwork(t, seed, size, ""), rand.New(rand.NewPCG(seed, 1))
			x := make([]float64, size)
			move := func(pace, loss float64) {
				for a := 1; a < size; a++ {
					x[a] = min(max(x[a]+pace*random.NormFloat64(), 0), 3.5)
					for b := range a {
						link := air.AtDistance(math.Abs(x[a]-x[b]), loss)
						link.Damage = loss / 5
						w.Join(a, b, link)
					}
				}
			}
			for a := range x {
				x[a] = 3 * float64(a) / float64(size)
			}
			move(0, 0)
			w.cycles(8)
			w.scheduledCollisions = 0
			type sent struct{ from, to byte }
			var all []sent
			for ref := range uint64(30) {
				move(0.05, 0.05)
				from := random.IntN(size)
				s := sent{byte('A' + from), byte('A' + (from+1+random.IntN(size-1))%size)}
				all = append(all, s)
				w.send(ref, s.from, number(s.to), fmt.Sprint("text ", ref))
				w.cycles(1)
			}
			w.cycles(2*textLife/w.nodes[0].cycle.length + 1)

			equal(t, "collisions in the scheduled phases", w.scheduledCollisions, 0)
			equal(t, "damage was counted", testenv.Faults(t, w.metrics, "corrupt_frame") > 0, true)
			arrived, confirmed := map[string][]byte{}, 0
			for i := range size {
				for _, text := range texts(w, byte('A'+i)) {
					arrived[text.Text] = append(arrived[text.Text], byte('A'+i))
				}
			}
			for ref, s := range all {
				var outcomes []wire.Outcome
				for _, r := range eventsOf[Result](w, s.from) {
					if r.Ref == uint64(ref) {
						outcomes = append(outcomes, r.Outcome)
					}
				}
				at := string(arrived[fmt.Sprint("text ", ref)])
				switch {
				case len(outcomes) != 1 || len(at) > 1:
					t.Errorf("text %d had the outcomes %v and arrived at %q", ref, outcomes, at)
				case outcomes[0] == wire.Delivered:
					equal(t, "delivered", at, string(s.to))
					confirmed++
				case outcomes[0] == wire.Accepted:
					equal(t, "accepted", at, "A")
					confirmed++
				}
			}
			// A walk can part a small team for good.
			if t.Logf("%d of 30 were confirmed", confirmed); confirmed < 15 || size > 9 && confirmed < 28 {
				t.Fail()
			}
		})
	}
}
