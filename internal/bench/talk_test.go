package bench

import (
	"slices"
	"testing"
)

func TestOnlyIntactPacketsInOrderCount(t *testing.T) {
	packet := func(voice, n int) []byte { return spell(nil, labelOf(voice, n), recordedLevels) }
	changed := packet(7, 3)
	changed[100]++
	audio := slices.Concat(packet(7, 0), packet(7, 2), packet(7, 2), packet(7, 1), changed, packet(6, 4), packet(7, 300), packet(7, 301)[:80])
	if intact, wrong := countPackets(audio, 7); intact != 3 || wrong != 5 {
		t.Errorf("%d intact and %d wrong", intact, wrong)
	}
}
