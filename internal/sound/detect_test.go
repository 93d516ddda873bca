package sound

import (
	"math"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

func TestLevel(t *testing.T) {
	for want, pcm := range map[float64][]int16{
		-20:   Tone(440, -20, time.Second),
		-40:   Noise(-40, 4*time.Second),
		-26:   Amplified(Tone(440, -20, time.Second), -6),
		0:     Amplified(Tone(440, -20, time.Second), 90),
		Floor: Silence(time.Second),
	} {
		if got := Level(pcm); math.Abs(got-want) > 0.3 {
			t.Errorf("level %.1f, want %v", got, want)
		}
	}
}

func TestFindingTones(t *testing.T) {
	pcm := slices.Concat(Tone(440, -20, 200*ms), Silence(100*ms), Tone(440, -40, 100*ms), Tone(500, -20, 300*ms),
		Noise(-20, time.Second), Tone(900, -20, 20*ms), Tone(440, -20, 60*ms), Tone(700, -60, time.Second))
	for hz, want := range map[float64]time.Duration{440: 360 * ms, 500: 300 * ms, 900: 20 * ms, 700: 0, 600: 0} {
		if got := ToneTime(pcm, hz); got != want {
			t.Errorf("%v Hz for %v, want %v", hz, got, want)
		}
	}
	if got := Tones(pcm, 900, 700, 600, 500, 440); !slices.Equal(got, []float64{440, 500, 440}) {
		t.Errorf("heard %v", got)
	}
}

func TestFindingBothTonesOfAMix(t *testing.T) {
	pcm := Tone(440, -20, 400*ms)
	Mix(pcm, Tone(1400, -17, 200*ms))
	if low, high := ToneTime(pcm, 440), ToneTime(pcm, 1400); low != 400*ms || high != 200*ms {
		t.Errorf("heard %v and %v", low, high)
	}
}
