package node

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/narrowband/air"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// example is the network of the patent text. Its nodes are letters, and A is the designated one.
const example = "AB AH BH BC CD DE DI EI EG FG GI EF"

var clean = air.Link{Signal: -80}

// number gives each handset its letter as its network number.
func number(letter byte) uint32 {
	if letter == 'A' {
		return 0
	}
	return uint32(letter)
}

func letters(numbers []uint32) (text string) {
	for _, n := range numbers {
		text += string(rune(max(n, 'A')))
	}
	return text
}

type sentFrame struct {
	by    byte
	frame wire.Frame
}

type network struct {
	*air.Channel
	t       testing.TB
	seed    uint64
	roster  Roster
	nodes   []*Node
	events  [][]Event
	faults  *faults.Reporter
	metrics *prometheus.Registry

	tap                         func(sentFrame)
	scheduledCollisions         int
	scheduledBursts, freeBursts int
}

// station gives a node its own slot numbers, and the designated node the lag of a modem.
type station struct {
	*Node
	first int64
	next  []byte
}

func (s *station) Transmit(slot int64) []byte {
	if s.self != wire.Designated {
		return s.Node.Transmit(slot - s.first)
	}
	burst := s.next
	s.next = s.Node.Transmit(slot + 1 - s.first)
	return burst
}

func (s *station) Receive(slot int64, heard wire.Reception) { s.Node.Receive(slot-s.first, heard) }

func newNetwork(t testing.TB, seed uint64, size int, links string) *network {
	w := &network{Channel: air.New(size, seed), t: t, seed: seed, nodes: make([]*Node, size), events: make([][]Event, size), metrics: prometheus.NewRegistry()}
	w.faults = faults.New("narrowband", nil, w.metrics)
	for i := 1; i < size; i++ {
		w.roster = append(w.roster, uint32('A'+i))
	}
	for i := range size {
		w.switchOn(byte('A' + i))
	}
	w.join(links, clean)
	return w
}

func (w *network) switchOn(letter byte) {
	n, err := New(Config{Roster: w.roster, Number: number(letter), Seed: w.seed + uint64(w.Slot), Faults: w.faults})
	if err != nil {
		w.t.Fatal(err)
	}
	w.nodes[letter-'A'], w.Stations[letter-'A'] = n, &station{Node: n, first: w.Slot}
}

func (w *network) join(links string, link air.Link) {
	for ends := range strings.FieldsSeq(links) {
		w.Join(int(ends[0]-'A'), int(ends[1]-'A'), link)
	}
}

func (w *network) node(letter byte) *Node { return w.nodes[letter-'A'] }

func (w *network) phase() phase {
	return w.nodes[0].cycle.turn(w.Slot - w.Stations[0].(*station).first).phase
}

func (w *network) step() {
	scheduled := w.Stations[0] != nil && w.phase() != freePhase
	w.Step()
	if scheduled {
		w.scheduledCollisions += w.Collisions
	}
	for i, n := range w.nodes {
		w.events[i] = append(w.events[i], n.Events()...)
		if w.Bursts[i] == nil {
			continue
		}
		if scheduled {
			w.scheduledBursts++
		} else {
			w.freeBursts++
		}
		// Decode refuses a path with a loop, or with a hop past its end.
		frame, err := n.network.Decode(w.Bursts[i])
		if err != nil {
			w.t.Fatalf("%c sent %x: %v", 'A'+i, w.Bursts[i], err)
		}
		if routed, ok := frame.(interface{ Sender() wire.Address }); ok && routed.Sender() != n.self {
			w.t.Fatalf("%c sent %+v, which is not its hop", 'A'+i, frame)
		}
		if w.tap != nil {
			w.tap(sentFrame{byte('A' + i), frame})
		}
	}
}

func (w *network) cycles(count int64) *network {
	for range count * w.nodes[0].cycle.length {
		w.step()
	}
	return w
}

func (w *network) until(p phase) {
	for w.phase() == p {
		w.step()
	}
	for w.phase() != p {
		w.step()
	}
}

func (w *network) send(ref uint64, from byte, to uint32, text string) {
	w.t.Helper()
	if err := w.node(from).SendText(ref, 9001, to, text); err != nil {
		w.t.Fatal(err)
	}
}

// best spells the relays of the best path, or "-" if there is none.
func (w *network) best(from, to byte) string {
	if paths := w.node(from).Paths(number(to)); len(paths) > 0 {
		return letters(paths[0].Relays)
	}
	return "-"
}

func eventsOf[E any](w *network, letter byte) (events []E) {
	for _, event := range w.events[letter-'A'] {
		if e, ok := event.(E); ok {
			events = append(events, e)
		}
	}
	return events
}

func texts(w *network, letter byte) []Text {
	all := eventsOf[Text](w, letter)
	for i := range all {
		all[i].Ticket = 0
	}
	return all
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func oneOf(t testing.TB, what, got string, want ...string) {
	t.Helper()
	if !slices.Contains(want, got) {
		t.Errorf("%s: got %q, want one of %q", what, got, want)
	}
}
