package datalink

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

func numbered(n, size int) []byte {
	return bytes.Repeat(binary.BigEndian.AppendUint16(nil, uint16(n)), size/2)
}

func TestEveryClassAndSizeCrossesAtEveryBandwidth(t *testing.T) {
	t.Parallel()
	for bandwidth := range phy.N100 + 1 {
		w := newWorld(t, 1, 3).lay(chain, 0)
		w.configure = func(_ int, c *Config) { c.Bandwidth, c.Keys.ZUC = bandwidth, bandwidth%2 == 0 }
		w.grow().Run(time.Second)
		var want [][]byte
		for class := range Voice + 1 {
			for _, size := range []int{2, 1542, MaxPacket} {
				want = append(want, numbered(len(want), size), numbered(len(want)+1, size))
				err := w.nodes[1].Send(w.id(0), class, want[len(want)-2])
				w.Run(time.Second)
				if err := errors.Join(err, w.nodes[1].Broadcast(class, want[len(want)-1])); err != nil {
					t.Fatal(err)
				}
				w.Run(time.Second)
			}
		}
		advert := numbered(77, MaxAdvert)
		if err := w.nodes[1].Advertise(advert); err != nil {
			t.Fatal(err)
		}
		w.Run(3 * time.Second)
		same := func(e Event, data []byte) bool {
			return bytes.Equal(e.Data, data) && e.Node == w.id(1) && e.Serial == 101
		}
		if !slices.EqualFunc(w.nodes[0].took(Packet), want, same) || len(w.nodes[2].took(Packet)) != len(want)/2 ||
			!slices.EqualFunc(w.nodes[2].took(Advert), [][]byte{advert}, same) {
			t.Errorf("bandwidth %d: %d and %d packets, and %d adverts", bandwidth, len(w.nodes[0].took(Packet)), len(w.nodes[2].took(Packet)), len(w.nodes[2].took(Advert)))
		}
	}
}

func TestAMDeliversEverythingAtTwentyPercentLoss(t *testing.T) {
	seeded(t, func(seed uint64) {
		for _, repeats := range []int{0, 3} {
			w := newWorld(t, seed, 2).lay(chain, 0.2)
			w.configure = func(_ int, c *Config) { c.HARQRepeats = repeats }
			w.form()
			const count = 1200
			var sent, got [2]int
			for place, n := range w.nodes {
				n.onEvent = func(e Event) {
					if e.Kind != Packet {
						return
					} else if !bytes.Equal(e.Data, numbered(got[place], 1542)) {
						t.Fatalf("seed %d: packet %d is %x...", seed, got[place], e.Data[:2])
					}
					got[place]++
				}
			}
			w.until(time.Minute, func() string {
				for place, n := range w.nodes {
					for sent[place] < count && n.Send(w.id(1-place), BestEffort, numbered(sent[place], 1542)) == nil {
						sent[place]++
					}
				}
				return map[bool]string{false: fmt.Sprint(got, " arrived")}[got == [2]int{count, count}]
			})
			if loss := w.nodes[0].Status().Neighbours[0].Loss; loss < 0.04 || loss > 0.4 {
				t.Errorf("seed %d: the link's loss is given as %v", seed, loss)
			}
		}
	})
}

// speak sends 1,400 bytes in each multiframe from node 0 to node 3, and returns the delays of what arrives.
// With load, every node also keeps a neighbour's queue for bulk data full.
func (w *world) speak(packets int, load bool) (delays []time.Duration) {
	var sentAt []time.Time
	for place, n := range w.nodes {
		n.onEvent = func(e Event) {
			if len(e.Data) == 1400 && place < 3 {
				_ = n.Send(w.id(place+1), Voice, e.Data)
			} else if len(e.Data) == 1400 {
				delays = append(delays, w.Now().Sub(sentAt[binary.BigEndian.Uint16(e.Data)]))
			}
		}
	}
	for n := range packets {
		sentAt = append(sentAt, w.Now())
		_ = w.nodes[0].Send(w.id(1), Voice, numbered(n, 1400))
		for place := 0; load && place < 4; place++ {
			for w.nodes[place].Send(w.id(place^1), BestEffort, make([]byte, 1500)) == nil {
				continue
			}
		}
		w.Run(phy.Multiframe)
	}
	w.Run(2 * time.Second)
	slices.Sort(delays)
	return delays
}

