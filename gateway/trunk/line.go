package trunk

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// A line is one trunk or one set of phones, and its adapter to the core.
type line struct {
	gateway *Gateway
	id      switching.LineID
	trunk   config.Trunk
	peer    sipua.Peer
	link    *switching.Link
	phones  phones // nil on a trunk

	texts      chan outgoingText // of a trunk, with its statuses
	textByLSSS bool

	heardAt atomic.Pointer[time.Time]
	life    chan struct{}

	mu     sync.Mutex // taken under the core's lock
	legs   map[switching.LegID]*leg
	uptime context.Context // ends when the link goes down
}

func newLine(g *Gateway, configured config.Line, trunk config.Trunk) *line {
	l := &line{
		gateway: g, id: configured.ID, trunk: trunk, life: make(chan struct{}, 1), legs: map[switching.LegID]*leg{},
		texts: make(chan outgoingText, maxQueuedTexts), textByLSSS: configured.LSSS.Offers(config.ServiceSDS),
		peer: sipua.Peer{
			Address: netip.AddrPortFrom(trunk.Address.Addr().Unmap(), trunk.Address.Port()),
			TCP:     trunk.Transport == config.TransportTCP || trunk.Transport == config.TransportTLS,
			TLS:     trunk.Transport == config.TransportTLS,
			Trust:   peertls.Trust(trunk.CA),
			SRTP:    trunk.SRTP,
			Line:    uint8(configured.ID),
		},
	}
	for _, name := range trunk.Codecs {
		codec := sipua.PCMA
		if name == config.CodecMuLaw {
			codec = sipua.PCMU
		}
		l.peer.Codecs = append(l.peer.Codecs, codec)
	}
	return l
}

func (l *line) attach() (err error) {
	if l.phones != nil {
		return l.attachPhones()
	}
	adapter := switching.Adapter{Name: "trunk", Voice: l, Status: l, VOX: l.trunk.Floor == config.FloorVox}
	if !l.textByLSSS {
		adapter.Text = l
	}
	if l.link, err = l.gateway.core.Attach(l.id, adapter); err != nil {
		return err
	}
	l.gateway.running.Go(l.sendTexts)
	if l.trunk.KeepAlive == 0 {
		l.comeUp(l.gateway.open)
	} else {
		l.gateway.running.Go(l.keepAlive)
	}
	return nil
}

// peerFor returns where a number is reached, or why it cannot be.
func (l *line) peerFor(number switching.Number) (sipua.Peer, switching.Reason) {
	switch {
	case l.localNumber(number) == "":
		return sipua.Peer{}, switching.UnknownNumber
	case l.phones != nil:
		return l.phones.locate(number)
	}
	return l.peer, ""
}

func (l *line) fault(reason string, fields ...zap.Field) {
	l.gateway.faults.Report(uint8(l.id), reason, fields...)
}

func (l *line) leg(id switching.LegID) *leg {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.legs[id]
}

// Dial implements [switching.Voice], as do the methods below.
func (l *line) Dial(invitation switching.Invitation) {
	g := l.gateway
	if !g.enter() {
		go g.core.Hangup(invitation.Leg, switching.ShuttingDown)
		return
	}
	outgoing := l.openLeg(invitation.Leg)
	leaving := l.legsInTheWay()
	go func() {
		defer g.running.Done()
		defer outgoing.close()
		outgoing.dial(invitation, leaving)
	}()
}

func (l *line) Ringing(id switching.LegID) {
	if caller := l.leg(id); caller != nil {
		nudge(caller.ringing)
	}
}

func (l *line) Answered(id switching.LegID) {
	if caller := l.leg(id); caller != nil {
		nudge(caller.answered)
	}
}

func (l *line) Ended(id switching.LegID, reason switching.Reason) {
	if ending := l.leg(id); ending != nil {
		ending.reason = reason
		close(ending.ended)
	}
}

func (l *line) Floor(id switching.LegID, signal switching.FloorSignal) {
	if party := l.leg(id); party != nil {
		party.signal(signal)
	}
}
