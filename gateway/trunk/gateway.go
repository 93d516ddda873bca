// Package trunk reaches lines over SIP and RTP. One gateway serves every line that has a trunk or phones,
// and attaches each to the core as an adapter. docs/sip.md, docs/phones.md and docs/floor-control.md
// describe the wire.
package trunk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// Config describes a gateway.
type Config struct {
	Listen    netip.AddrPort // for UDP and TCP; port 0 lets the system choose
	Lines     []config.Line  // valid ones; those without a trunk or phones are skipped
	Core      *switching.Switch
	Relay     *media.Relay // the core's Router
	Numbering switching.Numbering

	Log     *zap.Logger           // optional
	Metrics prometheus.Registerer // optional
}

// timing holds the waits that a site does not choose.
type timing struct {
	response  time.Duration // for any response to an INVITE, or to an OPTIONS on a link that is up
	retry     time.Duration // between OPTIONS on a link that is down, and texts that a phone ignores
	straggler time.Duration // for RTP that a Release or a BYE has overtaken
	drain     time.Duration // for queued audio to leave
	goodbye   time.Duration // for the peer to confirm a BYE or a CANCEL
}

var defaultTiming = timing{
	response: sipua.DefaultPatience, retry: 2 * time.Second,
	straggler: 60 * time.Millisecond, drain: 4 * time.Second, goodbye: time.Second,
}

// Gateway is the SIP side of a server.
type Gateway struct {
	core      *switching.Switch
	relay     *media.Relay
	numbering switching.Numbering
	log       *zap.Logger
	faults    *faults.Reporter
	timing    timing

	agent    *sipua.Agent
	lines    map[uint8]*line
	trunks   map[netip.AddrPort]*line
	byIP     map[netip.Addr][]*line
	attached chan struct{} // holds back the first requests until every line has its link

	open    context.Context
	shut    context.CancelFunc
	mu      sync.Mutex // orders the start of a goroutine against Close
	running sync.WaitGroup
}

// Start listens, and attaches an adapter named "trunk" or "phones" to the core for each line that has one.
func Start(c Config) (*Gateway, error) { return start(c, defaultTiming) }

func start(c Config, waits timing) (*Gateway, error) {
	if c.Core == nil || c.Relay == nil || c.Numbering == nil {
		return nil, errors.New("trunk: the core, the relay and the numbering are required")
	}
	g := &Gateway{
		core: c.Core, relay: c.Relay, numbering: c.Numbering, timing: waits,
		log: cmp.Or(c.Log, zap.NewNop()).Named("trunk"), faults: faults.New("trunk", c.Log, c.Metrics),
		lines: map[uint8]*line{}, trunks: map[netip.AddrPort]*line{}, byIP: map[netip.Addr][]*line{}, attached: make(chan struct{}),
	}
	var phones []sipua.PhoneLine
	for _, configured := range c.Lines {
		switch {
		case configured.Trunk != nil:
			l := newLine(g, configured, *configured.Trunk)
			address := l.peer.Address
			g.lines[l.peer.Line], g.trunks[address], g.byIP[address.Addr()] = l, l, append(g.byIP[address.Addr()], l)
		case configured.Phones != nil:
			l := newLine(g, configured, configured.Phones.AsTrunk())
			g.lines[l.peer.Line], phones = l, append(phones, l.addPhones(configured))
		}
	}

	g.open, g.shut = context.WithCancel(context.Background())
	var err error
	g.agent, err = sipua.Listen(sipua.Config{
		Listen: c.Listen, Patience: waits.response, Faults: g.faults,
		Identify: g.identify, OnCall: g.receiveCall, OnMessage: g.receiveText,
		Heard:  func(peer sipua.Peer) { g.lines[peer.Line].noteLife() },
		Phones: phones, OnRegistration: g.noteRegistration,
	})
	if err != nil {
		return nil, fmt.Errorf("trunk: %w", err)
	}
	for _, l := range g.lines {
		if err := l.attach(); err != nil {
			g.Close()
			return nil, fmt.Errorf("trunk: line %d: %w", l.id, err)
		}
	}
	close(g.attached)
	return g, nil
}

// Address returns where the gateway listens.
func (g *Gateway) Address() netip.AddrPort { return g.agent.Address() }

// Close hangs up every leg, gives the lines a second to confirm, and frees the sockets. Call it
// before closing the relay.
func (g *Gateway) Close() {
	g.mu.Lock()
	g.shut()
	g.mu.Unlock()
	g.running.Wait()
	g.agent.Close()
}

// enter reports false once the gateway is closing. Otherwise Close waits for running.Done.
func (g *Gateway) enter() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.open.Err() != nil {
		return false
	}
	g.running.Add(1)
	return true
}

// identify falls back to the IP, since TCP and many devices send from a port on which they do not listen.
func (g *Gateway) identify(source netip.AddrPort) (sipua.Peer, bool) {
	if l := g.trunks[source]; l != nil {
		return l.peer, true
	}
	if lines := g.byIP[source.Addr()]; len(lines) == 1 {
		return lines[0].peer, true
	}
	return sipua.Peer{}, false
}

// ready reports false if the gateway is closing.
func (g *Gateway) ready() bool {
	select {
	case <-g.attached:
	case <-g.open.Done():
	}
	return g.open.Err() == nil
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

// nudge leaves a signal for a goroutine without waiting for it.
func nudge(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
