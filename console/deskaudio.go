package console

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	deskQueueFrames = 512
	// A request can overtake audio that was sent before it on the audio stream by about this much.
	overtaking = 60 * time.Millisecond
)

// deskAudio is the core's [switching.Consoles]. Consoles learn of calls from events, so it only keeps an
// audio endpoint for each leg.
type deskAudio struct {
	relay *media.Relay

	mu    sync.Mutex
	desks map[switching.Number]*speaker
	legs  map[switching.LegID]*deskLeg
}

// speaker is a desk's audio. It exists while the desk has a leg or a stream.
type speaker struct {
	number  switching.Number
	queue   *media.Queue
	legs    map[switching.LegID]*deskLeg
	streams int
	// endStream ends the newest stream.
	endStream context.CancelCauseFunc
}

type deskLeg struct {
	id       switching.LegID
	speaker  *speaker
	endpoint *media.Local
	// A call with a floor says so when it is answered. The relay passes nothing before that.
	floored, holding atomic.Bool
}

func newDeskAudio(relay *media.Relay) *deskAudio {
	return &deskAudio{relay: relay, desks: map[switching.Number]*speaker{}, legs: map[switching.LegID]*deskLeg{}}
}

func (d *deskAudio) Floor(id switching.LegID, signal switching.FloorSignal) {
	if leg := d.leg(id); leg != nil {
		leg.floored.Store(true)
		if signal.Event != switching.FloorDenied {
			leg.holding.Store(signal.Event == switching.FloorGranted)
		}
	}
}

func (d *deskAudio) leg(id switching.LegID) *deskLeg {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.legs[id]
}

func (d *deskAudio) speaker(number switching.Number) *speaker {
	if d.desks[number] == nil {
		d.desks[number] = &speaker{number: number, queue: media.NewQueue(deskQueueFrames), legs: map[switching.LegID]*deskLeg{}}
	}
	return d.desks[number]
}

func (d *deskAudio) forgetIfUnused(s *speaker) {
	if s.streams == 0 && len(s.legs) == 0 {
		delete(d.desks, s.number)
	}
}

func (d *deskAudio) Open(desk switching.Number, id switching.LegID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.speaker(desk)
	leg := &deskLeg{id: id, speaker: s, endpoint: d.relay.OpenLocal(id, s.queue)}
	d.legs[id], s.legs[id] = leg, leg
}

func (d *deskAudio) Ended(id switching.LegID, _ switching.Reason) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if leg := d.legs[id]; leg != nil {
		leg.endpoint.Close()
		delete(d.legs, id)
		delete(leg.speaker.legs, id)
		d.forgetIfUnused(leg.speaker)
	}
}

// settle lets the last syllable in before legs give up the floor or hang up.
func (d *deskAudio) settle(ids ...switching.LegID) {
	talking := func(id switching.LegID) bool {
		leg := d.leg(id)
		return leg != nil && (leg.holding.Load() || !leg.floored.Load())
	}
	if slices.ContainsFunc(ids, talking) {
		time.Sleep(overtaking)
	}
}

// listen makes a stream the desk's one, and returns its queue and the function that lets go of it.
func (d *deskAudio) listen(desk switching.Number, end context.CancelCauseFunc) (*media.Queue, func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.speaker(desk)
	if s.endStream != nil {
		s.endStream(errAudioReplaced)
	}
	s.endStream = end
	s.streams++
	// What gathered while nobody listened is stale by now.
	for range len(s.queue.Frames()) {
		select {
		case <-s.queue.Frames():
		default:
		}
	}
	return s.queue, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		s.streams--
		d.forgetIfUnused(s)
	}
}

// legsOf lists a desk's legs, or only the chosen one if that is not zero.
func (d *deskAudio) legsOf(desk switching.Number, chosen switching.LegID) (legs []*deskLeg) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if s := d.desks[desk]; s != nil {
		for id, leg := range s.legs {
			if chosen == 0 || id == chosen {
				legs = append(legs, leg)
			}
		}
	}
	return legs
}
