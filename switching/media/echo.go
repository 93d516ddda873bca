package media

import (
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	// An echo comes back at least this many dB below what was sent.
	echoLoss = 10.0
	// A longer gap between our packets may unkey the far radio.
	unkeyGap = 60 * time.Millisecond
)

// echoWatch remembers what a VOX stream was sent, to explain what comes back from it.
type echoWatch struct {
	threshold float64
	tail      time.Duration

	mu          sync.Mutex
	speechUntil time.Time // another's speech plays at the peer
	loudUntil   time.Time // that or the deny tone
	keyedUntil  time.Time // anything, silence too
	unkeyedAt   time.Time // the end of the transmission before this one
	peaks       [2]float64
	peakSince   time.Time
}

// backdrop is what our own transmission means for a sound heard at one moment.
type backdrop struct {
	speech  bool    // we are sending another's speech
	hanging bool    // we are sending silence
	echo    bool    // the sound may be an echo or a squelch burst
	squelch bool    // it may be the latter, which can have any level
	ceiling float64 // the loudest that an echo can be
}

// sent notes a packet's level without and with the deny tone, and until when it plays.
func (w *echoWatch) sent(speech, whole float64, now, until time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if now.Sub(w.keyedUntil) > unkeyGap {
		w.unkeyedAt = w.keyedUntil
	}
	w.keyedUntil = until
	if speech >= w.threshold {
		w.speechUntil = until
	}
	if whole >= w.threshold {
		w.loudUntil = until
	}
	// Two periods of the tail's length always cover the last tail.
	switch age := now.Sub(w.peakSince); {
	case age >= 2*w.tail:
		w.peaks, w.peakSince = [2]float64{whole, sound.Floor}, now
	case age >= w.tail:
		w.peaks, w.peakSince = [2]float64{whole, w.peaks[0]}, now
	default:
		w.peaks[0] = max(w.peaks[0], whole)
	}
}

func (w *echoWatch) at(now time.Time) backdrop {
	w.mu.Lock()
	defer w.mu.Unlock()
	inTail := func(end time.Time) bool { return now.After(end) && now.Sub(end) <= w.tail }
	b := backdrop{
		speech:  !now.After(w.speechUntil),
		squelch: inTail(w.keyedUntil) || inTail(w.unkeyedAt),
		ceiling: sound.Floor,
	}
	b.hanging = !b.speech && !now.After(w.keyedUntil)
	if w.tail > 0 {
		b.echo = b.squelch || now.Sub(w.loudUntil) <= w.tail
		b.ceiling = max(w.peaks[0], w.peaks[1]) - echoLoss
	}
	return b
}
