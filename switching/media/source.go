package media

import (
	"slices"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// Audio may overtake the signalling that gives it a path by this much.
	headStart = 200 * millisecond
	// A source that sends nothing for this long has ended its burst.
	burstGap = 500 * time.Millisecond
	// A listener added this soon gets the burst from its start: the core dials a group's missing lines
	// just after it grants the floor.
	openingTime = 100 * time.Millisecond
)

// source takes the audio of one leg to its listeners.
type source struct {
	tally *tally

	mu       sync.Mutex
	path     *switching.Path // nil without the floor
	to       []*endpoint
	first    *endpoint // of those
	records  bool      // as the path says
	talkers  int       // paths that lead to this leg
	held     fifo      // unrouted audio that the next path may still get
	opening  fifo      // what the path has carried, until openedAt is openingTime ago
	openedAt time.Time
	reported bool // that this burst has no path
	heardAt  time.Time
	idle     alarm
	vox      *detector // optional
	tap      *tap      // optional
	closed   bool
}

func (s *source) init(t *tally, room *tap, recorder *Queue) {
	s.tally = t
	if recorder != nil {
		s.tap = room
		*room = tap{queue: recorder, tally: t, frame: Frame{Leg: t.leg, First: true}}
	}
	s.idle = alarm{lock: &s.mu, ring: s.checkIdle}
}

// take passes on one packet's audio. The caller holds the lock.
func (s *source) take(pcm []int16, now time.Time) {
	s.heardAt = now
	s.idle.by(now.Add(burstGap))
	if s.records {
		s.tap.expectAudio(s.path)
	}
	for i, e := 1, s.first; e != nil; i++ {
		var next *endpoint
		if i < len(s.to) {
			next = s.to[i]
			next.expectAudio()
		}
		e.out.write(s.path, pcm, now, true)
		e = next
	}
	if s.tap != nil {
		s.tap.unsure = s.tap.unsure || s.path == nil
		s.tap.advance(len(pcm), now)
	}
	if s.records {
		s.tap.record(s.path, pcm)
	}
	if s.path == nil {
		s.tally.unrouted.Inc()
	} else if now.Sub(s.openedAt) < openingTime && s.opening.len() < longestBacklog {
		s.opening.push(pcm)
	}
	switch {
	case s.vox != nil:
		s.vox.listen(pcm, now)
	case s.path == nil:
		s.held.push(pcm)
		if s.held.len() > headStart && !s.reported {
			s.reported = true
			s.tally.fault("audio_without_floor")
		}
		s.held.keepLast(headStart)
	}
}

// stamp says what the next packet's timestamp tells of it: that it comes so many samples after the
// last one, unless that is negative, and whether to doubt it. The caller holds the lock.
func (s *source) stamp(gap int, doubtful bool) {
	if s.tap != nil {
		s.tap.stamped, s.tap.unsure = gap >= 0, s.tap.unsure || doubtful || gap < 0
		s.tap.skipped += max(0, gap)
	}
}

// pause ends the burst but not the path. The caller holds the lock.
func (s *source) pause(now time.Time) {
	for _, e := range s.to {
		e.out.endBurst(now)
	}
	if s.tap != nil {
		s.tap.endBurst()
		s.tap.paused = true
	}
	s.reported = false
	if s.vox != nil {
		s.vox.endSound()
	} else {
		s.held.clear()
	}
}

func (s *source) checkIdle(now time.Time) {
	if end := s.heardAt.Add(burstGap); now.Before(end) {
		s.idle.by(end)
	} else {
		s.pause(now)
	}
}

// setPath returns the listeners of the path that it replaces.
func (s *source) setPath(path *switching.Path, to []*endpoint) []*endpoint {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, before := time.Now(), s.to
	for _, e := range before {
		if !slices.Contains(to, e) {
			e.out.endBurst(now)
		}
	}
	if path != nil && path.Interrupts {
		for _, e := range to {
			e.out.interrupt(now)
		}
	}
	gained, lost := s.path == nil && path != nil, s.path != nil && path == nil
	s.path, s.to, s.first, s.records = path, to, nil, s.tap != nil && path != nil && path.Record
	if len(to) > 0 {
		s.first = to[0]
	}
	if gained {
		s.open(now)
	}
	if s.opening.len() > 0 && now.Sub(s.openedAt) < openingTime {
		for _, e := range to {
			if !slices.Contains(before, e) {
				e.out.write(path, s.opening.samples(), now, false)
				s.idle.by(now.Add(burstGap))
			}
		}
	}
	if s.tap != nil {
		s.reroutedTap(gained, lost, now)
	}
	if lost && s.vox != nil {
		s.vox.pathLost(now)
	}
	return before
}

// reroutedTap treats the recorder like a listener that the path has gained, kept or lost.
func (s *source) reroutedTap(gained, lost bool, now time.Time) {
	if gained || lost {
		s.tap.floorChanged(gained && s.opening.len() > 0)
	}
	if !s.records {
		s.tap.endBurst()
	} else if s.opening.len() > 0 && now.Sub(s.openedAt) < openingTime {
		s.tap.record(s.path, s.opening.samples())
		s.idle.by(now.Add(burstGap))
	}
}

// open starts a burst with the audio that was held for it.
func (s *source) open(now time.Time) {
	s.opening.clear()
	s.openedAt = now
	// Only in an individual call may a leg have been talking by right while it heard another.
	if s.vox != nil || s.talkers == 0 || s.path.Group == 0 {
		s.opening.push(s.held.samples())
	}
	if s.vox != nil {
		s.vox.pathGained()
	}
	s.held.clear()
	s.reported = false
}

func (s *source) countTalkers(change int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.talkers += change; s.talkers > 0 {
		return
	}
	if s.vox != nil {
		s.vox.floorFreed()
	} else {
		s.held.clear() // it was said while another had the floor
	}
}

func (s *source) lastHeard() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.vox != nil && (s.path == nil || s.talkers == 0) { // in a duplex call silence counts too
		return s.vox.spokeAt
	}
	return s.heardAt
}

func (s *source) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.idle.stop()
	if s.vox != nil {
		s.vox.stop()
	}
}
