package bench

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/node"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/mesh/sim"
	meshtalk "github.com/crossline-dispatch/crossline/internal/mesh/talk"
)

// MaxMeshSeeds bounds the runs of each case.
const MaxMeshSeeds = 100

const (
	meshNodes      = 32
	speechHops     = 3
	speechPackets  = 200
	speechDeadline = 600 * time.Millisecond
	speechLossGoal = 2  // per cent
	speedGoal      = 10 // times real time
	meshPatience   = 5 * time.Minute
)

// Mesh simulates whole nodes on the capacity-limited channel, each case with so many seeds.
func Mesh(ctx context.Context, seeds int) (MeshReport, error) {
	if seeds < 1 || seeds > MaxMeshSeeds {
		return MeshReport{}, fmt.Errorf("--seeds: %d is outside 1 to %d", seeds, MaxMeshSeeds)
	}
	r := MeshReport{
		Machine: thisMachine(), Seeds: seeds, Met: true,
		Speed: []MeshSpeed{{Reach: 2}, {Reach: meshNodes - 1}},
		Speech: []MeshSpeech{
			{MHz: 20, Streams: 1, Judged: true}, {MHz: 20, Loss: 10, Streams: 1, Judged: true}, {MHz: 20, Loss: 10, Streams: 1, Bulk: true, Judged: true},
			{MHz: 20, Loss: 20, Streams: 1}, {MHz: 5, Loss: 10, Streams: 1},
			{MHz: 20, Loss: 10, Streams: 4}, {MHz: 20, Loss: 10, Streams: 8}, {MHz: 20, Loss: 10, Streams: 12},
		},
		Repair:   []MeshRepair{{Nodes: 8}, {Nodes: meshNodes}},
		Flooding: []MeshFlooding{{Reach: 2}, {Reach: 2, Loss: 10}, {Reach: 6}, {Reach: 6, Loss: 10}},
	}
	m := meshRuns{ctx: ctx, seeds: seeds}
	for i := range r.Speed {
		m.speed(&r.Speed[i])
		r.Met = r.Met && r.Speed[i].Times >= speedGoal
	}
	for i := range r.Speech {
		m.speech(&r.Speech[i])
		r.Met = r.Met && (!r.Speech[i].Judged || r.Speech[i].met())
	}
	for i := range r.Repair {
		m.repair(&r.Repair[i])
	}
	for i := range r.Flooding {
		m.flooding(&r.Flooding[i])
	}
	return r, m.err
}

type meshRuns struct {
	ctx   context.Context
	seeds int
	err   error // the first, after which nothing more is run
}

type meshLayout struct {
	nodes, reach, loss int
	bandwidth          phy.Bandwidth
}

// each gives a function one settled mesh for each seed.
func (m *meshRuns) each(layout meshLayout, run func(*sim.World)) {
	for seed := range m.seeds {
		if m.err != nil {
			return
		}
		w := sim.NewWorld(layout.nodes, uint64(seed), "benchmark")
		w.Radio.Bandwidth = layout.bandwidth
		w.Lay(layout.reach, float64(layout.loss)/100)
		w.StartAll()
		if _, m.err = w.Until(meshPatience, w.Routed); m.err == nil {
			w.Run(15 * time.Second)
			run(w)
		}
		if m.err == nil {
			m.err = m.ctx.Err()
		}
	}
}

