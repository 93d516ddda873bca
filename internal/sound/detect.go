package sound

import (
	"math"
	"slices"
	"time"
)

const (
	window      = Rate / 50 // 20 ms, which tells apart tones 50 Hz or more from each other
	faintest    = -50.0     // dBFS
	leastShare  = 0.2       // of a window's power: lets a tone be found in a mix, but not in noise
	leastRepeat = 2         // windows; one alone may be the edge between two other tones
)

// ToneTime returns for how long a recording holds a frequency, in steps of 20 ms.
func ToneTime(pcm []int16, hz float64) time.Duration {
	samples := 0
	for part := range slices.Chunk(pcm, window) {
		if len(part) >= window/2 && share(part, hz) >= leastShare {
			samples += window
		}
	}
	return Duration(samples)
}

// Tones returns which of the candidate frequencies a recording holds, in the order heard. A tone
// must be the strongest for 40 ms, and is listed again only after a different one.
func Tones(pcm []int16, candidates ...float64) []float64 {
	var heard []float64
	previous, repeats := 0.0, 0
	for part := range slices.Chunk(pcm, window) {
		strongest, best := 0.0, leastShare
		for _, hz := range candidates {
			if s := share(part, hz); s >= best {
				strongest, best = hz, s
			}
		}
		if strongest != previous {
			previous, repeats = strongest, 0
		}
		if repeats++; repeats == leastRepeat && strongest != 0 {
			heard = append(heard, strongest)
		}
	}
	return slices.Compact(heard)
}

// share returns the part of the power that lies at one frequency, by Goertzel's method.
func share(pcm []int16, hz float64) float64 {
	coefficient := 2 * math.Cos(2*math.Pi*hz/Rate)
	var last, beforeLast float64
	for _, sample := range pcm {
		last, beforeLast = float64(sample)+coefficient*last-beforeLast, last
	}
	n := float64(len(pcm))
	power := 2 * (last*last + beforeLast*beforeLast - coefficient*last*beforeLast) / (n * n)
	if power <= 0 || decibels(power) < faintest {
		return 0
	}
	return power / meanSquare(pcm)
}
