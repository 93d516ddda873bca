package lis

import (
	"context"
	"errors"
	"net"
	"os"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/crossline-dispatch/crossline/internal/quota"
	"github.com/crossline-dispatch/crossline/lis/wire"
)

// A line that closes and reconnects at once can be ahead of our noticing the close.
const seatGrace = 500 * time.Millisecond

const framesPerSecond = 20_000

// connection is a TCP connection from a listed address.
type connection struct {
	server *Server
	host   *host
	conn   net.Conn
	stream net.Conn // conn, or TLS over it
	reader *wire.Reader
	pace   *rate.Limiter
	lineID uint8 // for faults; 0 while it is not known

	ctx context.Context
	end context.CancelCauseFunc // closes the socket; the first cause is the one reported
}

func newConnection(ctx context.Context, s *Server, h *host, conn net.Conn) *connection {
	c := &connection{server: s, host: h, conn: conn, stream: conn, reader: wire.NewReader(conn), pace: quota.NewRate(s.frameRate), lineID: h.onlyLine()}
	c.ctx, c.end = context.WithCancelCause(ctx)
	context.AfterFunc(c.ctx, func() { conn.Close() })
	return c
}

func (c *connection) serve() {
	defer c.conn.Close()
	l, err := c.awaitInit()
	if err == nil {
		c.lineID = uint8(l.id)
		err = c.takeSeat(l)
	}
	c.host.settle(c)
	if err != nil {
		c.end(err)
	} else {
		runSession(c, l)
		<-l.seat
	}
	if f, ok := errors.AsType[*fault](context.Cause(c.ctx)); ok {
		c.report(f)
	}
}

// awaitInit returns the line that asks for a session (D.3.1.2).
func (c *connection) awaitInit() (*line, error) {
	if err := c.startTLS(); err != nil {
		return nil, err
	}
	c.expectWithin(c.host.patience())
	for {
		frame, err := c.next()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, faultf(faultInitTimeout, "no init request in %s", c.host.patience())
		} else if err != nil {
			return nil, readFault(err)
		}
		l := c.host.lines[frame.Line]
		if l == nil {
			return nil, faultf(faultWrongLine, "line %d is not listed for this address", frame.Line)
		}
		if err := c.checkTLS(l); err != nil {
			return nil, err
		}
		if _, ok := frame.Message.(wire.InitRequest); ok {
			return l, nil
		}
		c.report(faultf(faultNoSession, "%s before the init request", wire.Name(frame.Message)))
	}
}

// takeSeat lets the first session of a line stay (D.3.1.1).
func (c *connection) takeSeat(l *line) error {
	select {
	case l.seat <- struct{}{}:
		return nil
	case <-c.ctx.Done():
		return context.Cause(c.ctx)
	case <-time.After(seatGrace):
		return faultf(faultSecondSession, "line %d already has a session", l.id)
	}
}

// next returns the next good frame, and reports the bad ones that it skips.
func (c *connection) next() (wire.Frame, error) {
	for {
		if !c.pace.Allow() {
			// Annex D cannot refuse a frame, and dropping one would lose it, so TCP holds the line back.
			c.report(faultf(faultTooFast, "more than %d frames a second", c.server.frameRate))
			_ = c.pace.Wait(c.ctx) // if the connection has ended, the read says so
		}
		frame, err := c.reader.Read()
		if !wire.Skippable(err) {
			return frame, err
		}
		c.report(readFault(err))
	}
}

func (c *connection) expectWithin(patience time.Duration) {
	_ = c.conn.SetReadDeadline(time.Now().Add(patience)) // fails only when closed, which the next read reports
}

func (c *connection) report(f *fault) {
	c.server.faults.Report(c.lineID, f.reason, zap.String("detail", f.detail), zap.Stringer("peer", c.conn.RemoteAddr()))
}
