package trunk

import (
	"testing"

	"github.com/crossline-dispatch/crossline/switching"
)

func TestFullSignalQueueDropsTheOldest(t *testing.T) {
	var q signalQueue
	for i := range maxSignals + 1 {
		if room := q.add(switching.FloorSignal{Position: i}); room != (i < maxSignals) {
			t.Fatalf("room for signal %d: %v", i, room)
		}
	}
	if got := q.take(); len(got) != maxSignals || got[0].Position != 1 || len(q.take()) != 0 {
		t.Errorf("took %v", got)
	}
}
