package recorder

import (
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// heapGauge measures the live heap after every 32 MiB that it is given.
type heapGauge struct{ written, peak uint64 }

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func (g *heapGauge) Write(data []byte) (int, error) {
	before := g.written
	if g.written += uint64(len(data)); g.written>>25 != before>>25 {
		g.peak = max(g.peak, liveHeap())
	}
	return len(data), nil
}

// It is not parallel, since it measures the whole heap.
func TestALongExportUsesConstantMemory(t *testing.T) {
	inRig(t, func(t *testing.T, r *rig) {
		leg, id := r.place(1000002)
		r.say(leg, exactNoise(10*time.Second))
		r.hangUp(leg)
		record := r.find(id)
		programme := Programme{From: record.Start, To: record.Start.Add(2 * time.Hour)}
		for start := programme.From; start.Before(programme.To); start = start.Add(time.Minute) {
			record.Start, record.End = start, start.Add(10*time.Second)
			programme.Recordings = append(programme.Recordings, record)
		}
		w, gauge, before := WAV{Programme: programme}, &heapGauge{}, liveHeap()
		r.ok(r.WriteWAV(t.Context(), gauge, w))
		if int64(gauge.written) != w.Size() || gauge.written < 200<<20 || gauge.peak > before+2<<20 {
			t.Errorf("%d bytes took the heap from %d to %d", gauge.written, before, gauge.peak)
		}
		w.To = w.From.Add(2 * oneDay)
		if err := r.WriteWAV(t.Context(), io.Discard, w); switching.ReasonOf(err) != switching.Invalid {
			t.Errorf("more than 4 GiB gives %v", err)
		}
	})
}
