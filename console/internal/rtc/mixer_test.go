package rtc

import (
	"math"
	"slices"
	"testing"

	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// say queues a frame of each value, on a leg that has its group's number.
func say(m *Mixer, group switching.Number, values ...int16) (fitted bool) {
	for _, value := range values {
		frame := media.Frame{Leg: switching.LegID(group), Group: group}
		for i := range frame.PCM {
			frame.PCM[i] = value
		}
		fitted = m.Add(frame)
	}
	return fitted
}

func expect(t *testing.T, m *Mixer, want ...int16) {
	t.Helper()
	var got []int16
	for range cushionFrames + len(want) + 1 {
		got = append(got, m.Next()[media.FrameSamples-1])
	}
	if !slices.Equal(got, slices.Concat(make([]int16, cushionFrames), want, []int16{0})) || len(m.voices) > 0 {
		t.Errorf("the mix is %v, want %v; %d voices are left", got, want, len(m.voices))
	}
}

func TestVoicesAreAddedWithTheirGains(t *testing.T) {
	m := &Mixer{Gains: map[uint32]float32{2: 0.25, 3: 0, 4: float32(math.NaN()), 5: 100}}
	say(m, 1, 1000, 2000, 30000, -30000)
	say(m, 2, 400, 800, 30000, -30000, 4000)
	say(m, 3, 9999)
	say(m, 4, 10)
	say(m, 5, 1)
	expect(t, m, 1111, 2200, math.MaxInt16, math.MinInt16, 1000)
}

func TestABacklogLosesPausesAndNoSpeech(t *testing.T) {
	m := &Mixer{}
	speech := slices.Repeat([]int16{5000}, backlogFrames)
	say(m, 1, slices.Concat(speech, make([]int16, 50), speech)...)
	expect(t, m, slices.Concat(speech, speech)...)
}

func TestAVoiceIsBoundedAndDelaysNoOther(t *testing.T) {
	m := &Mixer{}
	if !say(m, 1, slices.Repeat([]int16{5000}, maxWaitingFrames)...) || say(m, 1, 5000) || !say(m, 2, 1000) {
		t.Fatal("the bound is not for each voice")
	}
	expect(t, m, append([]int16{6000}, slices.Repeat([]int16{5000}, maxWaitingFrames-1)...)...)
}
