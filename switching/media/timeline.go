package media

import (
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	// Timestamps are believed while they agree this well with a packet's arrival.
	usualJitter = 250 * time.Millisecond
	// In the middle of a path, audio that is later than its timestamp was more likely held up.
	longestStall = 5 * time.Second
	keptMarks    = 32
)

// timeline estimates when a leg's samples were spoken. A position counts the samples taken from the
// leg, and those after a mark follow it end to end.
type timeline struct {
	taken int64
	marks []mark

	// What is known of the next audio.
	paused  bool // it starts a burst
	stamped bool // its timestamp puts it skipped samples after the last
	skipped int
	unsure  bool // the talker's clock may have stopped or drifted
}

type mark struct {
	position int64
	at       time.Time
}

// advance places n samples that have just arrived.
func (t *timeline) advance(n int, now time.Time) {
	arrival := now.Add(-sound.Duration(min(n, longestFill)))
	breaks := t.paused || t.skipped >= FrameSamples
	switch {
	case len(t.marks) == 0 || breaks && !t.stamped:
		t.mark(arrival)
	case breaks || t.unsure:
		at, _ := t.place(t.taken)
		at = at.Add(sound.Duration(t.skipped))
		if late := arrival.Sub(at); late < -usualJitter || late > longestStall || t.unsure && late > usualJitter {
			t.mark(arrival)
		} else if breaks {
			t.mark(at)
		}
	}
	t.taken += int64(n)
	t.paused, t.stamped, t.unsure = false, false, false
}

func (t *timeline) mark(at time.Time) {
	if len(t.marks) == keptMarks {
		t.marks = slices.Delete(t.marks, 0, 1)
	}
	t.marks, t.skipped = append(t.marks, mark{t.taken, at}), 0
}

// place returns when a sample was spoken, and the position up to which the rest follow it.
func (t *timeline) place(position int64) (at time.Time, until int64) {
	i, until := len(t.marks)-1, t.taken
	for ; i > 0 && t.marks[i].position > position; i-- {
		until = t.marks[i].position
	}
	return t.marks[i].at.Add(time.Duration(position-t.marks[i].position) * (time.Millisecond / millisecond)), until
}

func (t *timeline) startsBurst(position int64) bool {
	return slices.ContainsFunc(t.marks, func(m mark) bool { return m.position == position })
}
