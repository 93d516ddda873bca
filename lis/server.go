// Package lis is the Line Interface Server of DB37/T 4585-2023 Annex D: the adapter through which
// each line's LSSS reaches the switching core. docs/annex-d.md describes its behaviour.
package lis

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/switching"
)

// How long to wait after a failed accept, which most often means that descriptors have run out.
const acceptRetry = 100 * time.Millisecond

// Config is what a [Server] needs.
type Config struct {
	Lines     []config.Line // those without an LSSS are ignored
	Core      *switching.Switch
	Numbering switching.Numbering
	Zone      *time.Location // of the time stamps in call activity

	// Certificate returns the server's, for each handshake. Only lines that use TLS need it.
	Certificate func() (*tls.Certificate, error)
	// Muted, if set, reports that another node of a cluster may be active. Nothing is sent meanwhile.
	Muted func() bool

	// Log and Metrics may be nil.
	Log     *zap.Logger
	Metrics prometheus.Registerer
}

// Server serves the Annex D connections of all lines.
type Server struct {
	log       *zap.Logger
	faults    *faults.Reporter
	zone      *time.Location
	maxPause  time.Duration
	frameRate int
	core      *switching.Switch
	numbering switching.Numbering
	identity  peertls.Identity
	muted     func() bool
	sent      atomic.Int64 // messages

	mu    sync.Mutex
	hosts map[netip.Addr]*host
}

// New attaches an adapter named "lsss" to the core for each line that has an LSSS.
func New(c Config) (*Server, error) {
	if c.Core == nil || c.Numbering == nil || c.Zone == nil {
		return nil, errors.New("lis: the core, the numbering and the time zone are required")
	}
	s := &Server{
		log:       cmp.Or(c.Log, zap.NewNop()).Named("lis"),
		faults:    faults.New("lis", c.Log, c.Metrics),
		zone:      c.Zone,
		maxPause:  maxPause,
		frameRate: framesPerSecond,
		core:      c.Core,
		numbering: c.Numbering,
		identity:  c.Certificate,
		muted:     c.Muted,
		hosts:     map[netip.Addr]*host{},
	}
	if err := s.AddLines(c.Lines); err != nil {
		return nil, err
	}
	return s, nil
}

// AddLines serves more lines, which the core must know already.
func (s *Server) AddLines(lines []config.Line) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, configured := range lines {
		if configured.LSSS == nil {
			continue
		}
		if configured.LSSS.TLS {
			if err := s.identity.Check(); err != nil {
				return fmt.Errorf("lis: line %d: %w", configured.ID, err)
			}
		}
		l, err := attachLine(s.core, s.numbering, configured, &s.sent)
		if err != nil {
			return fmt.Errorf("lis: line %d: %w", configured.ID, err)
		}
		for _, address := range configured.LSSS.Addresses {
			// A new host, since connections read the old one's lines without a lock.
			h := &host{lines: map[uint8]*line{uint8(l.id): l}}
			if old := s.hosts[plain(address)]; old != nil {
				maps.Copy(h.lines, old.lines)
			}
			s.hosts[plain(address)] = h
		}
	}
	return nil
}

// Serve accepts connections until the context ends, and then returns nil; it returns an error if
// someone else closes the listener. Either way it first closes the listener and every connection.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	var connections sync.WaitGroup
	defer connections.Wait()
	defer listener.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { listener.Close() })
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			if c := s.admit(ctx, conn); c != nil {
				connections.Go(c.serve)
			}
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return fmt.Errorf("lis: %w", err)
		default:
			s.faults.Report(0, faultAcceptFailed, zap.Error(err))
			time.Sleep(acceptRetry)
		}
	}
}

// admit checks the peer's address (D.3.1.1 b), and returns nil if it has closed the connection.
func (s *Server) admit(ctx context.Context, conn net.Conn) *connection {
	peer, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // what is not IP is not listed
	s.mu.Lock()
	h := s.hosts[plain(peer.Addr())]
	s.mu.Unlock()
	if h == nil {
		s.faults.Report(0, faultUnlistedAddress, zap.Stringer("peer", conn.RemoteAddr()))
		conn.Close()
		return nil
	}
	c := newConnection(ctx, s, h, conn)
	h.arrive(c)
	return c
}

// plain makes an IPv4 peer of a dual-stack listener equal its address in the site file.
func plain(address netip.Addr) netip.Addr { return address.Unmap().WithZone("") }