func TestSpeechCrossesThreeHopsInTime(t *testing.T) {
	seeded(t, func(seed uint64) {
		for _, c := range []struct {
			loss float64
			load bool
		}{{0.1, false}, {0.02, true}} {
			w := newWorld(t, seed, 5).lay(chain, c.loss)
			w.form()
			if inTime, _ := slices.BinarySearch(w.speak(200, c.load), 600*time.Millisecond); inTime < 196 {
				t.Errorf("seed %d, %+v: %d of 200 packets came within 600 ms", seed, c, inTime)
			}
		}
	})
}

func TestFramesFollowTheArrivalRate(t *testing.T) {
	seeded(t, func(seed uint64) {
		w := newWorld(t, seed, 3).lay(clique, 0).grow()
		frames := func(place int) int { return len(w.nodes[place].Status().Frames) }
		for range 25 {
			_ = w.nodes[0].Broadcast(Video, make([]byte, 8000))
			w.Run(phy.Multiframe)
		}
		busy, quiet := frames(0), frames(1)
		w.Run(4 * time.Second)
		if busy < 20 || quiet > 2 || frames(0) > 10 || frames(1) < 6 {
			t.Errorf("seed %d: %d and %d frames under load, then %d and %d", seed, busy, quiet, frames(0), frames(1))
		}
	})
}

func TestRefusalsAreNamedAndCounted(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1, 2).lay(chain, 0)
	if err := w.start(0).Broadcast(Voice, []byte{1}); !errors.Is(err, ErrNotJoined) {
		t.Error(err)
	}
	w.grow()
	n, to := w.nodes[0], w.id(1)
	for _, id := range []uint8{w.id(0), 200} {
		if err := n.Send(id, Voice, []byte{1}); !errors.Is(err, ErrNoNeighbour) {
			t.Error(err)
		}
	}
	if n.Send(to, 4, []byte{1}) == nil || n.Send(to, Voice, nil) == nil || n.Broadcast(Voice, make([]byte, MaxPacket+1)) == nil || n.Advertise(nil) == nil {
		t.Error("a bad packet was taken")
	}
	w.Disconnect(0, 1)
	for range 64 {
		_ = n.Send(to, Voice, make([]byte, 1000))
	}
	if err := n.Send(to, Voice, make([]byte, 2000)); !errors.Is(err, ErrQueueFull) {
		t.Error(err)
	}
	w.Run(2 * time.Second)
	for reason, least := range map[string]int{"not_joined": 1, "no_neighbour": 2, "bad_packet": 4, "queue_full": 1, "packet_expired": 20, "neighbour_silent": 2, "subnet_lost": 2} {
		if got := w.faults(reason); got < least {
			t.Errorf("%s was counted %d times", reason, got)
		}
	}
	for _, spoil := range []func(*Config){
		func(c *Config) { c.SonID = 8 }, func(c *Config) { c.Frequencies = nil },
		func(c *Config) { c.Bandwidth = 6 }, func(c *Config) { c.HARQRepeats = 4 },
	} {
		config := DefaultConfig(1)
		spoil(&config)
		if _, err := New(w.Now(), config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func BenchmarkSimulation(b *testing.B) {
	for _, c := range []struct {
		name string
		shape
	}{{"chain", chain}, {"grid", grid}, {"clique", clique}} {
		b.Run(c.name, func(b *testing.B) {
			w := newWorld(b, 1, 32).lay(c.shape, 0.02)
			w.form()
			start := w.Now()
			for b.Loop() {
				w.speak(50, false)
			}
			b.ReportMetric(w.Now().Sub(start).Seconds()/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}
