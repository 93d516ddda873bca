package accept

import (
	"fmt"
	"time"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const timedCalls = 3 // of each kind

var individualSetUp = test{
	"11.2.1", "个呼建立时间 Individual call set-up time",
	"A radio of each line calls one of the other three times. No set-up may take more than 1,500 ms.",
	func(t *trial) {
		for from, to := range t.bothWays {
			t.timeCalls(fmt.Sprintf("line %d to line %d", from.Line, to.Line), from.Radio, to.Radio, to.Radio)
		}
		t.checkTimes()
	},
}

var groupSetUp = test{
	"11.2.2", "组呼建立时间 Group call set-up time",
	"A radio of the open line calls a group three times, and one of the closed line is in it. No set-up may take more than 1,500 ms.",
	func(t *trial) {
		t.tuneToSharedGroup()
		t.timeCalls(fmt.Sprintf("line %d to line %d", t.Open.Line, t.Closed.Line), t.Open.Radio, t.SharedGroup, t.Closed.Radio)
		t.checkTimes()
	},
}

func (t *trial) timeCalls(way string, from, to, listener uint32) {
	for range timedCalls {
		mark := t.mark()
		took := must(t.field.timeSetUp(t.ctx, from, to, listener))
		call := t.awaitEvent(fmt.Sprintf("the server shows a call from %d to %d", from, to), mark, func(e *pb.Event) bool {
			return e.GetCall().GetTo() == to && (e.GetCall().GetFrom() == from || e.GetCall().GetTalker().GetNumber() == from)
		}).GetCall()
		t.times = append(t.times, Time{way, milliseconds(took)})
		t.saw("call %s from %d to %d was set up in %.1f ms", call.GetId(), from, to, milliseconds(took))
	}
}

func (t *trial) checkTimes() {
	for _, took := range t.times {
		require(took.Milliseconds <= milliseconds(t.limit), "a set-up from %s took %.1f ms, and the limit is %.0f ms", took.Way, took.Milliseconds, milliseconds(t.limit))
	}
}

func milliseconds(d time.Duration) float64 { return float64(d.Round(100*time.Microsecond)) / 1e6 }
