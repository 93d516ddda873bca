// Package sim simulates the broadband mesh: nodes under a virtual clock, field terminals, and a tunnel of
// both that a server can attach to.
package sim

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/network"
	"github.com/crossline-dispatch/crossline/internal/mesh/node"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// World is whole nodes on a channel in memory. The same seed and calls give the same run. It is not safe
// for concurrent use.
type World struct {
	*phy.Air
	// Nodes are by place, and nil where switched off.
	Nodes []*node.Node
	// Radio is the pattern for each node that is started.
	Radio datalink.Config
	// OnFrame, if set, sees each frame that a node delivers.
	OnFrame func(place int, frame []byte)

	inRange [][]bool
	hosts   []*Host
}

// NewWorld returns some empty places, out of each other's range.
func NewWorld(places int, seed uint64, secret string) *World {
	w := &World{Air: phy.NewAir(time.Unix(0, 0), seed), Nodes: make([]*node.Node, places), Radio: datalink.DefaultConfig(0)}
	w.Radio.Seed, w.Radio.Faults = seed<<40, faults.New("mesh", nil, nil)
	w.Radio.Keys, _ = datalink.DeriveKeys([]byte(secret)) // an empty one leaves ciphering off
	for range places {
		w.inRange = append(w.inRange, make([]bool, places))
	}
	return w
}

// Serial is that of the node at a place.
func Serial(place int) uint32 { return uint32(101 + place) }

// Link sets the share of blocks that two places lose between them. At 1 they are out of range.
func (w *World) Link(m, n int, loss float64) {
	w.inRange[m][n], w.inRange[n][m] = loss < 1, loss < 1
	w.Connect(m, n, loss)
}

// Lay puts the places in a row, where each hears so many others each way.
func (w *World) Lay(reach int, loss float64) {
	for n := range w.Nodes {
		for m := max(0, n-reach); m < n; m++ {
			w.Link(m, n, loss)
		}
	}
}

// Start switches a fresh node on at a place.
func (w *World) Start(place int) {
	config := w.Radio
	config.Serial, config.Seed = Serial(place), config.Seed+uint64(w.Now().UnixMilli())
	n, err := node.New(w.Now(), config)
	if err != nil {
		panic(err) // only a wrong Radio can cause it
	}
	n.Deliver = func(frame []byte) { w.deliver(place, frame) }
	w.Nodes[place] = n
	w.Attach(place, n)
}

// StartAll switches every node on.
func (w *World) StartAll() {
	for place := range w.Nodes {
		w.Start(place)
	}
}

// Kill takes a node away without a word.
func (w *World) Kill(place int) {
	w.Nodes[place] = nil
	w.Attach(place, nil)
}

// Hops returns the true distance to each node that can be reached from a place, and -1 for the others.
func (w *World) Hops(from int) []int {
	hops := slices.Repeat([]int{-1}, len(w.Nodes))
	hops[from] = 0
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for n, near := range w.inRange[queue[0]] {
			if near && hops[n] < 0 && w.Nodes[n] != nil {
				hops[n], queue = hops[queue[0]]+1, append(queue, n)
			}
		}
	}
	return hops
}

// Walk follows the nodes' routes from one place to another, and counts the hops. The count is -1 if they
// do not lead there, and the error is for a loop.
func (w *World) Walk(from, to int) (int, error) {
	mac := node.MACOf(Serial(to))
	for at, hops := from, 0; w.Nodes[at] != nil; hops++ {
		route, found := w.Nodes[at].Route(mac)
		next := int(route.NextHop) - int(Serial(0))
		switch {
		case at == to:
			return hops, nil
		case hops > len(w.Nodes):
			return -1, fmt.Errorf("the route from place %d to %d loops through %d", from, to, at)
		case !found || next < 0 || next >= len(w.Nodes) || !w.inRange[at][next]:
			return -1, nil
		}
		at = next
	}
	return -1, nil
}

// Routed reports whether every node has a working route to every other that it could reach.
func (w *World) Routed() bool {
	for from, n := range w.Nodes {
		if n == nil {
			continue
		}
		for to, distance := range w.Hops(from) {
			if hops, _ := w.Walk(from, to); distance > 0 && hops < 0 {
				return false
			}
		}
	}
	return true
}

// Until runs until a condition holds, and returns how long that took.
func (w *World) Until(limit time.Duration, holds func() bool) (time.Duration, error) {
	const step = phy.Multiframe / 4
	for waited := time.Duration(0); waited <= limit; waited += step {
		if holds() {
			return waited, nil
		}
		w.Run(step)
	}
	return limit, fmt.Errorf("the simulated mesh had not settled after %v", limit)
}

// Broadcast floods a frame from a place's own address.
func (w *World) Broadcast(place int, body []byte) error {
	source := node.MACOf(Serial(place))
	everybody, experimental := network.MAC{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}, []byte{0x88, 0xB5}
	return w.Nodes[place].Send(w.Now(), slices.Concat(everybody[:], source[:], experimental, body))
}

// Host is a UDP port behind the node at a place.
type Host struct {
	// Place may be changed, to move the host.
	Place int

	world   *World
	socket  *node.Socket
	receive func(from netip.AddrPort, datagram []byte)
}

// AddHost puts a host with an IPv4 address at a place.
func (w *World) AddHost(place int, address netip.AddrPort, receive func(from netip.AddrPort, datagram []byte)) *Host {
	h := &Host{place, w, node.NewSocket(nil, address), receive}
	w.hosts = append(w.hosts, h)
	return h
}

// Send does nothing while the host's node is off.
func (h *Host) Send(to netip.AddrPort, datagram []byte) {
	if h.socket.Node = h.world.Nodes[h.Place]; h.socket.Node != nil {
		h.socket.Send(h.world.Now(), to, datagram)
	}
}

func (w *World) deliver(place int, frame []byte) {
	if w.OnFrame != nil {
		w.OnFrame(place, frame)
	}
	for _, h := range w.hosts {
		if h.Place != place {
			continue
		}
		h.socket.Node = w.Nodes[place]
		if from, datagram := h.socket.Take(w.Now(), frame); datagram != nil {
			h.receive(from, datagram)
		}
	}
}
