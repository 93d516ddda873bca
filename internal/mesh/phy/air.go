package phy

import (
	"math/rand/v2"
	"slices"
	"time"
)

// Air is a channel in memory under a virtual clock. Places are numbered from 0 and keep their links while
// stations come and go. The same seed and calls give the same run. It is not safe for concurrent use.
type Air struct {
	// Tap, if set, sees each burst that is sent.
	Tap func(from int, burst Burst)
	// Collisions counts the bursts that a station in range missed because of another, or because it was sending.
	Collisions int

	now    time.Time
	random *rand.Rand
	places []*place
}

type place struct {
	station Station
	reach   []path
	sending []Burst
	busy    []uint16 // the frequency of each burst that is sent or arrives in this frame
}

type path struct {
	to   int
	loss float64
}

// NewAir returns an empty channel whose clock shows start.
func NewAir(start time.Time, seed uint64) *Air {
	return &Air{now: start, random: rand.New(rand.NewPCG(seed, 0))}
}

// Now returns the virtual time.
func (a *Air) Now() time.Time { return a.now }

func (a *Air) place(n int) *place {
	for len(a.places) <= n {
		a.places = append(a.places, &place{})
	}
	return a.places[n]
}

// Attach puts a station at a place. Nil takes it away without a word, as a flat battery would.
func (a *Air) Attach(n int, station Station) { a.place(n).station = station }

// Connect lets two places hear each other, and lose a share of blocks.
func (a *Air) Connect(m, n int, loss float64) {
	a.SetLoss(m, n, loss)
	a.SetLoss(n, m, loss)
}

// Disconnect puts two places out of each other's range.
func (a *Air) Disconnect(m, n int) { a.Connect(m, n, 1) }

// SetLoss sets the share of blocks that are lost in one direction. At 1 the places are out of range.
func (a *Air) SetLoss(from, to int, loss float64) {
	a.place(to)
	p := a.place(from)
	p.reach = slices.DeleteFunc(p.reach, func(r path) bool { return r.to == to })
	if loss < 1 && from != to {
		p.reach = append(p.reach, path{to, loss})
	}
}

// Run steps through a length of time.
func (a *Air) Run(length time.Duration) {
	for range length / FrameTime {
		a.Step()
	}
}

// Step moves on by one frame: every station transmits, and then each hears what reached it alone.
func (a *Air) Step() {
	a.now = a.now.Add(FrameTime)
	for _, p := range a.places {
		p.sending, p.busy = nil, p.busy[:0]
		if p.station != nil {
			p.sending = slices.DeleteFunc(p.station.Transmit(a.now), func(b Burst) bool { return !b.fits() })
		}
	}
	for n, p := range a.places {
		for _, burst := range p.sending {
			if a.Tap != nil {
				a.Tap(n, burst)
			}
			if burst.Access {
				continue
			}
			p.busy = append(p.busy, burst.Frequency)
			for _, r := range p.reach {
				a.places[r.to].busy = append(a.places[r.to].busy, burst.Frequency)
			}
		}
	}
	for _, p := range a.places {
		for _, burst := range p.sending {
			for _, r := range p.reach {
				a.deliver(burst, r)
			}
		}
	}
}

func (a *Air) deliver(burst Burst, r path) {
	to := a.places[r.to]
	if to.station == nil {
		return
	}
	if first := slices.Index(to.busy, burst.Frequency); !burst.Access && slices.Contains(to.busy[first+1:], burst.Frequency) {
		a.Collisions++
	} else if faded, heard := fade(burst, r.loss, a.random); heard {
		to.station.Receive(a.now, faded)
	}
}
