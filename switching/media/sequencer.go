package media

import (
	"slices"
	"time"
)

const (
	reorderPackets = 4
	reorderWait    = 60 * time.Millisecond
	longestFill    = 120 * millisecond

	// A packet further from the expected one than this belongs to a new numbering.
	nearPackets = 64
	nearSamples = 8000 * millisecond
	// So do this many old-looking packets in a row, or one that follows a pause.
	staleInARow  = 8
	restartPause = 200 * time.Millisecond
)

var silence [longestFill]int16

type packet struct {
	ssrc      uint32
	sequence  uint16
	timestamp uint32
	marker    bool
	codec     Codec
	audio     []byte // empty for other payloads
}

// sequencer turns a peer's packets into audio in order. The source's lock guards it.
type sequencer struct {
	source *source

	started   bool
	ssrc      uint32
	next      uint16
	timestamp uint32 // expected of the next audio
	timed     bool   // whether timestamp is known
	arrivedAt time.Time
	stale     int

	waiting  []packet // ahead of a gap, in order
	spare    [][]byte
	deadline time.Time
	timeout  alarm
}

func (q *sequencer) init(s *source) {
	q.source = s
	q.timeout = alarm{lock: &s.mu, ring: q.expire}
}

func (q *sequencer) add(p packet, now time.Time) {
	if q.isRestart(p, now) {
		q.flush(now)
		q.started, q.ssrc, q.next, q.timed = true, p.ssrc, p.sequence, false
	}
	q.arrivedAt = now
	if q.ahead(p) < 0 {
		q.stale++
		return
	}
	q.stale = 0
	if q.ahead(p) == 0 {
		q.deliver(p, now)
	} else {
		q.hold(p, now)
	}
	for len(q.waiting) > reorderPackets || len(q.waiting) > 0 && q.ahead(q.waiting[0]) == 0 {
		q.deliverWaiting(now)
	}
}

func (q *sequencer) ahead(p packet) int { return int(int16(p.sequence - q.next)) }

func (q *sequencer) isRestart(p packet, now time.Time) bool {
	ahead := q.ahead(p)
	if !q.started || p.ssrc != q.ssrc || ahead > nearPackets || ahead < -nearPackets {
		return true
	}
	if ahead >= 0 {
		return false
	}
	age := int32(q.timestamp - p.timestamp)
	otherClock := q.timed && len(p.audio) > 0 && (age < -longestFill || age > nearSamples)
	return otherClock || q.stale >= staleInARow || now.Sub(q.arrivedAt) >= restartPause && ahead < -1
}

func (q *sequencer) hold(p packet, now time.Time) {
	at, duplicate := slices.BinarySearchFunc(q.waiting, q.ahead(p), func(w packet, ahead int) int {
		return q.ahead(w) - ahead
	})
	if duplicate {
		return
	}
	var buffer []byte
	if last := len(q.spare) - 1; last >= 0 {
		buffer, q.spare = q.spare[last], q.spare[:last]
	}
	p.audio = append(buffer, p.audio...)
	if len(q.waiting) == 0 {
		q.deadline = now.Add(reorderWait)
		q.timeout.by(q.deadline)
	}
	q.waiting = slices.Insert(q.waiting, at, p)
}

func (q *sequencer) expire(now time.Time) {
	if now.Before(q.deadline) {
		q.timeout.by(q.deadline)
	} else {
		q.flush(now)
	}
}

// flush stops waiting for missing packets.
func (q *sequencer) flush(now time.Time) {
	for len(q.waiting) > 0 {
		q.deliverWaiting(now)
	}
}

func (q *sequencer) deliverWaiting(now time.Time) {
	p := q.waiting[0]
	q.waiting = slices.Delete(q.waiting, 0, 1)
	q.deliver(p, now)
	q.spare = append(q.spare, p.audio[:0])
}

func (q *sequencer) deliver(p packet, now time.Time) {
	lost := q.ahead(p)
	q.next = p.sequence + 1
	if lost > 0 {
		q.source.tally.fault("rtp_lost")
		q.source.tally.lost.Add(float64(lost))
	}
	if len(p.audio) == 0 || q.source.closed {
		return
	}
	switch gap := int(int32(p.timestamp - q.timestamp)); {
	case !q.timed:
		q.source.stamp(-1, true)
	case gap <= 0:
		q.source.stamp(gap, p.marker) // some peers stop their clock between bursts
	case gap > longestFill || p.marker:
		q.source.pause(now)
		q.source.stamp(gap, false)
	case lost > 0:
		q.source.stamp(0, false)
		q.source.take(silence[:gap], now)
	default:
		q.source.stamp(gap, false)
	}
	q.timestamp, q.timed = p.timestamp+uint32(len(p.audio)), true
	room := takeScratch()
	defer room.giveBack()
	q.source.tally.received.Inc()
	q.source.take(p.codec.law().Decode(room.pcm[:0], p.audio), now)
}
