package trunk

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// A short group call can be over before a line answers. This file still gets its speech there.

// owesSpeech reports whether the core has ended a dialled leg in the ordinary way, with audio queued.
func (l *leg) owesSpeech() bool {
	if !l.dialled || !isClosed(l.ended) || l.reason != switching.Normal && l.reason != switching.HangTimeOver {
		return false
	}
	_, waiting := l.stream.Queued()
	return waiting
}

func (l *leg) awaitAnswer() {
	givenUp, overdue := l.stream.Drained(), time.After(l.timing.drain)
	for {
		select {
		case event, open := <-l.call.Load().Events():
			if event == sipua.Answered && open {
				l.connected = true
				l.playBelatedly()
			} else if open {
				continue
			}
		case <-givenUp:
		case <-overdue:
		case <-l.wanted:
		case <-l.open.Done():
		}
		return
	}
}

// playBelatedly lets the queued speech flow, and announces it in place of the core.
func (l *leg) playBelatedly() {
	if !l.owesSpeech() {
		return
	}
	l.belated = true
	session := l.call.Load().Session()
	if l.followFloor(session); l.floor != nil {
		number, _ := l.stream.Queued()
		l.floor.announce(switching.FloorSignal{Event: switching.FloorTaken, Talker: switching.Talker{
			Number: number, Priority: l.invitation.Priority, Emergency: l.invitation.Emergency, Broadcast: l.invitation.Broadcast,
		}})
	}
	l.followAudio(session)
}
