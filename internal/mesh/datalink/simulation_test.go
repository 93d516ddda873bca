package datalink

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// world is a seeded simulation. The node at place n has serial 100+n.
type world struct {
	testing.TB
	*phy.Air
	seed      uint64
	nodes     []*node // nil where switched off
	links     map[[2]int]bool
	metrics   *prometheus.Registry
	reporter  *faults.Reporter
	configure func(place int, c *Config)
}

type node struct {
	*Link
	seen    []Event
	onEvent func(Event)
}

func (n *node) Transmit(now time.Time) []phy.Burst {
	defer n.drain()
	return n.Link.Transmit(now)
}

func (n *node) Receive(now time.Time, burst phy.Burst) {
	n.Link.Receive(now, burst)
	n.drain()
}

func (n *node) drain() {
	for _, e := range n.Events() {
		if n.onEvent != nil {
			n.onEvent(e)
		} else {
			n.seen = append(n.seen, e)
		}
	}
}

func (n *node) took(kind EventKind) (events []Event) {
	for _, e := range n.seen {
		if e.Kind == kind {
			events = append(events, e)
		}
	}
	return events
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var testKeys = must(DeriveKeys([]byte("a secret for tests")))

func newWorld(t testing.TB, seed uint64, places int) *world {
	w := &world{TB: t, Air: phy.NewAir(time.Unix(0, 0), seed), seed: seed, nodes: make([]*node, places),
		links: map[[2]int]bool{}, metrics: prometheus.NewRegistry(), configure: func(int, *Config) {}}
	w.reporter = faults.New("mesh", nil, w.metrics)
	return w
}

// shape says whether two places, the lower first, are in range.
type shape func(m, n int) bool

func chain(m, n int) bool  { return n == m+1 }
func clique(_, _ int) bool { return true }
func tunnel(m, n int) bool { return n <= m+2 }
func grid(m, n int) bool   { return n == m+4 || n == m+1 && n%4 != 0 }

func (w *world) lay(inRange shape, loss float64) *world {
	for n := range w.nodes {
		for m := range n {
			if w.links[[2]int{m, n}] = inRange(m, n); inRange(m, n) {
				w.Connect(m, n, loss)
			} else {
				w.Disconnect(m, n)
			}
		}
	}
	return w
}

func (w *world) inRange(m, n int) bool {
	return w.nodes[m] != nil && w.nodes[n] != nil && w.links[[2]int{min(m, n), max(m, n)}]
}

func (w *world) start(place int) *node {
	config := DefaultConfig(uint32(100 + place))
	config.Keys, config.Seed, config.Faults = testKeys, w.seed<<40+uint64(w.Now().UnixMilli()), w.reporter
	w.configure(place, &config)
	w.nodes[place] = &node{Link: must(New(w.Now(), config))}
	w.Attach(place, w.nodes[place])
	return w.nodes[place]
}

func (w *world) kill(place int) {
	w.nodes[place] = nil
	w.Attach(place, nil)
}

// form starts every node at once, and returns how long they take to settle.
func (w *world) form() time.Duration {
	w.Helper()
	for place := range w.nodes {
		w.start(place)
	}
	return w.settle(2 * time.Minute)
}

func (w *world) until(limit time.Duration, problem func() string) time.Duration {
	w.Helper()
	for waited := time.Duration(0); ; waited += phy.Multiframe {
		if p := problem(); p == "" {
			return waited
		} else if waited >= limit {
			w.Fatalf("seed %d, after %v: %s", w.seed, limit, p)
		}
		w.Run(phy.Multiframe)
	}
}

func (w *world) settle(limit time.Duration) time.Duration {
	w.Helper()
	return w.until(limit, w.unsettled)
}

func (w *world) hopsFrom(place int) map[int]int {
	hops := map[int]int{place: 0}
	for queue := []int{place}; len(queue) > 0; queue = queue[1:] {
		for n := range w.nodes {
			if _, seen := hops[n]; !seen && w.inRange(queue[0], n) {
				hops[n], queue = hops[queue[0]]+1, append(queue, n)
			}
		}
	}
	return hops
}

// unsettled compares each node's view with the truth: every connected part is one subnet with one live
// master, the right members, hops and neighbours, and no frame used twice within two hops.
func (w *world) unsettled() string {
	views := make([]Status, len(w.nodes))
	for place, n := range w.nodes {
		if n != nil {
			if views[place] = n.Status(); !views[place].Joined {
				return fmt.Sprintf("node %d has not joined", place)
			}
		}
	}
	for place, view := range views {
		if !view.Joined {
			continue
		}
		hops := w.hopsFrom(place)
		if _, alive := hops[int(view.Master)-100]; !alive || len(view.Members) != len(hops) {
			return fmt.Sprintf("node %d has master %d and %d members, not %d", place, view.Master, len(view.Members), len(hops))
		}
		neighbours := 0
		for other, distance := range hops {
			theirs := views[other]
			shared := slices.ContainsFunc(theirs.Frames, func(f uint8) bool { return slices.Contains(view.Frames, f) })
			switch {
			case theirs.Master != view.Master || theirs.Parameters != view.Parameters:
				return fmt.Sprintf("nodes %d and %d are in different subnets", place, other)
			case !slices.Contains(view.Members, Member{theirs.ID, theirs.Serial, distance}):
				return fmt.Sprintf("node %d does not have node %d at %d hops: %v", place, other, distance, view.Members)
			case shared && distance > 0 && distance <= 2:
				return fmt.Sprintf("nodes %d and %d share a frame: %v, %v", place, other, view.Frames, theirs.Frames)
			case distance == 1:
				neighbours++
			}
		}
		if len(view.Neighbours) != neighbours {
			return fmt.Sprintf("node %d has %d neighbours, not %d", place, len(view.Neighbours), neighbours)
		}
	}
	return ""
}

func (w *world) id(place int) uint8 { return w.nodes[place].Status().ID }

func (w *world) masterOf(place int) int { return int(w.nodes[place].Status().Master) - 100 }

func (w *world) faults(reason string) int { return testenv.Faults(w, w.metrics, reason) }
