// Package sound makes, measures, codes and stores telephone audio: mono, 16 bits, 8 kHz.
package sound

import (
	"math"
	"math/rand/v2"
	"time"
)

// Rate is the number of samples in a second.
const Rate = 8000

// Floor is the level of digital silence, in dBFS.
const Floor = -100.0

const (
	samplePeriod = time.Second / Rate
	fullScale    = 32768.0
)

// Samples returns the number of samples in d.
func Samples(d time.Duration) int { return int(d / samplePeriod) }

// Duration returns how long n samples last.
func Duration(n int) time.Duration { return time.Duration(n) * samplePeriod }

// Silence returns d of silence.
func Silence(d time.Duration) []int16 { return make([]int16, Samples(d)) }

// Tone returns a sine wave at a level in dBFS. It clips above -3.
func Tone(hz, level float64, d time.Duration) []int16 {
	pcm := Silence(d)
	peak := math.Sqrt2 * fullScale * ratio(level)
	for i := range pcm {
		pcm[i] = clip(peak * math.Sin(2*math.Pi*hz*float64(i)/Rate))
	}
	return pcm
}

// Noise returns white noise at a level in dBFS.
func Noise(level float64, d time.Duration) []int16 {
	pcm := Silence(d)
	deviation := fullScale * ratio(level)
	for i := range pcm {
		pcm[i] = clip(deviation * rand.NormFloat64())
	}
	return pcm
}

// Amplified returns a copy of pcm that is louder by gain dB.
func Amplified(pcm []int16, gain float64) []int16 {
	out := make([]int16, len(pcm))
	factor := ratio(gain)
	for i, sample := range pcm {
		out[i] = clip(factor * float64(sample))
	}
	return out
}

// Mix adds src to dst as far as both reach, and returns that number of samples.
func Mix(dst, src []int16) int {
	n := min(len(dst), len(src))
	for i := range n {
		dst[i] = clip(float64(dst[i]) + float64(src[i]))
	}
	return n
}

// Level returns the RMS level in dBFS, on which scale the loudest sine is -3.
func Level(pcm []int16) float64 { return decibels(meanSquare(pcm)) }

func meanSquare(pcm []int16) float64 {
	var sum int64
	for _, sample := range pcm {
		sum += int64(sample) * int64(sample)
	}
	return float64(sum) / float64(max(1, len(pcm)))
}

func decibels(meanSquare float64) float64 {
	return max(Floor, 10*math.Log10(meanSquare/(fullScale*fullScale)))
}

func ratio(decibels float64) float64 { return math.Pow(10, decibels/20) }

func clip(sample float64) int16 {
	return int16(max(math.MinInt16, min(math.MaxInt16, math.Round(sample))))
}
