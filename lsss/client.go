// Package lsss is the line's side of DB37/T 4585-2023 Annex D, for those who connect a line's radio
// system to a Line Interface Server (LIS).
//
// A [Client] keeps a session alive and the LIS's copy of the train and radio tables current. The
// program sets the tables, answers requests in its [Handlers], and reports with [Client.Send].
package lsss

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// The errors of [Client.Send] that say why a valid message was not taken.
var (
	ErrNoSession  = errors.New("no session with the LIS")
	ErrServiceOff = errors.New("the LIS has switched the service off")
	ErrBacklog    = errors.New("the LIS is not reading what is sent")
)

const (
	defaultPeriod = 5 * time.Second // D.3.1.2.2
	firstBackOff  = 100 * time.Millisecond
	// With several servers, one of them is about to take over.
	clusterBackOff = 500 * time.Millisecond
)

// Config describes a line and where its LIS is.
type Config struct {
	// Servers are host:port addresses, tried in turn.
	Servers []string
	// Local is the address to dial from, which the LIS checks. If it is zero, the system chooses.
	Local netip.Addr
	// TLS, if set, is used for every connection. RootCAs vouches for the LIS, and Certificates has the
	// line's own, if the LIS asks for one.
	TLS *tls.Config
	// Line is the line's id, from 1.
	Line uint8
	// Period is the time between handshakes, and must match the LIS's. The standard allows 2 to 10
	// seconds; zero means 5.
	Period time.Duration
	// Handlers receive what the LIS asks.
	Handlers Handlers
	// Log, if set, gets failed connections and skipped frames. It must not block.
	Log *slog.Logger
}

// Client is one line's connection to the LIS. Its methods are safe for concurrent use, also from a
// handler, and none but Run waits for the network.
type Client struct {
	config  Config
	running atomic.Bool
	calls   chan func() // to the handlers

	mu       sync.Mutex
	outbox   *outbox // nil without a session
	services wire.Services
	trains   []wire.Train
	radios   map[uint32]wire.Radio
}

// New checks the configuration. The client does nothing until [Client.Run].
func New(config Config) (*Client, error) {
	switch {
	case len(config.Servers) == 0:
		return nil, errors.New("lsss: no server address")
	case config.Line == 0:
		return nil, errors.New("lsss: no line id")
	case config.Period < 0:
		return nil, fmt.Errorf("lsss: the period %s is negative", config.Period)
	}
	for _, server := range config.Servers {
		if _, _, err := net.SplitHostPort(server); err != nil {
			return nil, fmt.Errorf("lsss: server: %w", err)
		}
	}
	config.Servers = slices.Clone(config.Servers)
	config.Period = cmp.Or(config.Period, defaultPeriod)
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler)).With("line", config.Line)
	return &Client{
		config: config,
		calls:  make(chan func(), maxWaitingRequests+roomForSessionNews),
		radios: map[uint32]wire.Radio{},
	}, nil
}

// Run connects, and reconnects whenever it must, until the context ends. It then waits for a
// handler that is running, drops the requests that no handler has seen, and returns nil. It may be
// called again, but returns an error while another Run is in progress.
func (c *Client) Run(ctx context.Context) error {
	if !c.running.CompareAndSwap(false, true) {
		return errors.New("lsss: the client is already running")
	}
	defer c.running.Store(false)
	var handlers sync.WaitGroup
	handlers.Go(func() { c.runHandlers(ctx) })
	c.stayConnected(ctx)
	handlers.Wait()
	for len(c.calls) > 0 {
		<-c.calls
	}
	return nil
}

func (c *Client) stayConnected(ctx context.Context) {
	backOff := firstBackOff
	for attempt := 0; ; attempt++ {
		server := c.config.Servers[attempt%len(c.config.Servers)]
		lasted, err := c.connect(ctx, server)
		if ctx.Err() != nil {
			return
		}
		c.config.Log.Warn("no session with the LIS", "server", server, "error", err)
		if lasted > c.config.Period {
			backOff = firstBackOff
		}
		if (attempt+1)%len(c.config.Servers) != 0 && lasted == 0 {
			continue // a standby refuses at once, and the next server may be the active one
		}
		if backOff = min(backOff, c.config.Period); len(c.config.Servers) > 1 {
			backOff = min(backOff, clusterBackOff)
		}
		// The jitter keeps a city's lines from all returning at the same instant.
		select {
		case <-time.After(backOff - rand.N(backOff/2+1)):
		case <-ctx.Done():
			return
		}
		backOff *= 2
	}
}

// Session reports whether there is a session, and which services the LIS has switched on.
func (c *Client) Session() (services wire.Services, live bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.services, c.outbox != nil
}

// Send queues a report or an answer: a [wire.SDSNotice], [wire.SDSReply], [wire.CallActivity],
// [wire.RegroupConfirm], [wire.CancelRegroupConfirm], [wire.MonitorResponse], [wire.MonitorUpdate],
// [wire.MonitorStop] or [wire.MonitorEnded]. What is still queued when a session ends is not sent again.
func (c *Client) Send(m wire.Message) error {
	switch m.(type) {
	case wire.SDSNotice, wire.SDSReply, wire.CallActivity, wire.RegroupConfirm, wire.CancelRegroupConfirm,
		wire.MonitorResponse, wire.MonitorUpdate, wire.MonitorStop, wire.MonitorEnded:
	default:
		return fmt.Errorf("lsss: Send does not take a %T", m)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.send(m)
}

// send needs the lock.
func (c *Client) send(m wire.Message) error {
	frame, err := c.encode(m)
	switch {
	case err != nil:
		return err
	case c.outbox == nil:
		return ErrNoSession
	case !c.services.Has(wire.ServiceOf(m)):
		return fmt.Errorf("%w: %s", ErrServiceOff, wire.ServiceOf(m))
	}
	return c.outbox.put(frame)
}

func (c *Client) encode(m wire.Message) ([]byte, error) {
	return wire.Encode(wire.Frame{Line: c.config.Line, Message: m})
}
