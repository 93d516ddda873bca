package sipua

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/peertls"
)

const (
	maxConnections         = 256 // accepted from each peer
	maxStrangerConnections = 16  // in all; they live just long enough to be told 403, or to prove a phone's
	maxUnsent              = 1024
	acceptPause            = 50 * time.Millisecond
	lastWordsLimit         = 200 * time.Millisecond
)

// A connection is one TCP connection, with a queue so that no sender waits for it.
type connection struct {
	sockets *sockets
	line    uint8
	remote  netip.AddrPort
	unsent  chan []byte
	alive   context.Context
	end     context.CancelFunc
	// uncount frees the place that an accepted connection took, and lifts a stranger's time limit.
	uncount func()
	secure  bool // set before the first message is read
}

func (s *sockets) newConnection(line uint8, remote netip.AddrPort) *connection {
	c := &connection{sockets: s, line: line, remote: remote, unsent: make(chan []byte, maxUnsent)}
	c.alive, c.end = context.WithCancel(s.open)
	return c
}

func (s *sockets) acceptConnections() {
	for {
		conn, err := s.listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.config.Faults.Report(0, "tcp_accept_failed", zap.Error(err))
			time.Sleep(acceptPause)
			continue
		}
		s.admit(conn)
	}
}

func (s *sockets) admit(conn *net.TCPConn) {
	remote := unmapped(conn.RemoteAddr().(*net.TCPAddr).AddrPort())
	peer, known := s.config.Identify(remote)
	limit := maxConnections
	if !known {
		peer, limit = Peer{}, maxStrangerConnections
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.accepted[peer.Address] >= limit {
		s.config.Faults.Report(peer.Line, "too_many_connections", zap.Stringer("source", remote))
		conn.Close()
		return
	}
	s.accepted[peer.Address]++
	c := s.newConnection(peer.Line, remote)
	var probation *time.Timer
	if !known {
		probation = time.AfterFunc(s.config.Patience, c.end)
	}
	c.uncount = sync.OnceFunc(func() {
		if probation != nil {
			probation.Stop()
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.accepted[peer.Address]--
	})
	s.running.Go(func() {
		c.run(conn, c.greet(conn, peer, known))
		c.uncount()
	})
}

// connectionFor returns a live connection, which may still be connecting, or nil once the sockets are closed.
// A phone is never dialled, since it does not listen on the port that it connected from.
func (s *sockets) connectionFor(r route) *connection {
	if r.connection != nil && r.connection.alive.Err() == nil {
		return r.connection
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open.Err() != nil || !r.to.IsValid() || r.peer.isPhone() {
		return nil
	}
	c := s.dialled[r.to]
	if c == nil || c.alive.Err() != nil {
		c = s.newConnection(r.peer.Line, r.to)
		s.dialled[r.to] = c
		s.running.Go(func() { c.dial(r.peer) })
	}
	return c
}

func (c *connection) dial(peer Peer) {
	defer c.end()
	dialer := net.Dialer{Timeout: c.sockets.config.Patience}
	if ip := c.sockets.address.Addr(); !ip.IsUnspecified() {
		dialer.LocalAddr = &net.TCPAddr{IP: ip.AsSlice(), Zone: ip.Zone()}
	}
	conn, err := dialer.DialContext(c.alive, "tcp", c.remote.String())
	if err != nil {
		c.fail("tcp_connect_failed", err)
		return
	}
	if peer.TLS {
		c.run(conn, c.shakeHands(tls.Client(conn, peer.Trust.Config(c.sockets.config.Identity, c.remote.Addr()))))
	} else {
		c.run(conn, conn)
	}
}

func (c *connection) send(data []byte) {
	select {
	case c.unsent <- data:
	default:
		c.fail("tcp_not_reading", errors.New("the queue is full"))
	}
}

func (c *connection) fail(reason string, err error) {
	if c.alive.Err() == nil {
		c.sockets.config.Faults.Report(c.line, reason, zap.Stringer("peer", c.remote), zap.Error(err))
	}
	c.end()
}

// run speaks over conn, which is the socket or TLS over it, or nil after a failed handshake.
func (c *connection) run(socket, conn net.Conn) {
	if conn == nil {
		c.end()
		socket.Close()
		return
	}
	c.sockets.running.Go(func() { c.read(conn) })
	defer conn.Close()
	// What is queued at the end, such as a 400 or a last BYE, gets a moment to leave.
	context.AfterFunc(c.alive, func() { time.AfterFunc(lastWordsLimit, func() { socket.Close() }) })
	for c.alive.Err() == nil || len(c.unsent) > 0 {
		select {
		case <-c.alive.Done():
		case data := <-c.unsent:
			_ = conn.SetWriteDeadline(time.Now().Add(c.sockets.config.Patience))
			if _, err := conn.Write(data); err != nil {
				if errors.Is(err, os.ErrDeadlineExceeded) {
					c.fail("tcp_not_reading", err)
				}
				c.end()
				return
			}
		}
	}
}

func (c *connection) read(conn net.Conn) {
	defer c.end()
	defer survive(c.sockets.config.Faults, c.line)
	reader := bufio.NewReaderSize(conn, maxMessageSize)
	for {
		_ = conn.SetReadDeadline(time.Time{})
		if err := skipKeepAlives(reader, func() { c.send([]byte("\r\n")) }); err != nil {
			if isAlert(err) {
				c.fail(peertls.Fault(err), err)
			}
			return
		}
		_ = conn.SetReadDeadline(time.Now().Add(2 * c.sockets.config.Patience))
		message, err := readMessage(reader, c.sockets.parser)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			c.fail("tcp_stalled", err)
		case !errors.Is(err, net.ErrClosed):
			c.sockets.deliver(arrival{message: message, err: err, source: c.remote, connection: c})
		}
		if err != nil {
			return // after a bad message, nothing tells where the next one starts
		}
	}
}
