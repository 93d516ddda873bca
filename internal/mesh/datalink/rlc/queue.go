package rlc

import "time"

// Bounds of a Queue.
const (
	Ranks      = 4
	rankBytes  = 64 << 10
	rankLength = 256
)

// Queue holds the SDUs that wait for a bearer. A higher rank goes first, and each rank has its own bound.
type Queue struct {
	ranks [Ranks]struct {
		sdus  []waiting
		bytes int
	}
	length  int
	started []byte // the rest of an SDU whose first part has gone
}

type waiting struct {
	sdu   []byte
	since time.Duration
}

// Fits reports whether there is room for an SDU.
func (q *Queue) Fits(rank, size int) bool {
	return len(q.ranks[rank].sdus) < rankLength && q.ranks[rank].bytes+size <= rankBytes
}

// Push takes over an SDU that fits and is not empty.
func (q *Queue) Push(now time.Duration, rank int, sdu []byte) {
	r := &q.ranks[rank]
	r.sdus, r.bytes = append(r.sdus, waiting{sdu, now}), r.bytes+len(sdu)
	q.length++
}

// Discard drops the SDUs that were pushed before a time and have not started (8.2.3), and counts them.
func (q *Queue) Discard(before time.Duration) (count int) {
	for rank := 0; rank < Ranks && q.length > 0; rank++ {
		for r := &q.ranks[rank]; len(r.sdus) > 0 && r.sdus[0].since < before; count++ {
			q.pop(rank)
		}
	}
	return count
}

func (q *Queue) empty() bool { return q.length == 0 && len(q.started) == 0 }

func (q *Queue) pop(rank int) []byte {
	r := &q.ranks[rank]
	sdu := r.sdus[0].sdu
	r.sdus[0] = waiting{}
	r.sdus, r.bytes = r.sdus[1:], r.bytes-len(sdu)
	q.length--
	return sdu
}

// take fills a payload of at most room bytes, which is at least 1.
func (q *Queue) take(room int) payload {
	p := payload{startsMid: len(q.started) > 0}
	for !q.empty() {
		if len(p.data) > 0 {
			if len(p.data)+indicatorsSize(len(p.cuts)+1) >= room {
				break
			}
			p.cuts = append(p.cuts, len(p.data))
		}
		for rank := Ranks - 1; len(q.started) == 0; rank-- {
			if len(q.ranks[rank].sdus) > 0 {
				q.started = q.pop(rank)
			}
		}
		n := min(len(q.started), room-p.size())
		p.data, q.started = append(p.data, q.started[:n]...), q.started[n:]
	}
	p.endsMid = len(q.started) > 0
	return p
}

// timer is stopped when zero.
type timer time.Duration

func (t *timer) start(now, length time.Duration) { *t = timer(now + length) }

// expired reports an expiry once.
func (t *timer) expired(now time.Duration) bool {
	if *t == 0 || now < time.Duration(*t) {
		return false
	}
	*t = 0
	return true
}
