package trunk

import (
	"cmp"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// A peer that sent audio this recently may have more on its way.
const recentAudio = 500 * time.Millisecond

// followSession applies the peer's latest SDP to the audio and the floor.
func (l *leg) followSession() {
	session := l.call.Load().Session()
	if !l.connected || !session.Known() {
		return
	}
	switch {
	case !l.halfDuplex:
	case l.floorSocket == nil || !session.Floor.IsValid():
		l.useVOX()
	case l.floor == nil:
		l.floor = startFloorControl(l, session)
	default:
		l.floor.session = session
	}
	codec := media.ALaw
	if session.Codec == sipua.PCMU {
		codec = media.MuLaw
	}
	l.stream.SetPeer(media.Peer{
		Address: session.Audio, Codec: codec, PayloadType: uint8(session.Codec),
		PacketTime: cmp.Or(session.PacketTime, l.line.trunk.PacketTime), Send: session.Receives, Receive: session.Sends,
	})
}

func (l *leg) useVOX() {
	if !l.byVOX.Swap(true) && l.line.trunk.Floor == config.FloorMCPTT {
		l.core.FallBackToVOX(l.id)
	}
	if l.floor != nil { // the peer has withdrawn its MCPTT stream, and so cannot release
		l.floor = nil
		l.core.Release(l.id)
	}
	trunk := l.line.trunk
	l.stream.EnableVOX(media.VOX{
		Level: trunk.VoxLevel, Hang: trunk.VoxHang, EchoTail: trunk.EchoTail,
		// The answer comes as a signal, and an error means that the leg has ended.
		Request: func() { _, _ = l.core.Press(l.id, switching.FloorRequest{}) },
		Release: func() { l.core.Release(l.id) },
	})
}

// signal runs under the core's lock, and never waits.
func (l *leg) signal(signal switching.FloorSignal) {
	revoked := signal.Event == switching.FloorRevoked
	switch {
	case !l.byVOX.Load():
		l.queueSignal(signal)
	case revoked && signal.Reason == switching.TalkedLong:
		l.stream.Revoked()
	case revoked && (signal.Reason == switching.Preempted || signal.Reason == switching.Patched), signal.Event == switching.FloorDenied:
		l.stream.Denied()
	}
}

func (l *leg) queueSignal(signal switching.FloorSignal) {
	if len(l.signals) == cap(l.signals) {
		select {
		case <-l.signals: // the oldest matters least
			l.fault("floor_signal_dropped")
		default:
		}
	}
	l.signals <- signal // there is room, since the core's lock admits one sender
}

// admitStragglers lets in the audio that the peer sent before its Release or BYE.
func (l *leg) admitStragglers() {
	l.stream.Settle()
	if time.Since(l.relay.LastHeard(l.id)) < recentAudio {
		time.Sleep(l.timing.straggler)
		l.stream.Settle()
	}
}
