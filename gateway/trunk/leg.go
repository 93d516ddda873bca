package trunk

import (
	"net"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// A leg joins one SIP call to the core. It has a goroutine of its own, so no leg waits for another.
type leg struct {
	*Gateway
	line   *line
	id     switching.LegID
	stream *media.Stream
	call   atomic.Pointer[sipua.Call] // set once both the core and the line know the leg

	// From the core, under its lock.
	ringing, answered chan struct{}
	signals           signalQueue
	ended             chan struct{}
	reason            switching.Reason // set before ended is closed

	byVOX  atomic.Bool
	wanted chan struct{} // another leg waits for the channel
	hurry  chan struct{} // an emergency does
	gone   chan struct{} // the line has let go of the channel, as far as can be known

	// The rest belongs to the goroutine.
	dialled, connected, halfDuplex bool
	invitation                     switching.Invitation // of a dialled leg
	belated                        bool                 // it was answered after the core had ended it
	local                          sipua.Media
	floorSocket                    *net.UDPConn
	floor                          *floorControl // while MCPTT is in use
}

// openLeg does no I/O, so that the core can route audio to the leg at once.
func (l *line) openLeg(id switching.LegID) *leg {
	options := media.StreamOptions{Line: l.id, Asymmetric: l.trunk.AsymmetricRTP, KeyUp: l.trunk.KeyUp}
	opened := &leg{
		Gateway: l.gateway, line: l, id: id, stream: l.gateway.relay.OpenStream(id, options),
		ringing: make(chan struct{}, 1), answered: make(chan struct{}, 1), signals: signalQueue{filled: make(chan struct{}, 1)},
		ended: make(chan struct{}), wanted: make(chan struct{}, 1), hurry: make(chan struct{}, 1), gone: make(chan struct{}),
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.legs[id] = opened
	return opened
}

func (l *leg) close() {
	l.core.Hangup(l.id, switching.Lost) // the core has already let go, unless a panic brought us here
	l.stream.Close()
	l.line.mu.Lock()
	delete(l.line.legs, l.id)
	l.line.mu.Unlock()
	close(l.gone)
}

func (l *leg) fault(reason string, fields ...zap.Field) {
	l.line.fault(reason, append(fields, zap.Uint64("leg", uint64(l.id)))...)
}

func (l *leg) run() {
	call := l.call.Load()
	probe := time.NewTimer(l.line.trunk.Probe)
	defer probe.Stop()
	for {
		floor := l.floor.inputs()
		select {
		case event, open := <-call.Events():
			if !open {
				l.leave(call.Ending())
				return
			}
			l.follow(event)
		case <-l.ringing:
			call.Ring()
		case <-l.answered:
			l.answer()
		case <-floor.signals:
			l.floor.announcePending()
		case datagram := <-floor.datagrams:
			l.floor.receive(datagram)
		case <-floor.drained:
			l.floor.sendDeferred()
		case <-floor.overdue:
			l.floor.sendDeferred()
		case <-probe.C:
			probe.Reset(l.probeIfSilent())
		case <-l.open.Done():
			l.core.Hangup(l.id, switching.ShuttingDown)
			l.hangUp()
			return
		case <-l.ended:
			l.hangUp()
			return
		}
	}
}

func (l *leg) follow(event sipua.Event) {
	switch event {
	case sipua.Ringing:
		l.core.Ring(l.id)
	case sipua.Answered:
		l.connected = true
		if l.core.Answer(l.id) == nil {
			l.followSession()
		} else { // the leg has just ended
			l.playBelatedly()
		}
	case sipua.Changed:
		l.followSession()
	}
}

// probeIfSilent finds a lost BYE, and returns when to look again. Silence alone ends nothing,
// since a listener has nothing to say.
func (l *leg) probeIfSilent() time.Duration {
	call, period := l.call.Load(), l.line.trunk.Probe
	silence := min(time.Since(call.LastHeard()), time.Since(l.stream.LastPacket()))
	if l.floor != nil {
		silence = min(silence, time.Since(l.floor.heardAt))
	}
	if silence < period {
		return period - silence
	}
	call.Reinvite(l.local)
	return period
}
