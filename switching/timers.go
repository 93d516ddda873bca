package switching

import (
	"container/heap"
	"time"
)

// timer wakes its owner, which then works out from its own state what is due.
type timer struct {
	owner interface{ wake(*Switch) }
	at    time.Time // zero when not set
	index int
}

// timers is a heap with the earliest first.
type timers []*timer

// set moves a timer; the zero time stops it.
func (h *timers) set(t *timer, at time.Time) {
	if !t.at.IsZero() {
		heap.Remove(h, t.index)
	}
	if t.at = at; !at.IsZero() {
		heap.Push(h, t)
	}
}

func (h *timers) takeFirst() *timer {
	first := (*h)[0]
	h.set(first, time.Time{})
	return first
}

func (h timers) Len() int           { return len(h) }
func (h timers) Less(i, j int) bool { return h[i].at.Before(h[j].at) }

func (h timers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timers) Push(x any) {
	t := x.(*timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return t
}

// earlier picks the earlier of two deadlines, where zero means never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

// atMost puts a deadline that may have been stored on the monotonic clock, no further off than it can
// truly be: the wall clock may have been set back since, or may be later.
func (s *Switch) atMost(deadline time.Time, longest time.Duration) time.Time {
	return s.now.Add(min(deadline.Sub(s.now), longest))
}

func (s *Switch) due(deadline time.Time) bool { return !deadline.IsZero() && !deadline.After(s.now) }
