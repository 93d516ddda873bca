package recorder

import (
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/crossline-dispatch/crossline/switching"
)

// Each bubble's wall clock starts at the same moment, so a series of them on one folder can set it to anything.
func TestAWrongWallClockDeletesNothingEarlyAndVerifies(t *testing.T) {
	t.Parallel()
	const year = 365 * oneDay
	dataDir := t.TempDir()
	run := func(wall, running time.Duration, steps func(*rig)) {
		synctest.Test(t, func(t *testing.T) {
			r := openRig(t, dataDir)
			time.Sleep(wall)
			r.running = func() time.Time { return time.Now().Add(running - wall) }
			r.start()
			steps(r)
			r.verifiesClean()
		})
	}
	run(20*year, 0, func(r *rig) { r.call() })
	run(20*year+300*oneDay, 300*oneDay, func(r *rig) { r.call() })
	// Far ahead: only what is truly old goes.
	run(70*year, 370*oneDay, func(r *rig) { r.keeps("c2-1") })
	// Far behind, and then right again: what was recorded meanwhile looks twenty years old.
	synctest.Test(t, func(t *testing.T) {
		r := openRig(t, dataDir)
		r.running = func() time.Time { return time.Now().Add(371 * oneDay) }
		r.start()
		r.call()
	})
	run(20*year+372*oneDay, 372*oneDay, func(r *rig) { r.keeps("c4-1", "c2-1") })
	run(20*year+670*oneDay, 670*oneDay, func(r *rig) { r.keeps("c4-1") })
	// Set back by some hours just after an expiry.
	run(20*year+670*oneDay-8*time.Hour, 670*oneDay+time.Hour, func(r *rig) { r.keeps("c4-1") })
	run(20*year+740*oneDay, 740*oneDay, func(r *rig) { r.keeps() })
}

// stepped is what time.Now would give after a step: another wall clock, and the same monotonic one.
func stepped(t *testing.T, at time.Time, seconds int64) time.Time {
	moved := at
	*(*int64)(unsafe.Pointer(&moved)) += seconds << 30
	if moved.Unix() != at.Unix()+seconds || moved.Sub(at) != 0 {
		t.Fatal("the layout of time.Time has changed")
	}
	return moved
}

func TestAStepInACallLeavesItsLength(t *testing.T) {
	t.Parallel()
	r := &Recorder{options: Options{Core: switching.New(switching.Config{}), Names: &rig{}}}
	for _, step := range []int64{-3600, 86400} {
		c, call, start := newCollector(r), switching.Call{ID: 1, Recorded: true}, time.Now()
		end := stepped(t, start.Add(5*time.Second), step)
		c.noteCall(call, start)
		call.State = switching.CallEnded
		c.noteCall(call, end)
		take := c.takes[1]
		if stored := take.record.End.Round(0).Sub(take.record.Start.Round(0)); stored != 5*time.Second || milliseconds(take.offsetOf(end)) != 5000 {
			t.Errorf("after a step of %d s it is %v long, and its audio ends at sample %d", step, stored, take.offsetOf(end))
		}
	}
}
