package trunk

import (
	"slices"
	"sync"

	"github.com/crossline-dispatch/crossline/switching"
)

const maxSignals = 64

// A signalQueue takes floor signals from the core to a leg's goroutine. Unlike a channel, it takes
// no memory until it is used, which on most legs is never.
type signalQueue struct {
	filled chan struct{}

	mu      sync.Mutex // taken under the core's lock
	waiting []switching.FloorSignal
}

// add reports false if it had to drop the oldest signal, which matters least.
func (q *signalQueue) add(signal switching.FloorSignal) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	room := len(q.waiting) < maxSignals
	if !room {
		q.waiting = slices.Delete(q.waiting, 0, 1)
	}
	q.waiting = append(q.waiting, signal)
	nudge(q.filled)
	return room
}

func (q *signalQueue) take() []switching.FloorSignal {
	q.mu.Lock()
	defer q.mu.Unlock()
	taken := q.waiting
	q.waiting = nil
	return taken
}
