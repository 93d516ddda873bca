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
	l.followFloor(session)
	l.followAudio(session)
	l.keep()
}

func (l *leg) followFloor(session sipua.Session) {
	switch {
	case !l.halfDuplex:
	case l.floorSocket == nil || !session.Floor.IsValid():
		l.useVOX()
	case l.floor == nil:
		l.floor = startFloorControl(l, session)
	default:
		l.floor.session = session
	}
}

func (l *leg) followAudio(session sipua.Session) {
	codec := media.ALaw
	if session.Codec == sipua.PCMU {
		codec = media.MuLaw
	}
	l.stream.SetPeer(media.Peer{
		Address: session.Audio, Codec: codec, PayloadType: uint8(session.Codec),
		PacketTime: cmp.Or(session.PacketTime, l.line.trunk.PacketTime), Send: session.Receives, Receive: session.Sends,
		SendKey: media.Key(session.OurKey), ReceiveKey: media.Key(session.Key),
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
		if l.line.trunk.Floor == config.FloorMCPTT && !l.signals.add(signal) {
			l.fault("floor_signal_dropped")
		}
	case revoked && signal.Reason == switching.TalkedTooLong:
		l.stream.Revoked()
	case revoked && (signal.Reason == switching.Preempted || signal.Reason == switching.Patched), signal.Event == switching.FloorDenied:
		l.stream.Denied()
	}
}

// admitStragglers lets in the audio that the peer sent before its Release or BYE.
func (l *leg) admitStragglers() {
	l.stream.Settle()
	if time.Since(l.relay.LastHeard(l.id)) < recentAudio {
		time.Sleep(l.timing.straggler)
		l.stream.Settle()
	}
}
