package probe

import (
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// The annex sets no limit. This leaves room for whole seconds and for a report's way to the LSSS.
const clockTolerance = 5 * time.Second

func (p *probe) onActivity(f frame, call wire.CallActivity) {
	p.pass(checkActivity, "a call from %d to %d", call.Caller, call.Callee)
	p.judge(checkCallType, call.Type <= wire.CallMultiSelect, f.bytes, "type %d (%v)", call.Type, call.Type)
	p.judge(checkCallEvent, call.Event <= wire.EventReleased, f.bytes, "event %d (%v)", call.Event, call.Event)

	stamped, err := call.Time.In(p.options.Zone)
	p.judge(checkCallTime, err == nil, f.bytes, "%q", call.Time)
	if err != nil {
		p.skip("no time could be read", checkCallClock)
		return
	}
	offset := stamped.Sub(f.at.Truncate(time.Second))
	p.judge(checkCallClock, offset.Abs() <= clockTolerance, f.bytes, "an offset of %v, read in %v", offset, p.options.Zone)
	if hours := offset.Round(time.Hour); hours != 0 && hours.Abs() <= 24*time.Hour && (offset-hours).Abs() <= clockTolerance {
		p.note(checkCallClock, "whole hours suggest another zone; see --time-zone")
	}
}

// activitySSIOffsets leaves out the numbers of a telephone call, and the operator outside PTT events.
func activitySSIOffsets(body []byte) []int {
	const callType, caller, callee, event, operator = 14, 15, 19, 23, 24 // table D.17
	if len(body) <= event || wire.CallType(body[callType]) == wire.CallPSTN {
		return nil
	}
	if e := wire.CallEvent(body[event]); e == wire.EventPressed || e == wire.EventReleased {
		return []int{caller, callee, operator}
	}
	return []int{caller, callee}
}