// speakAcross sends streams of speech from the first place to another, and returns the delay of each packet that
// arrives, from when its first sample was spoken.
func speakAcross(w *sim.World, to, streams int, meanwhile func()) (delays []Millis) {
	near, far := netip.MustParseAddrPort("10.42.0.1:7500"), netip.MustParseAddrPort("10.42.0.2:7500")
	reached := false
	w.AddHost(to, far, func(_ netip.AddrPort, datagram []byte) {
		if reached = true; len(datagram) == meshtalk.SpeechDatagram {
			delays = append(delays, Millis(meshtalk.PacketTime+w.Now().Sub(time.Unix(0, int64(binary.BigEndian.Uint64(datagram))))))
		}
	})
	source := w.AddHost(0, near, func(netip.AddrPort, []byte) {})
	// If ARP never gets through, every packet counts as lost.
	_, _ = w.Until(meshPatience, func() bool { source.Send(far, []byte{0}); return reached })
	for packet := range speechPackets {
		datagram := make([]byte, meshtalk.SpeechDatagram)
		binary.BigEndian.PutUint64(datagram, uint64(w.Now().UnixNano()))
		for range streams {
			source.Send(far, datagram)
		}
		meanwhile()
		// A talker's packets are not in step with the multiframe, so all offsets must be tried.
		if w.Run(meshtalk.PacketTime); packet%6 == 0 {
			w.Step()
		}
	}
	w.Run(2 * time.Second)
	return delays
}

func (m *meshRuns) speed(row *MeshSpeed) {
	var simulated, taken time.Duration
	m.each(meshLayout{meshNodes, row.Reach, 0, phy.N100}, func(w *sim.World) {
		began, start := w.Now(), time.Now()
		speakAcross(w, meshNodes-1, 1, func() {})
		simulated, taken = simulated+w.Now().Sub(began), taken+time.Since(start)
	})
	row.Times = float64(simulated) / float64(max(taken, 1))
}

func (m *meshRuns) speech(row *MeshSpeech) {
	var delays []Millis
	bandwidth := map[int]phy.Bandwidth{5: phy.N25, 20: phy.N100}[row.MHz]
	m.each(meshLayout{speechHops + 1, 1, row.Loss, bandwidth}, func(w *sim.World) {
		delays = append(delays, speakAcross(w, speechHops, row.Streams, func() {
			if row.Bulk {
				saturate(w, 0, speechHops)
				saturate(w, speechHops, 0)
			}
		})...)
	})
	row.Sent = m.seeds * speechPackets * row.Streams
	row.Lost = row.Sent - len(slices.DeleteFunc(slices.Clone(delays), func(d Millis) bool { return d > Millis(speechDeadline) }))
	if len(delays) > 0 {
		row.Median, row.P98 = percentile(50, delays, sameMillis), percentile(98, delays, sameMillis)
	}
}

func sameMillis(m Millis) Millis { return m }

// saturate offers more best-effort data than a link can carry in a multiframe.
func saturate(w *sim.World, from, to int) {
	source, destination := node.MACOf(sim.Serial(from)), node.MACOf(sim.Serial(to))
	for range 20 {
		_ = w.Nodes[from].Send(w.Now(), slices.Concat(destination[:], source[:], make([]byte, 1400))) // a refusal is the aim
	}
}

func (m *meshRuns) repair(row *MeshRepair) {
	var times []Millis
	m.each(meshLayout{row.Nodes, 2, 0, phy.N100}, func(w *sim.World) {
		route, _ := w.Nodes[row.Nodes/2-2].Route(node.MACOf(sim.Serial(row.Nodes - 1)))
		w.Kill(int(route.NextHop - sim.Serial(0)))
		var taken time.Duration
		taken, m.err = w.Until(meshPatience, w.Routed)
		times = append(times, Millis(taken))
	})
	if m.err == nil {
		row.Median, row.Longest = percentile(50, times, sameMillis), slices.Max(times)
	}
}

func (m *meshRuns) flooding(row *MeshFlooding) {
	var sent, delivered int
	m.each(meshLayout{meshNodes, row.Reach, row.Loss, phy.N100}, func(w *sim.World) {
		w.OnFrame = func(int, []byte) { delivered++ }
		for place := range w.Nodes {
			_ = w.Broadcast(place, make([]byte, 100)) // a refusal counts as not delivered
			w.Run(500 * time.Millisecond)
		}
		w.Run(5 * time.Second)
		for _, n := range w.Nodes {
			sent += n.Floods()
		}
	})
	broadcasts := float64(m.seeds * meshNodes)
	row.Transmissions, row.Delivered = float64(sent)/broadcasts, 100*float64(delivered)/broadcasts/(meshNodes-1)
	row.Saved = 100 * (1 - row.Transmissions/meshNodes)
}
