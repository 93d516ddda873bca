package lsss

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

const periodsOfSilence = 3 // D.3.1.5

func (c *Client) patience() time.Duration { return periodsOfSilence * c.config.Period }

// connect serves one connection, and returns how long it lasted and why it ended.
func (c *Client) connect(ctx context.Context, server string) (time.Duration, error) {
	dialer := net.Dialer{Timeout: c.config.Period}
	if c.config.Local.IsValid() {
		dialer.LocalAddr = &net.TCPAddr{IP: c.config.Local.AsSlice(), Zone: c.config.Local.Zone()}
	}
	dial := dialer.DialContext
	if c.config.TLS != nil {
		dial = (&tls.Dialer{NetDialer: &dialer, Config: c.config.TLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", server)
	if err != nil {
		return 0, err
	}
	began := time.Now()
	ctx, end := context.WithCancelCause(ctx)
	out := newOutbox(end)
	var tasks sync.WaitGroup
	tasks.Go(func() { out.drain(ctx, conn) })
	tasks.Go(func() { c.keepAlive(ctx, out) })
	tasks.Go(func() { end(c.read(conn, out)) })
	<-ctx.Done()
	conn.Close()
	tasks.Wait()
	c.endSession(context.Cause(ctx))
	return time.Since(began), context.Cause(ctx)
}

// keepAlive sends an init request each period until one is answered, and handshakes from then on.
func (c *Client) keepAlive(ctx context.Context, out *outbox) {
	ticker := time.NewTicker(c.config.Period)
	defer ticker.Stop()
	for {
		var m wire.Message = wire.InitRequest{}
		if _, live := c.Session(); live {
			m = wire.Handshake{}
		}
		frame, _ := c.encode(m) // neither has a field that could be wrong
		if out.put(frame) != nil {
			return
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (c *Client) read(conn net.Conn, out *outbox) error {
	reader := wire.NewReader(conn)
	// Setting a deadline fails only on a closed connection, which the next read reports.
	heard := func() { _ = conn.SetReadDeadline(time.Now().Add(c.patience())) }
	heard()
	for {
		frame, err := reader.Read()
		switch {
		case wire.Skippable(err):
			c.skip(err.Error())
			continue
		case errors.Is(err, os.ErrDeadlineExceeded):
			return fmt.Errorf("the LIS has not answered for %s", c.patience())
		case err != nil:
			return fmt.Errorf("reading from the LIS: %w", err)
		case frame.Line != c.config.Line:
			c.skip(fmt.Sprintf("%s for line %d", wire.Name(frame.Message), frame.Line))
			continue
		}
		if response, ok := frame.Message.(wire.InitResponse); ok {
			heard()
			c.beginSession(out, response.Services)
			continue
		}
		services, live := c.Session()
		switch m := frame.Message; {
		case !live:
			c.skip(wire.Name(m) + " before the init response")
		case m == wire.HandshakeReply{} || m == wire.Handshake{}: // the prose of D.3.1.5 has the request echoed
			heard()
		case !services.Has(wire.ServiceOf(m)):
			c.skip(wire.Name(m) + " of a service that is off")
		default:
			c.dispatch(m)
		}
	}
}

func (c *Client) skip(what string) { c.config.Log.Warn("skipped a frame", "cause", what) }

// beginSession also takes the second answer of a LIS that was slow with the first.
func (c *Client) beginSession(out *outbox, services wire.Services) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.outbox != nil && c.services == services {
		return
	}
	switchedOn := services &^ c.services
	c.outbox, c.services = out, services
	c.publishTables(switchedOn)
	announce(c, c.config.Handlers.SessionUp, services)
}

func (c *Client) endSession(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.outbox != nil {
		c.outbox, c.services = nil, 0
		announce(c, c.config.Handlers.SessionDown, cause)
	}
}
