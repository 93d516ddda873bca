package bench

import (
	"math"
	"sync/atomic"
	"time"
)

// Times keep the exponent and 7 more bits of their float32, so a bucket is under 1% wide.
const droppedBits = 16

// A histogram counts times, from any number of goroutines.
type histogram [1 << (31 - droppedBits)]atomic.Int64

func (h *histogram) add(d time.Duration) { h[math.Float32bits(float32(max(0, d)))>>droppedBits].Add(1) }

// Spread describes many times. Each errs upwards.
type Spread struct {
	Count  int64  `json:"count"`
	Median Millis `json:"median_ms"`
	P99    Millis `json:"p99_ms"`
	Max    Millis `json:"max_ms"`
}

func (h *histogram) spread() (s Spread) {
	for i := range h {
		s.Count += h[i].Load()
	}
	var below int64
	for i := range h {
		if count := h[i].Load(); count > 0 {
			s.Max = Millis(math.Float32frombits(uint32(i+1) << droppedBits))
			if 2*below <= s.Count {
				s.Median = s.Max
			}
			if 100*below <= 99*s.Count {
				s.P99 = s.Max
			}
			below += count
		}
	}
	return s
}
