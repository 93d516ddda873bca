package trunk

import (
	"cmp"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// leave ends a leg whose SIP call has ended.
func (l *leg) leave(ending sipua.Ending) {
	reason := switching.Normal
	switch {
	case !ending.Remote: // the agent has reported the fault
		reason = cmp.Or(agentReasons[ending.Reason], switching.Lost)
	case l.connected:
		l.admitStragglers()
	case l.dialled:
		reason = refusalOf(ending.Status)
		l.fault("call_refused", zap.Int("status", ending.Code), zap.String("warning", ending.Reason))
	}
	l.core.Hangup(l.id, reason)
}

// hangUp ends the SIP call of a leg that the core has ended.
func (l *leg) hangUp() {
	call := l.call.Load()
	if !l.connected && l.owesSpeech() {
		l.awaitAnswer()
	}
	if l.floor != nil {
		l.floor.announcePending()
	}
	if l.connected && l.reason != switching.Preempted {
		select {
		case <-l.stream.Drained():
		case <-time.After(l.timing.drain):
		case <-call.Done():
		case <-l.hurry:
		case <-l.open.Done():
		}
	}
	if l.belated && l.floor != nil {
		l.floor.send(l.floor.messageFor(switching.FloorSignal{Event: switching.FloorIdle}))
	}
	if call.Hangup(statusOf(l.reason)); l.muted != nil && l.muted() {
		return
	}
	select {
	case <-call.Done():
	case <-time.After(l.timing.goodbye):
		l.fault("hangup_unconfirmed")
	}
}
