package lis

import (
	"slices"
	"sync"
	"time"
)

const maxNewcomersForEachLine = 8

// host is an address that the site file lists for one line or more.
type host struct {
	lines map[uint8]*line

	mu        sync.Mutex
	newcomers []*connection // those without a session, oldest first
}

// arrive makes room by closing the oldest newcomer, so that a peer which leaks idle connections
// cannot shut out its own next attempt, or another line at its address.
func (h *host) arrive(c *connection) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.newcomers) == maxNewcomersForEachLine*len(h.lines) {
		h.newcomers[0].end(faultf(faultTooManyConnections, "%d newer connections from its address have no session", len(h.newcomers)))
		h.newcomers = slices.Delete(h.newcomers, 0, 1)
	}
	h.newcomers = append(h.newcomers, c)
}

func (h *host) settle(c *connection) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.newcomers = slices.DeleteFunc(h.newcomers, func(other *connection) bool { return other == c })
}

// patience is that of the slowest line, since a newcomer has not said which it is.
func (h *host) patience() time.Duration {
	var longest time.Duration
	for _, l := range h.lines {
		longest = max(longest, l.patience)
	}
	return longest
}

// onlyLine returns the id of the one line at this address, or 0 if there are several.
func (h *host) onlyLine() uint8 {
	if len(h.lines) == 1 {
		for id := range h.lines {
			return id
		}
	}
	return 0
}
