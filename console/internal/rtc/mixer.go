package rtc

import (
	"math"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	// A voice starts this many frames late, so that uneven packets leave no holes in it.
	cushionFrames = 2
	// With more than this waiting, its pauses are skipped to win the delay back.
	backlogFrames = 8
	pauseLevel    = -45 // dBFS
	// Speech that VOX held back comes at once, and can be 3 s long.
	maxWaitingFrames = 250
)

// Mixer makes one sound of a desk's calls. The zero value is ready.
type Mixer struct {
	// Gains are from 0 to 1, by group. What is not listed has 1.
	Gains  map[uint32]float32
	voices map[switching.LegID]*voice
}

type voice struct {
	waiting []media.Frame
	delay   int
}

// Add queues a frame, and reports false if there was no room for it.
func (m *Mixer) Add(frame media.Frame) bool {
	if m.voices == nil {
		m.voices = map[switching.LegID]*voice{}
	}
	v := m.voices[frame.Leg]
	if v == nil {
		v = &voice{delay: cushionFrames}
		m.voices[frame.Leg] = v
	}
	if len(v.waiting) == maxWaitingFrames {
		return false
	}
	v.waiting = append(v.waiting, frame)
	return true
}

// Next returns the next 20 ms, which is silence if nobody talks.
func (m *Mixer) Next() []int16 {
	var sum [media.FrameSamples]float32
	for leg, v := range m.voices {
		for len(v.waiting) > backlogFrames && sound.Level(v.waiting[0].PCM[:]) < pauseLevel {
			v.waiting = v.waiting[1:]
		}
		switch {
		case v.delay > 0:
			v.delay--
		case len(v.waiting) == 0:
			delete(m.voices, leg)
		default:
			gain := m.gain(v.waiting[0].Group)
			for i, sample := range v.waiting[0].PCM {
				sum[i] += gain * float32(sample)
			}
			v.waiting = v.waiting[1:]
		}
	}
	pcm := make([]int16, len(sum))
	for i, sample := range sum {
		pcm[i] = int16(max(math.MinInt16, min(math.MaxInt16, sample)))
	}
	return pcm
}

func (m *Mixer) gain(group switching.Number) float32 {
	if gain, listed := m.Gains[uint32(group)]; listed && gain >= 0 && gain <= 1 {
		return gain
	}
	return 1
}
