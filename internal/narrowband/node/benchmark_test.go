package node

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/narrowband/air"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// flooder repeats each burst that is new to it once, after a random number of quiet slots.
type flooder struct {
	random  *rand.Rand
	seen    map[string]bool
	queue   [][]byte
	backoff int
}

func (f *flooder) Transmit(int64) []byte {
	if len(f.queue) == 0 {
		return nil
	}
	if f.backoff--; f.backoff >= 0 {
		return nil
	}
	burst := f.queue[0]
	f.queue, f.backoff = f.queue[1:], f.random.IntN(floodWindow)
	return burst
}

// floodWindow is wide, to spare flooding most of its collisions.
const floodWindow = 64

func (f *flooder) Receive(_ int64, heard wire.Reception) {
	if f.backoff++; heard.Burst != nil && !f.seen[string(heard.Burst)] {
		if len(f.queue) == 0 {
			f.backoff = f.random.IntN(floodWindow)
		}
		f.seen[string(heard.Burst)], f.queue = true, append(f.queue, heard.Burst)
	}
}

// finishFlood gives one burst the channel to itself, and returns how often it was sent.
func finishFlood(c *air.Channel) (sent int) {
	for slices.ContainsFunc(c.Stations, func(s air.Station) bool { return len(s.(*flooder).queue) > 0 }) {
		c.Step()
		for _, burst := range c.Bursts {
			sent += min(len(burst), 1)
		}
	}
	return sent
}

func benchmarkNetwork(b *testing.B, seed uint64, size int, loss float64) *network {
	w := newNetwork(b, seed, size, "")
	if size == 9 {
		w.join(example, air.Link{Signal: -80, Loss: loss})
		return w
	}
	for i := range size {
		for j := range i {
			w.Join(i, j, air.AtDistance(3*float64(i-j)/float64(size), loss))
		}
	}
	return w
}

// BenchmarkAgainstFlooding sends a text of 40 bytes between the gateway and a random handset every other cycle.
func BenchmarkAgainstFlooding(b *testing.B) {
	const count, bursts = 20, 7
	for _, size := range []int{9, wire.MaxNodes} {
		for _, loss := range []float64{0, 0.1, 0.2} {
			b.Run(fmt.Sprintf("nodes=%d/loss=%v", size, loss), func(b *testing.B) {
				var routed, routedAir, scheduledAir, flooded, floodedAir, cycles int
				for seed := uint64(0); b.Loop(); seed++ {
					w, flood := benchmarkNetwork(b, seed, size, loss).cycles(12), benchmarkNetwork(b, seed, size, loss).Channel
					random := rand.New(rand.NewPCG(seed, 2))
					for i := range size {
						flood.Stations[i] = &flooder{random: random, seen: map[string]bool{}}
					}
					w.freeBursts, w.scheduledBursts = 0, 0
					for ref := range count {
						ends := []int{0, 1 + random.IntN(size-1)}
						from, to := ends[ref%2], ends[1-ref%2]
						w.send(uint64(ref), byte('A'+from), number(byte('A'+to)), strings.Repeat("x", 40))
						w.cycles(2)
						for i := range bursts {
							flood.Stations[from].Receive(0, wire.Reception{Burst: []byte{byte(ref), byte(i)}})
							floodedAir += finishFlood(flood)
						}
						whole := 1
						for i := range bursts {
							if !flood.Stations[to].(*flooder).seen[string([]byte{byte(ref), byte(i)})] {
								whole = 0
							}
						}
						flooded += whole
					}
					scheduledAir, cycles = scheduledAir+w.scheduledBursts, cycles+2*count
					routedAir += w.cycles(textLife / w.nodes[0].cycle.length).freeBursts
					for i := range size {
						routed += len(texts(w, byte('A'+i)))
					}
				}
				total := float64(b.N * count)
				b.ReportMetric(100*float64(routed)/total, "%delivered")
				b.ReportMetric(float64(routedAir)/total, "bursts/text")
				b.ReportMetric(float64(scheduledAir)/float64(cycles), "scheduled/cycle")
				b.ReportMetric(100*float64(flooded)/total, "%flood-delivered")
				b.ReportMetric(float64(floodedAir)/total, "flood-bursts/text")
			})
		}
	}
}

// BenchmarkLatency times an emergency and a text from G, four relays out, at random moments.
func BenchmarkLatency(b *testing.B) {
	for _, loss := range []float64{0, 0.1} {
		for _, kind := range []string{"emergency", "text"} {
			b.Run(fmt.Sprintf("%s/loss=%v", kind, loss), func(b *testing.B) {
				var slots []int64
				for seed := uint64(0); b.Loop(); seed++ {
					w := benchmarkNetwork(b, seed, 9, loss).cycles(10)
					for range seed * 97 % uint64(w.nodes[0].cycle.length) {
						w.step()
					}
					if kind == "text" {
						w.send(1, 'G', 9001, strings.Repeat("x", 40))
					} else {
						w.node('G').RaiseEmergency()
					}
					start := w.Slot
					for w.events[0] = nil; len(texts(w, 'A'))+len(eventsOf[Emergency](w, 'A')) == 0 && w.Slot-start < textLife; {
						w.step()
					}
					slots = append(slots, w.Slot-start)
				}
				slices.Sort(slots)
				b.ReportMetric(float64(slots[len(slots)/2])*wire.Slot.Seconds(), "median-s")
				b.ReportMetric(float64(slots[len(slots)-1])*wire.Slot.Seconds(), "worst-s")
			})
		}
	}
}

// BenchmarkEveryHandset has the gateway write to all 30 handsets at once.
func BenchmarkEveryHandset(b *testing.B) {
	for _, size := range []int{40, wire.MaxTextSize} {
		b.Run(fmt.Sprint(size), func(b *testing.B) { writeToEveryHandset(b, strings.Repeat("x", size)) })
	}
}

func writeToEveryHandset(b *testing.B, text string) {
	var delivered, slots int64
	for seed := uint64(0); b.Loop(); seed++ {
		w := benchmarkNetwork(b, seed, wire.MaxNodes, 0.1).cycles(12)
		for _, to := range w.roster {
			w.send(1, 'A', to, text)
		}
		for ; len(w.node('A').outbox.waiting) > 0; slots++ {
			w.step()
		}
		for _, result := range eventsOf[Result](w, 'A') {
			if result.Outcome == wire.Delivered {
				delivered++
			}
		}
	}
	b.ReportMetric(100*float64(delivered)/float64(30*b.N), "%confirmed")
	b.ReportMetric(float64(slots)/float64(b.N)*wire.Slot.Seconds(), "s-to-last-receipt")
}
