// Package air is a simulated half-duplex radio channel, with range, loss and collisions.
package air

import (
	"math/rand/v2"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// Station is whatever sits behind one radio.
type Station interface {
	// Transmit returns the burst for a slot, or nil to listen.
	Transmit(slot int64) []byte
	// Receive is told of a slot in which the radio listened and there was a signal.
	Receive(slot int64, heard wire.Reception)
}

// Link is the way from one radio to another. The zero value is out of range.
type Link struct {
	Signal int     // dBm
	Loss   float64 // the fraction of bursts that fade unheard
	Damage float64 // the fraction of the rest that arrive with a wrong bit
}

// AtDistance is the link at a fraction of the radios' range. The signal falls from -60 dBm to
// -110 dBm, and over the last fifth up to half of the bursts fade, on top of the loss given.
func AtDistance(fraction, loss float64) Link {
	if fraction > 1 {
		return Link{}
	}
	return Link{Signal: -60 - int(50*fraction), Loss: 1 - (1-loss)*(1-2.5*max(fraction-0.8, 0))}
}

// Channel joins stations, by their index. It is not safe for concurrent use.
type Channel struct {
	Stations []Station // nil where one is switched off
	Links    [][]Link  // by sender, then receiver
	Slot     int64     // the next to run

	// What the last slot held.
	Bursts     [][]byte
	Collisions int // listeners in range of two senders or more

	random *rand.Rand
}

// New returns a channel for some stations, all switched off and out of range.
func New(stations int, seed uint64) *Channel {
	c := &Channel{Stations: make([]Station, stations), Bursts: make([][]byte, stations), random: rand.New(rand.NewPCG(seed, 0))}
	for range stations {
		c.Links = append(c.Links, make([]Link, stations))
	}
	return c
}

// Join sets the link between two stations, both ways.
func (c *Channel) Join(a, b int, link Link) { c.Links[a][b], c.Links[b][a] = link, link }

// Step runs one slot.
func (c *Channel) Step() {
	var senders []int
	for i, station := range c.Stations {
		if c.Bursts[i] = nil; station != nil {
			c.Bursts[i] = station.Transmit(c.Slot)
		}
		if c.Bursts[i] != nil {
			senders = append(senders, i)
		}
	}
	c.Collisions = 0
	for i, station := range c.Stations {
		if station == nil || c.Bursts[i] != nil {
			continue
		}
		if heard := c.hear(i, senders); heard.Signal != 0 {
			station.Receive(c.Slot, heard)
		}
	}
	c.Slot++
}

// hear has no capture effect: any two bursts in range destroy each other.
func (c *Channel) hear(listener int, senders []int) wire.Reception {
	var link Link
	var burst []byte
	for _, sender := range senders {
		other := c.Links[sender][listener]
		if other.Signal != 0 && burst != nil {
			c.Collisions++
			return wire.Reception{Signal: max(link.Signal, other.Signal)}
		}
		if other.Signal != 0 {
			link, burst = other, c.Bursts[sender]
		}
	}
	if len(burst) == 0 || c.random.Float64() < link.Loss {
		return wire.Reception{}
	}
	if c.random.Float64() < link.Damage {
		burst = slices.Clone(burst)
		burst[c.random.IntN(len(burst))] ^= 1 << c.random.IntN(8)
	}
	return wire.Reception{Burst: burst, Signal: link.Signal}
}
