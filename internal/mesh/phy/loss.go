package phy

import (
	"math/rand/v2"
	"slices"
)

// fade damages each block, and a preamble, with the given probability. At 1 nothing is heard at all.
func fade(burst Burst, loss float64, random *rand.Rand) (faded Burst, heard bool) {
	if loss <= 0 {
		return burst, true
	}
	if loss >= 1 || burst.Preamble != 0 && random.Float64() < loss {
		return Burst{}, false
	}
	shared := true
	for i := range burst.Blocks {
		if random.Float64() >= loss {
			continue
		}
		if shared {
			burst.Blocks, shared = slices.Clone(burst.Blocks), false
		}
		burst.Blocks[i].Damaged, burst.Blocks[i].Data = true, nil
	}
	return burst, true
}
