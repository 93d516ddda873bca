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

// resample brings pcm to 8 kHz, leaving out what would fold back into the speech band.
func resample(pcm []int16, rate int) []int16 {
	if rate == Rate {
		return pcm
	}
	step := float64(rate) / Rate
	cutoff := passBand / max(1, step)
	reach, table := kernelLobes/cutoff, kernel()
	out := make([]int16, int64(len(pcm))*Rate/int64(rate))
	for i := range out {
		centre, sum := float64(i)*step, 0.0
		first, last := max(0, int(math.Ceil(centre-reach))), min(len(pcm)-1, int(centre+reach))
		for j := first; j <= last; j++ {
			sum += float64(pcm[j]) * table[int(math.Abs(float64(j)-centre)*cutoff*kernelSteps+0.5)]
		}
		out[i] = clip(sum * cutoff)
	}
	return out
}
