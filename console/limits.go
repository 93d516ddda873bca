package console

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/quota"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// Each pair bounds a listener's connections, and also the requests in hand that need no login.
	maxInAll       = 4_096
	maxFromAddress = 512
	// gRPC has one size limit for all methods, which must let an import through.
	maxBytesBeforeLogin = 128 << 10
)

var (
	errCrowded = refusal(codes.ResourceExhausted, string(switching.Overloaded), "too many requests without a login are in hand; try again")
	errTooFast = refusal(codes.ResourceExhausted, "too_fast", "this login sends too many requests a second")
)

// limits keep one address from taking the room of the others (10.2.2).
type limits struct {
	faults    *faults.Reporter
	strangers *quota.Quota
}

func newLimits(reporter *faults.Reporter) limits {
	return limits{reporter, quota.New(maxInAll, maxFromAddress)}
}

func (l limits) connections(listener net.Listener, farewell string) net.Listener {
	return quota.New(maxInAll, maxFromAddress).Limit(listener, farewell, func(from netip.Addr) {
		l.faults.Report(0, crowded, zap.Stringer("peer", from), zap.Stringer("listener", listener.Addr()))
	})
}

// admitStranger holds a place until the request ends.
func (l limits) admitStranger(request context.Context, from netip.Addr) error {
	release := l.strangers.Take(from)
	if release == nil {
		return errCrowded
	}
	context.AfterFunc(request, release)
	return nil
}

// meteredListener cuts off a connection that sends much without showing a token.
type meteredListener struct {
	net.Listener
	faults *faults.Reporter
}

func (l meteredListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &meteredConn{Conn: conn, faults: l.faults}, nil
}

type meteredConn struct {
	net.Conn
	faults   *faults.Reporter
	received int
	trusted  atomic.Bool
}

func (c *meteredConn) Read(buffer []byte) (int, error) {
	if c.trusted.Load() {
		return c.Conn.Read(buffer)
	}
	if c.received > maxBytesBeforeLogin {
		c.faults.Report(0, "too_large", zap.Stringer("peer", c.Conn.RemoteAddr()))
		return 0, errors.New("too much was sent without a login")
	}
	n, err := c.Conn.Read(buffer)
	c.received += n
	return n, err
}

func (c *meteredConn) RemoteAddr() net.Addr { return meteredAddr{c.Conn.RemoteAddr(), c} }

// meteredAddr leads from a request back to its connection, of which gRPC shows only the address.
type meteredAddr struct {
	net.Addr
	conn *meteredConn
}
