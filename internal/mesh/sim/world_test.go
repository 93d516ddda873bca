package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/node"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

var seeds = flag.Uint64("seeds", 2, "how many seeded simulations to run")

const secret = "a secret for tests"

func formed(t *testing.T, places, reach int, seed uint64) *World {
	t.Helper()
	w := NewWorld(places, seed, secret)
	w.Lay(reach, 0)
	w.StartAll()
	settle(t, w)
	return w
}

// unsettled compares the nodes' views with the truth: each connected part is one subnet with a live master,
// no frame is used twice within two hops, and every route is a shortest one.
func unsettled(w *World) string {
	views := make([]datalink.Status, len(w.Nodes))
	for place, n := range w.Nodes {
		if n != nil {
			views[place] = n.Status()
		}
	}
	for from, view := range views {
		if w.Nodes[from] == nil {
			continue
		}
		distances := w.Hops(from)
		if !view.Joined || distances[view.Master-Serial(0)] < 0 {
			return fmt.Sprintf("place %d has the master %d", from, view.Master)
		}
		for to, distance := range distances {
			shared := slices.ContainsFunc(views[to].Frames, func(f uint8) bool { return slices.Contains(view.Frames, f) })
			switch hops, _ := w.Walk(from, to); {
			case distance < 1:
			case views[to].Master != view.Master:
				return fmt.Sprintf("places %d and %d have different masters", from, to)
			case distance <= 2 && shared:
				return fmt.Sprintf("places %d and %d share a frame", from, to)
			case hops != distance:
				return fmt.Sprintf("the route from %d to %d has %d hops, not %d", from, to, hops, distance)
			}
		}
	}
	return ""
}

func settle(t *testing.T, w *World) {
	t.Helper()
	for waited := time.Duration(0); unsettled(w) != ""; waited += time.Second {
		if waited > 3*time.Minute {
			t.Fatal(unsettled(w))
		}
		w.Run(time.Second)
	}
}

// runWatched looks for a loop after every frame. It follows next hops whether or not they are still in range.
func runWatched(t *testing.T, w *World, length time.Duration) {
	t.Helper()
	next := make([]int, len(w.Nodes))
	for range length / phy.FrameTime {
		w.Step()
		for to := range w.Nodes {
			mac := node.MACOf(Serial(to))
			for at, n := range w.Nodes {
				if next[at] = -1; n != nil && at != to {
					if route, found := n.Route(mac); found {
						next[at] = int(route.NextHop - Serial(0))
					}
				}
			}
			for from := range next {
				for at, hops := from, 0; at >= 0; at, hops = next[at], hops+1 {
					if hops > len(next) {
						t.Fatalf("at %v the routes to %d loop: %v", w.Now().Sub(time.Unix(0, 0)), to, next)
					}
				}
			}
		}
	}
}

func checkBroadcasts(t *testing.T, w *World) {
	t.Helper()
	for from := 0; from < len(w.Nodes); from += 5 {
		got, want := make([]int, len(w.Nodes)), slices.Repeat([]int{1}, len(w.Nodes))
		want[from], w.OnFrame = 0, func(place int, _ []byte) { got[place]++ }
		if err := w.Broadcast(from, make([]byte, 100)); err != nil {
			t.Fatal(err)
		}
		if w.Run(4 * time.Second); !slices.Equal(got, want) {
			t.Errorf("a broadcast from place %d was delivered %v times", from, got)
		}
	}
}

func TestChurn(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 1))
			places, reach := []int{32, 9, 16, 24}[seed%4], 2+int(seed/4%3)
			w := formed(t, places, reach, seed)
			w.Lay(reach, 0.2)
			for range 12 {
				switch place := random.IntN(places); random.IntN(4) {
				case 0:
					w.Kill(place)
				case 1:
					w.Start(place)
				default:
					w.Link(place, (place+1+random.IntN(reach))%places, []float64{0, 0.4, 1}[random.IntN(3)])
				}
				runWatched(t, w, time.Duration(random.IntN(4000))*time.Millisecond)
			}
			for place, n := range w.Nodes {
				if n == nil {
					w.Start(place)
				}
				for other := range place {
					w.Link(place, other, 1)
				}
			}
			w.Lay(reach, 0)
			runWatched(t, w, 10*time.Second)
			settle(t, w)
			w.Run(15 * time.Second)
			settle(t, w)
			checkBroadcasts(t, w)
		})
	}
}

