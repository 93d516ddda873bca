package trunk

import (
	"cmp"
	"math"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/switching"
)

// A grant waits less than an Idle, since the core already counts the new talker's silence.
const longestGrantDelay = time.Second

var (
	denyCauses = map[switching.Reason]mcptt.Cause{
		switching.FloorHeld: mcptt.DenyTaken, switching.NoRight: mcptt.DenyReceiveOnly, switching.QueueFull: mcptt.DenyQueueFull,
		switching.ReceiveOnly: mcptt.DenyReceiveOnly, switching.NoIncident: mcptt.DenyReceiveOnly,
	}
	revokeCauses = map[switching.Reason]mcptt.Cause{
		switching.TalkedTooLong: mcptt.RevokeTooLong, switching.NoRight: mcptt.RevokeNoPermission, switching.Preempted: mcptt.RevokePreempted,
		switching.NoIncident: mcptt.RevokeNoPermission, switching.Patched: mcptt.RevokePreempted,
	}
)

func (f *floorControl) announcePending() {
	for _, signal := range f.leg.signals.take() {
		f.announce(signal)
	}
}

// announce tells the peer what the core has decided. A radio stops playing when it is told Idle or
// is handed the floor, so those wait for the last talker's audio.
func (f *floorControl) announce(signal switching.FloorSignal) {
	event, wasQueued := signal.Event, f.queued.Position > 0
	switch event {
	case switching.FloorQueued:
		f.queued = signal
	case switching.FloorDenied:
		f.queued = switching.FloorSignal{}
	default: // it replaces whatever is deferred
		f.holding, f.drained, f.overdue = event == switching.FloorGranted, nil, nil
	}
	if event == switching.FloorGranted {
		f.queued = switching.FloorSignal{}
	}
	switch {
	case event == switching.FloorIdle:
		f.sendAfterAudio(signal, f.leg.timing.drain)
	case event == switching.FloorGranted && wasQueued && !signal.Talker.Emergency:
		f.sendAfterAudio(signal, longestGrantDelay)
	default:
		f.send(f.messageFor(signal))
	}
}

func (f *floorControl) sendAfterAudio(signal switching.FloorSignal, limit time.Duration) {
	f.deferred, f.drained, f.overdue = signal, f.leg.stream.Drained(), time.After(limit)
	if isClosed(f.drained) {
		f.sendDeferred()
	}
}

func (f *floorControl) sendDeferred() {
	f.drained, f.overdue = nil, nil
	f.send(f.messageFor(f.deferred))
}

func (f *floorControl) messageFor(signal switching.FloorSignal) mcptt.Message {
	talker := f.leg.line.localNumber(signal.Talker.Number)
	m := mcptt.Message{Flags: mcptt.Normal, Priority: uint8(signal.Talker.Priority), Phrase: string(signal.Reason)}
	if signal.Talker.Emergency {
		m.Flags = mcptt.Emergency
	}
	if signal.Talker.Broadcast {
		m.Flags = m.Flags&^mcptt.Normal | mcptt.Broadcast
	}
	if f.session.Queueing {
		m.Flags |= mcptt.Queueing
	}
	switch signal.Event {
	case switching.FloorIdle:
		f.sequence++
		m.Type, m.Sequence = mcptt.Idle, f.sequence
	case switching.FloorTaken:
		f.sequence++
		m.Type, m.Sequence, m.Talker, m.ListenOnly = mcptt.Taken, f.sequence, talker, signal.Talker.Broadcast
	case switching.FloorGranted:
		m.Type, m.User, m.Seconds = mcptt.Granted, talker, uint16(min(math.Ceil(signal.Limit.Seconds()), math.MaxUint16))
	case switching.FloorQueued:
		m.Type, m.User, m.Position = mcptt.QueueInfo, talker, uint8(min(signal.Position, mcptt.NotQueued-1))
	case switching.FloorDenied:
		m.Type, m.Cause = mcptt.Deny, cmp.Or(denyCauses[signal.Reason], mcptt.OtherCause)
	case switching.FloorRevoked:
		m.Type, m.Cause = mcptt.Revoke, cmp.Or(revokeCauses[signal.Reason], mcptt.OtherCause)
	}
	return m
}
