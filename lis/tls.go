package lis

import (
	"crypto/tls"
	"errors"
	"net/netip"
	"os"
	"time"

	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/lis/wire"
)

// startTLS does the handshake if the peer starts one, and a line at its address uses TLS.
func (c *connection) startTLS() error {
	offered, wantsCertificate := false, false
	for _, l := range c.host.lines {
		offered, wantsCertificate = offered || l.tls, wantsCertificate || l.trust != ""
	}
	if !offered {
		return nil
	}
	_ = c.conn.SetDeadline(time.Now().Add(c.host.patience())) // fails only when closed, as will the read
	stream, isTLS, err := peertls.Sniff(c.conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return faultf(faultInitTimeout, "nothing came in %s", c.host.patience())
	} else if err != nil {
		return readFault(err)
	}
	if isTLS {
		settings := c.server.identity.Config()
		if wantsCertificate {
			settings.ClientAuth = tls.RequestClientCert // it is judged once a frame says which line this is
		}
		secure := tls.Server(stream, settings)
		if err := secure.HandshakeContext(c.ctx); err != nil {
			return &fault{peertls.Fault(err), err.Error()}
		}
		stream = secure
	}
	c.stream, c.reader = stream, wire.NewReader(stream)
	return nil
}

// checkTLS refuses a connection that is less than the line asks for.
func (c *connection) checkTLS(l *line) error {
	secure, isTLS := c.stream.(*tls.Conn)
	switch {
	case l.tls && !isTLS:
		return faultf(faultTLSRequired, "line %d connected without TLS", l.id)
	case l.tls && l.trust != "":
		peer, _ := netip.ParseAddrPort(c.conn.RemoteAddr().String()) // admit has parsed it
		if err := l.trust.Verify(secure.ConnectionState(), peer.Addr()); err != nil {
			return &fault{peertls.Fault(err), err.Error()}
		}
	}
	return nil
}
