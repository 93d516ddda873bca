// Package trunk reaches lines over SIP and RTP. One gateway serves every line that has a trunk or phones,
// and attaches each to the core as an adapter. docs/sip.md, docs/phones.md and docs/floor-control.md
// describe the wire.
package trunk

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// Config describes a gateway.
type Config struct {
	Listen    netip.AddrPort // for UDP, TCP and TLS; port 0 lets the system choose
	Lines     []config.Line  // valid ones; those without a trunk or phones are skipped
	Core      *switching.Switch
	Relay     *media.Relay // the core's Router
	Numbering switching.Numbering

	// Certificate returns the server's, for each handshake. Only lines that use TLS need it.
	Certificate func() (*tls.Certificate, error)

	// Muted makes the gateway one of a cluster's. While it reports true no SIP is sent or heeded, not
	// even at Close, because another server may have the calls.
	Muted func() bool
	// Epoch counts the cluster's takeovers.
	Epoch uint64
	// KeepPhone, if set, is given a phone's registration to store, or nil to delete it, and may not wait.
	// KeptPhones are those that it was given before this start.
	KeepPhone  func(user string, registration []byte)
	KeptPhones map[string][]byte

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
	identity  peertls.Identity
	muted     func() bool // nil outside a cluster
	epoch     uint64

	agent *sipua.Agent
	table atomic.Pointer[lineTable]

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
		core: c.Core, relay: c.Relay, numbering: c.Numbering, timing: waits, identity: c.Certificate, muted: c.Muted, epoch: c.Epoch,
		log: cmp.Or(c.Log, zap.NewNop()).Named("trunk"), faults: faults.New("trunk", c.Log, c.Metrics),
	}
	if err := g.checkIdentity(c.Lines); err != nil {
		return nil, err
	}
	added, phones := g.extend(c.Lines)

	g.open, g.shut = context.WithCancel(context.Background())
	var err error
	g.agent, err = sipua.Listen(sipua.Config{
		Listen: c.Listen, Patience: waits.response, Faults: g.faults, Identity: g.identity, Muted: c.Muted,
		Identify: g.identify, OnCall: g.receiveCall, OnMessage: g.receiveText,
		Heard:  func(peer sipua.Peer) { g.lineOf(peer).noteLife() },
		Phones: phones, OnRegistration: g.noteRegistration, KeepRegistration: c.KeepPhone,
	})
	if err != nil {
		return nil, fmt.Errorf("trunk: %w", err)
	}
	if err := g.attach(added); err != nil {
		g.Close()
		return nil, err
	}
	for user, registration := range c.KeptPhones {
		g.agent.Reregister(user, registration)
	}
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

// ready reports false if the gateway is closing.
func (g *Gateway) ready() bool {
	select {
	case <-g.table.Load().attached:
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
