package trunk

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/internal/udpsource"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxFloorDatagram = 1500
	floorErrorPause  = 20 * time.Millisecond
)

// floorControl is the floor controller's end of one leg's MCPTT stream. It runs on the leg's goroutine.
type floorControl struct {
	floorInputs
	leg     *leg
	session sipua.Session
	heardAt time.Time

	ssrc     uint32
	sequence uint16
	holding  bool
	queued   switching.FloorSignal // the zero value if the leg is not waiting
	deferred switching.FloorSignal // until drained or overdue
}

// floorInputs are what the leg waits for on the floor's behalf.
type floorInputs struct {
	signals   <-chan struct{}
	datagrams <-chan floorDatagram
	drained   <-chan struct{}
	overdue   <-chan time.Time
}

type floorDatagram struct {
	from netip.AddrPort
	data []byte
}

func startFloorControl(l *leg, session sipua.Session) *floorControl {
	datagrams := make(chan floorDatagram)
	l.running.Go(func() { l.readFloor(datagrams) })
	return &floorControl{leg: l, session: session, ssrc: rand.Uint32(), floorInputs: floorInputs{signals: l.signals.filled, datagrams: datagrams}}
}

func (l *leg) readFloor(datagrams chan<- floorDatagram) {
	buffer := make([]byte, maxFloorDatagram)
	for {
		n, from, err := l.floorSocket.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			l.fault("floor_socket_failed", zap.Error(err))
			time.Sleep(floorErrorPause)
			continue
		}
		select {
		case datagrams <- floorDatagram{from, slices.Clone(buffer[:n])}:
		case <-l.gone:
			return
		}
	}
}

// inputs of a leg without MCPTT never fire.
func (f *floorControl) inputs() floorInputs {
	if f == nil {
		return floorInputs{}
	}
	return f.floorInputs
}

func (f *floorControl) receive(datagram floorDatagram) {
	l, from, want := f.leg, datagram.from, f.session.Floor
	if !udpsource.Matches(want, from, l.line.trunk.AsymmetricRTP) {
		l.fault("floor_wrong_source", zap.Stringer("from", from), zap.Stringer("peer", want))
		return
	}
	messages, err := mcptt.Parse(datagram.data)
	if err != nil {
		l.fault("floor_malformed", zap.Error(err))
		return
	}
	f.heardAt = time.Now()
	for _, m := range messages {
		f.announcePending()
		f.obey(m)
	}
}

// obey needs no memory of repeats: the core answers the same request in the same way.
func (f *floorControl) obey(m mcptt.Message) {
	l := f.leg
	if m.AckWanted && m.Type != mcptt.Ack {
		f.send(mcptt.Message{Type: mcptt.Ack, Source: mcptt.Controller, Acked: m.Type})
	}
	switch m.Type {
	case mcptt.Request:
		// The answer comes as a signal, and an error means that the leg has ended.
		_, _ = l.core.Press(l.id, switching.FloorRequest{
			Talker: l.line.networkNumber(m.User), Priority: switching.Priority(m.Priority),
			Emergency: m.Flags&mcptt.Emergency != 0, Queue: f.session.Queueing || m.Flags&mcptt.Queueing != 0,
		})
	case mcptt.Release:
		if f.holding {
			l.admitStragglers()
		}
		l.core.Release(l.id)
		f.announcePending()
		f.queued = switching.FloorSignal{}
	case mcptt.QueueRequest:
		if f.queued.Position == 0 {
			f.send(mcptt.Message{Type: mcptt.QueueInfo, Position: mcptt.NotQueued})
		} else {
			f.send(f.messageFor(f.queued))
		}
	case mcptt.Ack:
	default:
		l.fault("floor_unexpected", zap.Stringer("type", m.Type))
	}
}

func (f *floorControl) send(m mcptt.Message) {
	if f.session.Floor.Addr().IsUnspecified() { // on hold
		return
	}
	m.SSRC = f.ssrc
	if _, err := f.leg.floorSocket.WriteToUDPAddrPort(m.Marshal(), f.session.Floor); err != nil {
		f.leg.fault("floor_socket_failed", zap.Error(err))
	}
}
