// Package server puts the parts of Crossline together, and starts and stops them in order.
package server

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/console"
	"github.com/crossline-dispatch/crossline/gateway/beidou"
	"github.com/crossline-dispatch/crossline/gateway/trunk"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/cluster"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/internal/netwatch"
	"github.com/crossline-dispatch/crossline/lis"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// How long stopping waits for the database.
const stopLimit = 10 * time.Second

// Server is a running site.
type Server struct {
	// Listen has the addresses that were really bound.
	Listen    config.Listen
	Core      *switching.Switch
	Accounts  *accounts.Store
	Directory *directory.Store
	Recorder  *recorder.Recorder
	Metrics   *prometheus.Registry
	// InventedPassword is the first user's, if this start had to make one up.
	InventedPassword string

	site        config.Site
	db          *sql.DB
	log         *zap.Logger
	relay       *media.Relay
	journal     *journal.Journal
	storeFaults *faults.Reporter
	network     *netwatch.Watch
	lines       *lis.Server
	trunks      *trunk.Gateway
	beidou      *beidou.Gateway
	field       []fieldGateway
	reloading   sync.Mutex // guards closed too
	closed      bool
	failed      chan error
	stops       []func() // run last to first
	voiceParts  int      // how many of the stops belong to what relays the trunks' speech

	// In a cluster:
	node      *node
	term      *cluster.Term     // nil on a standby
	inherited map[string][]byte // the calls to take over
	resumed   int
}

// Start opens the site's data and listeners. When it returns, calls are being switched. The password
// is for the first user, if the site has none yet.
func Start(ctx context.Context, site config.Site, log *zap.Logger, adminPassword string) (*Server, error) {
	s := newServer(site, log)
	if err := s.start(ctx, adminPassword); err != nil {
		return nil, err
	}
	return s, nil
}

func newServer(site config.Site, log *zap.Logger) *Server {
	s := &Server{Listen: site.Listen, Metrics: prometheus.NewRegistry(), site: site, log: log, failed: make(chan error, 1)}
	s.Metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return s
}

func (s *Server) start(ctx context.Context, adminPassword string) error {
	startConsoles := func(ctx context.Context) error { return s.startConsoles(ctx, adminPassword) }
	for _, start := range []func(context.Context) error{s.startCore, s.startLines, s.startField, startConsoles} {
		if err := start(ctx); err != nil {
			s.Close()
			return err
		}
	}
	return nil
}

func (s *Server) standsBy() bool { return s.node != nil && s.term == nil }

// inDoubt mutes the parts that a handover stops before it passes the lease.
func (s *Server) inDoubt() bool { return s.term != nil && s.term.InDoubt() }

// Wait returns when the context ends, or with the error of a part that has stopped by itself.
func (s *Server) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-s.failed:
		return err
	}
}

// Close hangs up every call, stores what is unwritten and frees everything.
func (s *Server) Close() {
	s.reloading.Lock()
	s.closed = true
	s.reloading.Unlock()
	if s.Core != nil {
		s.Core.Close()
	}
	s.stopParts(0)
}

// stopParts stops all but the first few.
func (s *Server) stopParts(keep int) {
	for _, stop := range slices.Backward(s.stops[keep:]) {
		stop()
	}
	s.stops = s.stops[:keep]
}

func (s *Server) onStop(stop func()) { s.stops = append(s.stops, stop) }

// run keeps a part running until Close, which cancels its context and waits for it.
func (s *Server) run(name string, part func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := part(ctx); ctx.Err() == nil {
			select {
			case s.failed <- errors.Join(fmt.Errorf("%s stopped", name), err):
			default:
			}
		}
	}()
	s.onStop(func() { cancel(); <-done })
}

// listen binds an address, and corrects it if the system chose the port.
func (s *Server) listen(key string, addr *netip.AddrPort) (net.Listener, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(*addr))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	*addr = netip.AddrPortFrom(addr.Addr(), listener.Addr().(*net.TCPAddr).AddrPort().Port())
	s.onStop(func() { listener.Close() })
	return listener, nil
}

func (s *Server) startLines(ctx context.Context) (err error) {
	certificate := s.lineCertificate()
	s.lines, err = lis.New(lis.Config{
		Lines: s.site.Lines, Core: s.Core, Numbering: s.Directory, Zone: s.site.TimeZone, Log: s.log, Metrics: s.Metrics,
		Certificate: certificate, Muted: s.inDoubt,
	})
	if err != nil {
		return err
	}
	trunks := trunk.Config{
		Listen: s.Listen.SIP, Lines: s.site.Lines, Core: s.Core, Relay: s.relay, Numbering: s.Directory, Log: s.log, Metrics: s.Metrics,
		Certificate: certificate,
	}
	if s.term != nil {
		phones := s.journal.Shelf("phones")
		trunks.Muted, trunks.Epoch, trunks.KeepPhone = s.term.Muted, s.term.Epoch, phones.Put
		if trunks.KeptPhones, err = phones.Load(ctx); err != nil {
			return fmt.Errorf("reading the phones' registrations: %w", err)
		}
	}
	if s.trunks, err = trunk.Start(trunks); err != nil {
		return fmt.Errorf("listen.sip: %w", err)
	}
	s.onStop(s.trunks.Close)
	s.Listen.SIP, s.voiceParts = s.trunks.Address(), len(s.stops)

	listener, err := s.listen("listen.lis", &s.Listen.LIS)
	if err == nil {
		s.run("the Line Interface Server", func(ctx context.Context) error { return s.lines.Serve(ctx, listener) })
	}
	return err
}

func (s *Server) startConsoles(ctx context.Context, adminPassword string) error {
	listener, err := s.listen("listen.grpc", &s.Listen.GRPC)
	if err != nil {
		return err
	}
	secure, err := s.tlsFor(s.Listen.GRPC)
	if err != nil {
		return err
	}
	web, err := s.listen("listen.http", &s.Listen.HTTP)
	if err != nil {
		return err
	}
	secureWeb, err := s.tlsFor(s.Listen.HTTP)
	if err != nil {
		return err
	}
	options := console.Options{
		Reload: s.Reload, Core: s.Core, Relay: s.relay, Accounts: s.Accounts, Directory: s.Directory, Journal: s.journal, Recorder: s.Recorder,
		Network: s.network, BeiDou: s.beidou,
		WebRTC: cmp.Or(s.Listen.WebRTC, s.Listen.HTTP), TLS: secure, Log: s.log, Metrics: s.Metrics,
	}
	if s.node != nil {
		options.Cluster, options.Standby = s.node, s.standsBy()
	}
	api, err := console.New(options)
	if err != nil {
		return err
	}
	s.onStop(api.Close)
	// Only now can nothing else fail, which would lose a password that was never shown.
	if !s.standsBy() {
		if s.InventedPassword, err = s.Accounts.EnsureAdmin(ctx, adminPassword); err != nil {
			return err
		}
	}
	if s.term != nil {
		s.resumed = s.Core.Resume(s.inherited, s.Accounts.Operator)
	}
	s.run("the gRPC server", func(ctx context.Context) error {
		context.AfterFunc(ctx, api.Close)
		return api.Serve(listener)
	})
	s.serveHTTP(web, secureWeb, api)
	return nil
}
