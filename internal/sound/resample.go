package sound

import (
	"math"
	"sync"
)

const (
	kernelLobes = 12  // zero crossings on each side
	kernelSteps = 256 // table entries between two of them
	passBand    = 0.9 // of the lower rate's Nyquist frequency
)

// kernel is one half of a sinc under a Hann window.
var kernel = sync.OnceValue(func() []float64 {
	table := make([]float64, kernelLobes*kernelSteps+1)
	table[0] = 1
	for i := 1; i < len(table); i++ {
		x := math.Pi * float64(i) / kernelSteps
		table[i] = math.Sin(x) / x * (1 + math.Cos(x/kernelLobes)) / 2
	}
	return table
})

// A resampler brings another rate to 8 kHz, leaving out what would fold back into the speech band.
type resampler struct {
	step, cutoff, reach float64
}

func newResampler(rate int) resampler {
	if rate == Rate {
		return resampler{step: 1}
	}
	step := float64(rate) / Rate
	cutoff := passBand / max(1, step)
	return resampler{step, cutoff, kernelLobes / cutoff}
}

// needs returns which input samples a stretch of output depends on.
func (r resampler) needs(from int64, count int) (first, end int64) {
	return max(0, int64(float64(from)*r.step-r.reach)), int64(math.Ceil(float64(from+int64(count))*r.step + r.reach))
}

// apply makes a stretch of output from pcm, which starts at the input sample first.
func (r resampler) apply(pcm []int16, first, from int64, count int) []int16 {
	if r.step == 1 {
		return pcm
	}
	table, out := kernel(), make([]int16, count)
	for i := range out {
		centre, sum := float64(from+int64(i))*r.step-float64(first), 0.0
		for j, last := max(0, int(math.Ceil(centre-r.reach))), min(len(pcm)-1, int(centre+r.reach)); j <= last; j++ {
			sum += float64(pcm[j]) * table[int(math.Abs(float64(j)-centre)*r.cutoff*kernelSteps+0.5)]
		}
		out[i] = clip(sum * r.cutoff)
	}
	return out
}
