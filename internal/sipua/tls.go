package sipua

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/peertls"
)

const tlsRequired = "tls_required"

// greet returns what to read and write on an accepted socket, or nil if it must be closed. TLS shares
// the port: a trunk's address says whether to expect it, and a stranger's first byte.
func (c *connection) greet(socket net.Conn, peer Peer, known bool) net.Conn {
	s := c.sockets
	if known && !peer.TLS || !known && !s.tlsPhones.Load() {
		return socket
	}
	defer context.AfterFunc(c.alive, func() { socket.Close() })()
	if known { // a stranger is on probation already
		_ = socket.SetReadDeadline(time.Now().Add(s.config.Patience))
	}
	conn, isTLS, err := peertls.Sniff(socket)
	switch {
	case err != nil && known:
		c.fail(peertls.Fault(err), err)
		return nil
	case err != nil:
		return nil
	case known && !isTLS:
		c.fail(tlsRequired, errors.New("the trunk connected without TLS"))
		return nil
	case known:
		return c.shakeHands(tls.Server(conn, peer.Trust.Config(s.config.Identity, c.remote.Addr())))
	case isTLS:
		return c.shakeHands(tls.Server(conn, s.config.Identity.Config()))
	}
	return conn
}

// shakeHands returns nil if it fails.
func (c *connection) shakeHands(conn *tls.Conn) net.Conn {
	ctx, cancel := context.WithTimeout(c.alive, c.sockets.config.Patience)
	defer cancel()
	if err := conn.HandshakeContext(ctx); err != nil {
		c.fail(peertls.Fault(err), err)
		return nil
	}
	c.secure = true
	return conn
}

// isAlert reports whether the peer ended TLS with an error. In TLS 1.3 it refuses our certificate so, after the handshake.
func isAlert(err error) bool {
	failed, ok := errors.AsType[*net.OpError](err)
	return ok && failed.Op == "remote error"
}

func (in arrival) secure() bool { return in.connection != nil && in.connection.secure }

// verifiedAs is false for a connection that came as a stranger's, before its address was a trunk's.
func (in arrival) verifiedAs(peer Peer) bool { return in.secure() && in.connection.line == peer.Line }

// refusePlain answers a well-formed message that should have come by TLS.
func (a *Agent) refusePlain(line uint8, in arrival) {
	a.config.Faults.Report(line, tlsRequired, zap.Stringer("source", in.source))
	if request, ok := in.message.(*sip.Request); ok && !request.IsAck() {
		a.sockets.send(routeBack(Peer{}, in), encode(newResponse(request, newToken(), Status{Code: 403, Reason: tlsRequired})))
	}
}
