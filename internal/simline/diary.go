package simline

import (
	"slices"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

// A diary keeps the latest of each kind.
const (
	keptSamples = 30 * sound.Rate
	keptTexts   = 256
)

// diary is what has reached one radio or group.
type diary struct {
	audio    []int16
	texts    []Text
	receipts []Receipt
	statuses []Status
}

func appendBounded[T any](kept []T, limit int, more ...T) []T {
	kept = append(kept, more...)
	return kept[max(0, len(kept)-limit):]
}

func (l *Line) diaryOf(number uint32) *diary {
	if l.diaries[number] == nil {
		l.diaries[number] = &diary{}
	}
	return l.diaries[number]
}

// Heard returns the last 30 s that a radio has played, or that went out on a group on this line.
// The pauses between bursts are left out. A radio does not hear itself.
func (l *Line) Heard(number uint32) []int16 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.diaryOf(number).audio)
}

// Texts returns the last 256 texts that reached a radio or a group.
func (l *Line) Texts(number uint32) []Text {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.diaryOf(number).texts)
}

// Receipts returns the last 256 reports on the texts that a radio sent.
func (l *Line) Receipts(radio uint32) []Receipt {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.diaryOf(radio).receipts)
}

// Statuses returns the last 256 status messages that reached a radio or a group.
func (l *Line) Statuses(number uint32) []Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.diaryOf(number).statuses)
}

// Forget empties what Heard, Texts, Receipts and Statuses return.
func (l *Line) Forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.diaries)
}

// play lets a radio hear audio, or a group and all its members but the talker.
func (l *Line) play(number, talker uint32, pcm []int16) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, listener := range append(l.members(number), number) {
		if listener != talker {
			d := l.diaryOf(listener)
			d.audio = appendBounded(d.audio, keptSamples, pcm...)
		}
	}
}
