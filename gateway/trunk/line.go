package trunk

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// A line is one trunk, and its adapter to the core.
type line struct {
	gateway *Gateway
	id      switching.LineID
	trunk   config.Trunk
	peer    sipua.Peer
	link    *switching.Link
	texts   chan outgoingText // nil if the line's LSSS carries its text

	heardAt atomic.Pointer[time.Time]
	life    chan struct{}

	mu     sync.Mutex // taken under the core's lock
	legs   map[switching.LegID]*leg
	uptime context.Context // ends when the link goes down
}

func newLine(g *Gateway, configured config.Line) *line {
	trunk := *configured.Trunk
	l := &line{
		gateway: g, id: configured.ID, trunk: trunk, life: make(chan struct{}, 1), legs: map[switching.LegID]*leg{},
		peer: sipua.Peer{
			Address: netip.AddrPortFrom(trunk.Address.Addr().Unmap(), trunk.Address.Port()),
			TCP:     trunk.Transport == config.TransportTCP,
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
	if !configured.LSSS.Offers(config.ServiceSDS) {
		l.texts = make(chan outgoingText, maxQueuedTexts)
	}
	return l
}

func (l *line) attach() (err error) {
	adapter := switching.Adapter{Name: "trunk", Voice: l}
	if l.texts != nil {
		adapter.Text = l
	}
	if l.link, err = l.gateway.core.Attach(l.id, adapter); err != nil {
		return err
	}
	if l.texts != nil {
		l.gateway.running.Go(l.sendTexts)
	}
	if l.trunk.KeepAlive == 0 {
		l.comeUp(l.gateway.open)
	} else {
		l.gateway.running.Go(l.keepAlive)
	}
	return nil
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
