package trunk

import (
	"net"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

func (g *Gateway) receiveCall(call *sipua.Call) {
	if !g.ready() || !g.enter() {
		call.Hangup(statusOf(switching.ShuttingDown))
		return
	}
	defer g.running.Done()
	l := g.lineOf(call.Peer).openLeg(g.core.NewLeg())
	defer l.close()
	if err := l.place(call); err != nil {
		reason := switching.ReasonOf(err)
		l.fault(string(reason), zap.String("from", call.From), zap.String("to", call.To), zap.Error(err))
		call.Hangup(statusOf(reason))
		return
	}
	l.call.Store(call)
	l.run()
}

func (l *leg) place(call *sipua.Call) error {
	profile := call.Profile
	request := switching.CallRequest{
		Leg: l.id, From: l.line.networkNumber(call.From), To: l.line.networkNumber(call.To),
		HalfDuplex: profile.HalfDuplex || profile.Kind == sipua.Group || profile.Broadcast,
		Priority:   switching.Priority(profile.Priority), Emergency: profile.Emergency,
	}
	if request.To == 0 {
		return errNotANumber
	}
	// Before the core hears of it, so that a call with no port pre-empts nobody.
	if err := l.bindAudio(); err != nil {
		return &switching.Refusal{Reason: switching.Overloaded, Detail: err.Error()}
	}
	placed, err := l.line.link.PlaceCall(request)
	if switching.ReasonOf(err) == switching.NoChannel {
		l.awaitHangUps()
		placed, err = l.line.link.PlaceCall(request)
	}
	l.halfDuplex = placed.HalfDuplex
	return err
}

func (l *leg) answer() {
	call := l.call.Load()
	select {
	case <-l.ringing:
		call.Ring()
	default:
	}
	if session := call.Session(); !session.Known() || session.Floor.IsValid() {
		l.bindFloor()
	}
	call.Answer(l.local)
	l.connected = true
	l.followSession()
}

func (l *leg) dial(invitation switching.Invitation, leaving []*leg) {
	l.dialled, l.halfDuplex, l.invitation = true, invitation.HalfDuplex, invitation
	peer, refusal := l.line.peerFor(invitation.To)
	if refusal != "" {
		l.fault(string(refusal), zap.Uint32("to", uint32(invitation.To)))
		l.core.Hangup(l.id, refusal)
		return
	}
	if !l.awaitChannel(leaving, invitation.Emergency) {
		return
	}
	if l.bindAudio() != nil {
		l.core.Hangup(l.id, switching.Overloaded)
		return
	}
	l.bindFloor()

	profile := sipua.Profile{
		Kind: sipua.Individual, HalfDuplex: invitation.HalfDuplex, Standing: invitation.Standing, Broadcast: invitation.Broadcast,
		Priority: uint8(invitation.Priority), Emergency: invitation.Emergency,
	}
	if invitation.IsGroup {
		profile.Kind = sipua.Group
	}
	l.call.Store(l.agent.Dial(peer, sipua.Invitation{
		From: l.line.localNumber(invitation.From), To: l.line.localNumber(invitation.To), Profile: profile, Media: l.local,
	}))
	l.run()
}

func (l *leg) bindAudio() (err error) {
	l.local.PacketTime = l.line.trunk.PacketTime
	l.local.Audio, err = l.stream.Bind()
	return err
}

// bindFloor leaves the leg to VOX if there is no port, which the relay reports.
func (l *leg) bindFloor() {
	if !l.halfDuplex || l.line.trunk.Floor != config.FloorMCPTT {
		return
	}
	if socket, err := l.stream.BindControl(); err == nil {
		l.floorSocket = socket
		l.local.FloorPort, l.local.Queueing = uint16(socket.LocalAddr().(*net.UDPAddr).Port), true
	}
}