// Each restart makes a node's number jump, which is the quick way round the 16 bits.
func TestSequenceNumbersWrap(t *testing.T) {
	t.Parallel()
	w := formed(t, 5, 2, 1)
	sequence := func() uint16 {
		route, _ := w.Nodes[0].Route(node.MACOf(Serial(2)))
		return route.Sequence
	}
	for restarts, last := 0, uint16(0); last < 1<<15 || sequence() >= last; restarts++ {
		if last = sequence(); restarts > 200 {
			t.Fatalf("the number has only reached %d", last)
		}
		w.Start(2)
		runWatched(t, w, 10*time.Second)
		settle(t, w)
	}
	if sequence() > 1<<12 {
		t.Errorf("the number went back to %d", sequence())
	}
	w.Run(5 * time.Second)
	checkBroadcasts(t, w)
}

func TestAdvertisementsFitTheNarrowestChannel(t *testing.T) {
	t.Parallel()
	w := NewWorld(32, 1, secret)
	w.Radio.Bandwidth = phy.N6
	w.Lay(6, 0)
	w.StartAll()
	settle(t, w)
	for range 20 {
		if w.Run(time.Second); !w.Routed() {
			t.Fatal(unsettled(w))
		}
	}
}

func TestADeadMasterIsReplaced(t *testing.T) {
	t.Parallel()
	w := formed(t, 8, 2, 1)
	w.Kill(int(w.Nodes[0].Status().Master - Serial(0)))
	runWatched(t, w, 10*time.Second)
	if problem := unsettled(w); problem != "" {
		t.Error(problem)
	}
}

func TestTwoHalvesMerge(t *testing.T) {
	t.Parallel()
	w := formed(t, 10, 1, 1)
	w.Link(4, 5, 1)
	w.Run(10 * time.Second)
	settle(t, w)
	if _, found := w.Nodes[0].Route(node.MACOf(Serial(9))); found || w.Nodes[0].Status().Master == w.Nodes[9].Status().Master {
		t.Fatal("the halves did not part")
	}
	w.Link(4, 5, 0)
	runWatched(t, w, 20*time.Second)
	settle(t, w)
	w.Run(5 * time.Second)
	checkBroadcasts(t, w)
}

func TestANodeWithAnotherSecretIsKeptOut(t *testing.T) {
	t.Parallel()
	metrics := prometheus.NewRegistry()
	w := NewWorld(3, 1, secret)
	w.Radio.Faults = faults.New("mesh", nil, metrics)
	w.Lay(2, 0)
	w.Start(0)
	w.Start(1)
	settle(t, w)
	w.Radio.Keys, _ = datalink.DeriveKeys([]byte("another"))
	w.Start(2)
	w.Run(20 * time.Second)
	if members := w.Nodes[0].Status().Members; len(members) != 2 || testenv.Faults(t, metrics, "wrong_key") == 0 {
		t.Errorf("the members are %v, or no fault was counted", members)
	}
}

func TestAHostIsFollowedToAnotherNode(t *testing.T) {
	t.Parallel()
	w := formed(t, 5, 1, 1)
	fixed, moving := netip.MustParseAddrPort("10.42.0.1:7500"), netip.MustParseAddrPort("10.42.0.2:7501")
	var echo *Host
	echo = w.AddHost(0, fixed, func(from netip.AddrPort, datagram []byte) { echo.Send(from, datagram) })
	answer := ""
	host := w.AddHost(1, moving, func(_ netip.AddrPort, datagram []byte) { answer = string(datagram) })
	for _, host.Place = range []int{1, 4, 2} {
		question := fmt.Sprint("from place ", host.Place)
		if _, err := w.Until(5*time.Second, func() bool { host.Send(fixed, []byte(question)); return answer == question }); err != nil {
			t.Errorf("%s: %v", question, err)
		}
	}
}
