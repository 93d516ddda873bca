package network

import (
	"flag"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"
)

var seeds = flag.Int("seeds", 24, "how many seeded simulations to run")

func TestChurnLossRestartsAndWrap(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			size := []int{32, 5, 12, 20}[seed%4]
			m := newMesh(t, uint64(seed), size)
			m.scatter(float64(size)/6, 0.6)
			for _, s := range m.stations {
				s.self.Sequence = uint16(-2 * (5 + m.random.IntN(20)))
				s.broadcastSequence = 1<<32 - 2
			}
			m.loss = 0.2
			m.announce()
			m.run(5 * time.Second)
			for range 40 {
				m.disturb()
				m.run(time.Duration(m.random.IntN(1500)) * time.Millisecond)
			}
			m.loss = 0
			m.run(30 * time.Second)
			for range 8 {
				m.requireShortestRoutes()
				m.run(520 * time.Millisecond)
			}
			requireDeliveryOnce(t, m)
		})
	}
}

func requireDeliveryOnce(t *testing.T, m *mesh) {
	const rounds = 3
	least, last := m.shortest(), len(m.stations)-1
	for a := range m.stations {
		for round := range rounds {
			m.send(a, everyone, uint32(round*100+a))
		}
		if a != last && least[a][last] != Infinite {
			m.send(a, macOf(last), uint32(1000+a))
		}
	}
	m.run(6 * time.Second)
	for b, s := range m.stations {
		want := map[uint32]int{}
		for a := range m.stations {
			if a == b || least[a][b] == Infinite {
				continue
			}
			for round := range rounds {
				want[uint32(round*100+a)] = 1
			}
			if b == last {
				want[uint32(1000+a)] = 1
			}
		}
		if !reflect.DeepEqual(s.delivered, want) {
			t.Fatalf("node %d got %v, want %v", b, s.delivered, want)
		}
	}
}

func chain(t testing.TB, seed uint64, size int) *mesh {
	m := newMesh(t, seed, size)
	for i := 1; i < size; i++ {
		m.link(i-1, i, CleanCost)
	}
	m.announce()
	m.run(15 * time.Second)
	return m
}

func TestTheLongestChain(t *testing.T) {
	t.Parallel()
	m := chain(t, 1, maxNodes)
	m.requireShortestRoutes()
	requireDeliveryOnce(t, m)
}

func TestAHostMovesAndIsForgotten(t *testing.T) {
	m, host := chain(t, 1, 4), MAC{6, 0, 0, 0, 0, 1}
	for _, at := range []int{3, 0, 2} {
		if err := m.stations[at].Node.Send(m.now, ethernet(everyone, host, 0), BestEffort); err != nil {
			t.Fatal(err)
		}
		m.run(2 * time.Second)
		m.send(1, host, uint32(10+at))
		m.run(time.Second)
		for i, s := range m.stations {
			if r, _ := s.Route(host); r.Serial != serialOf(at) || (s.delivered[uint32(10+at)] == 1) != (i == at) {
				t.Fatalf("with the host at %d, node %d has %+v and got %v", at, i, r, s.delivered)
			}
		}
	}
	m.run(hostLife + brokenHold)
	for i, s := range m.stations {
		if s.routes[host] != nil {
			t.Errorf("node %d still remembers the host", i)
		}
	}
}

func TestARestartedNodeDisownsItsHosts(t *testing.T) {
	m, host := chain(t, 1, 3), MAC{6, 0, 0, 0, 0, 1}
	_ = m.stations[2].Node.Send(m.now, ethernet(everyone, host, 0), BestEffort)
	m.run(2 * time.Second)
	if _, ok := m.stations[0].Route(host); !ok {
		t.Fatal("no route to the host")
	}
	m.restart(2)
	m.announce()
	m.run(4 * time.Second)
	m.requireShortestRoutes()
	if r, ok := m.stations[0].Route(host); ok {
		t.Errorf("the route outlived the restart: %+v", r)
	}
}

func TestTopology(t *testing.T) {
	m := chain(t, 1, 5)
	m.link(3, 4, 0)
	m.link(0, 1, 150)
	m.announce()
	m.run(2 * time.Second)
	want := Topology{
		Nodes: []Reach{
			{1000, true, 1000, 0, 0, []MAC{macOf(0)}}, {1001, true, 1001, 1, 150, []MAC{macOf(1)}},
			{1002, true, 1001, 2, 250, []MAC{macOf(2)}}, {1003, true, 1001, 3, 350, []MAC{macOf(3)}}, {Serial: 1004},
		},
		Links: []Edge{{1000, 1001, 150}, {1001, 1002, 0}},
	}
	if got := m.stations[0].Topology(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

// BenchmarkRepair cuts a link in use that has a detour, and times the return of every route.
func BenchmarkRepair(b *testing.B) {
	var times []time.Duration
	for seed := uint64(0); b.Loop(); seed++ {
		m := newMesh(b, seed, maxNodes)
		m.scatter(5, 0.6)
		m.announce()
		m.run(20 * time.Second)
		for {
			a := m.random.IntN(maxNodes - 1)
			r, _ := m.stations[a].Route(macOf(maxNodes - 1))
			next := int(r.NextHop - serialOf(0))
			if m.link(a, next, 0); m.shortest()[a][next] != Infinite {
				break
			}
			m.link(a, next, CleanCost)
		}
		m.announce()
		cut, repaired := m.now, m.now
		for range 10 * time.Second / simStep {
			m.run(simStep)
			for i := range maxNodes * maxNodes {
				if m.walk(i/maxNodes, i%maxNodes) == Infinite {
					repaired = m.now.Add(simStep)
				}
			}
		}
		times = append(times, repaired.Sub(cut))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2].Milliseconds()), "median-ms")
	b.ReportMetric(float64(times[len(times)-1].Milliseconds()), "worst-ms")
}

func BenchmarkFlooding(b *testing.B) {
	for _, layout := range []struct {
		name          string
		length, reach float64
	}{{"tunnel", 5, 0.6}, {"hall", 1, 0.5}} {
		for _, loss := range []float64{0, 0.1} {
			b.Run(fmt.Sprintf("%s/loss=%v", layout.name, loss), func(b *testing.B) {
				var sent, got [2]float64
				var overhead float64
				for seed := uint64(0); b.Loop(); seed++ {
					m := newMesh(b, seed, maxNodes)
					m.scatter(layout.length, layout.reach)
					m.announce()
					m.run(20 * time.Second)
					m.loss, m.advertBytes = loss, 0
					for way := range 2 {
						m.blind, m.broadcasts = way == 1, 0
						for a := range m.stations {
							m.send(a, everyone, uint32(100*way+a))
						}
						m.run(6 * time.Second)
						sent[way] += float64(m.broadcasts)
						for _, s := range m.stations {
							got[way] += float64(len(s.delivered))
							clear(s.delivered)
						}
					}
					overhead += float64(m.advertBytes) / 12
				}
				floods := float64(b.N * maxNodes)
				b.ReportMetric(sent[0]/floods, "sent")
				b.ReportMetric(sent[1]/floods, "blind-sent")
				b.ReportMetric(100*got[0]/floods/(maxNodes-1), "%delivered")
				b.ReportMetric(100*got[1]/floods/(maxNodes-1), "%blind-delivered")
				b.ReportMetric(overhead/floods, "advert-B/s/node")
			})
		}
	}
}
