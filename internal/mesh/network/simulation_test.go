package network

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const (
	simStep    = 40 * time.Millisecond
	multiframe = 160 * time.Millisecond
)

var (
	epoch    = time.Date(2026, 8, 1, 0, 0, 0, 0, time.UTC)
	everyone = MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
)

func macOf(i int) MAC       { return MAC{2, 0, 0, 0, 0, byte(i)} }
func serialOf(i int) uint32 { return 1000 + uint32(i) }

func ethernet(to, from MAC, label uint32) []byte {
	return binary.BigEndian.AppendUint32(append(append(to[:], from[:]...), 0x88, 0xb5), label)
}

// mesh is a simulated data link. Each node sends all that it has queued once in a multiframe.
// Broadcasts and advertisements can be lost.
type mesh struct {
	t        testing.TB
	random   *rand.Rand
	now      time.Time
	steps    int
	stations []*station
	cost     [maxNodes][maxNodes]uint32 // 0 for no link
	idShift  int
	loss     float64
	blind    bool // every node relays, and none repeats

	broadcasts, advertBytes int
}

type station struct {
	*Node
	phase     int
	queue     []transmission
	delivered map[uint32]int
}

type transmission struct {
	advert bool
	to     int // a node id, or -1
	bytes  []byte
}

func (s *station) Advertise(b []byte) { s.queue = append(s.queue, transmission{true, -1, b}) }
func (s *station) Broadcast(_ QoS, b []byte) {
	s.queue = append(s.queue, transmission{false, -1, b})
}
func (s *station) Send(to uint8, _ QoS, b []byte) {
	s.queue = append(s.queue, transmission{false, int(to), b})
}

func newMesh(t testing.TB, seed uint64, size int) *mesh {
	m := &mesh{t: t, random: rand.New(rand.NewPCG(seed, 0)), now: epoch.Add(time.Duration(seed)), stations: make([]*station, size)}
	for i := range size {
		m.restart(i)
	}
	return m
}

// restart gives a node a new, empty state, and its neighbours no sign of it.
func (m *mesh) restart(i int) {
	s := &station{phase: m.random.IntN(int(multiframe / simStep)), delivered: map[uint32]int{}}
	var err error
	s.Node, err = New(m.now, Config{Serial: serialOf(i), MAC: macOf(i), Link: s, Deliver: func(frame []byte) {
		s.delivered[binary.BigEndian.Uint32(frame[ethernetHeaderSize:])]++
	}})
	if err != nil {
		m.t.Fatal(err)
	}
	m.stations[i] = s
}

func (m *mesh) idOf(i int) uint8           { return uint8((i + m.idShift) % maxNodes) }
func (m *mesh) link(a, b int, cost uint32) { m.cost[a][b], m.cost[b][a] = cost, cost }

// scatter links the nodes that are within range in a strip of this length and width 1.
func (m *mesh) scatter(length, reach float64) {
	x, y := make([]float64, len(m.stations)), make([]float64, len(m.stations))
	for a := range m.stations {
		x[a], y[a] = length*float64(a)/float64(len(x)), m.random.Float64()
		for b := range a {
			if math.Hypot(x[a]-x[b], y[a]-y[b]) < reach || b == a-1 {
				m.link(a, b, CleanCost)
			}
		}
	}
}

// announce tells every node its links.
func (m *mesh) announce() {
	members := map[uint8]uint32{}
	for i := range m.stations {
		members[m.idOf(i)] = serialOf(i)
	}
	for i, s := range m.stations {
		subnet := Subnet{ID: m.idOf(i), Members: members}
		for j := range m.stations {
			if m.cost[i][j] > 0 {
				subnet.Neighbours = append(subnet.Neighbours, Neighbour{m.idOf(j), serialOf(j), macOf(j), m.cost[i][j]})
			}
		}
		if err := s.SetSubnet(m.now, subnet); err != nil {
			m.t.Fatal(err)
		}
		m.forbidLoops(i)
	}
}

func (m *mesh) run(d time.Duration) {
	for range d / simStep {
		m.now, m.steps = m.now.Add(simStep), m.steps+1
		for i, s := range m.stations {
			if m.blind {
				s.unconfirmed = nil
			}
			s.Tick(m.now)
			if m.steps%int(multiframe/simStep) == s.phase {
				queue := s.queue
				s.queue = nil
				for _, sent := range queue {
					m.transmit(i, sent)
				}
			}
		}
	}
}

func (m *mesh) transmit(from int, sent transmission) {
	if sent.advert {
		m.advertBytes += len(sent.bytes)
	} else if sent.to < 0 {
		m.broadcasts++
		if m.blind {
			binary.BigEndian.PutUint32(sent.bytes[12:], math.MaxUint32)
		}
	}
	for j, s := range m.stations {
		switch {
		case m.cost[from][j] == 0, sent.to >= 0 && sent.to != int(m.idOf(j)), sent.to < 0 && m.random.Float64() < m.loss:
		case sent.advert:
			s.ReceiveAdvert(m.now, m.idOf(from), sent.bytes)
			m.forbidLoops(j)
		default:
			s.Receive(m.now, m.idOf(from), sent.bytes)
		}
	}
}

// walk follows next hops, and returns the true cost of the way, or Infinite if it ends short.
func (m *mesh) walk(from, to int) (cost uint32) {
	for at, hops := from, 0; at != to; hops++ {
		r := m.stations[at].routes[macOf(to)]
		if r == nil || r.broken() {
			return Infinite
		}
		if hops > maxNodes {
			m.t.Fatalf("after %v the route from %d to %d loops at %d", m.now.Sub(epoch), from, to, at)
		}
		next := int(r.via - serialOf(0))
		cost, at = cost+m.cost[at][next], next
	}
	return cost
}

// forbidLoops is called for each node that may have changed a next hop: a new loop passes through it.
func (m *mesh) forbidLoops(changed int) {
	for to := range m.stations {
		m.walk(changed, to)
	}
}

func (m *mesh) shortest() (least [maxNodes][maxNodes]uint32) {
	for a := range m.stations {
		for b := range m.stations {
			if least[a][b] = m.cost[a][b]; a != b && m.cost[a][b] == 0 {
				least[a][b] = Infinite
			}
		}
	}
	for via := range m.stations {
		for a := range m.stations {
			for b := range m.stations {
				least[a][b] = min(least[a][b], addCost(least[a][via], least[via][b]))
			}
		}
	}
	return least
}

func (m *mesh) requireShortestRoutes() {
	m.t.Helper()
	least := m.shortest()
	for a, s := range m.stations {
		for b := range m.stations {
			r, ok := s.Route(macOf(b))
			if got := m.walk(a, b); got != least[a][b] || ok && r.Metric != got {
				m.t.Fatalf("%d reaches %d at cost %d with metric %d, want %d", a, b, got, r.Metric, least[a][b])
			}
		}
	}
}

func (m *mesh) send(from int, to MAC, label uint32) {
	if err := m.stations[from].Node.Send(m.now, ethernet(to, macOf(from), label), Voice); err != nil {
		m.t.Fatal(err)
	}
}

// disturb makes one random change.
func (m *mesh) disturb() {
	size := len(m.stations)
	a := m.random.IntN(size)
	b := (a + 1 + m.random.IntN(min(4, size-1))) % size
	switch m.random.IntN(8) {
	case 0, 1:
		m.link(a, b, 0)
	case 2, 3, 4:
		m.link(a, b, CleanCost+25*m.random.Uint32N(12))
	case 5, 6:
		m.restart(a)
	case 7:
		m.stations[a].Leave(m.now)
		m.idShift++
	}
	m.announce()
}
