package probe

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

const maxWaitingFrames = 256 // beyond it, TCP holds the peer back

// arrival is a frame, or the error that ends a connection.
type arrival struct {
	conn  net.Conn
	at    time.Time
	bytes []byte
	err   error
}

// rival is a connection that came during a session. It waits a period, which shows whether the
// LSSS has abandoned the older one or is using both.
type rival struct {
	conn   net.Conn
	decide <-chan time.Time
	came   time.Time
}

func (p *probe) accept(listener net.Listener) error {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		select {
		case p.accepted <- conn:
		case <-p.finished:
			return conn.Close()
		}
	}
}

func host(conn net.Conn) string {
	name, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	return name
}

func (p *probe) admit(conn net.Conn) {
	switch {
	case p.peer != "" && host(conn) != p.peer:
		p.note(checkOneSession, "connections from %s were closed, since %s is under test", host(conn), p.peer)
		conn.Close()
	case !p.session.live() || p.session.silent:
		p.adopt(conn)
	case p.rival == nil:
		p.rival = &rival{conn, time.After(p.onePeriod()), time.Now()}
	default:
		conn.Close()
	}
}

func (p *probe) judgeRival() {
	if p.session.lastHandshake.After(p.rival.came) {
		p.fail(checkOneSession, nil, "a second connection, while handshakes went on in the first")
		p.dismissRival()
		return
	}
	p.sessionLost("it abandoned the connection for a new one")
	p.hangUp()
}

func (p *probe) dismissRival() {
	if p.rival != nil {
		p.rival.conn.Close()
		p.rival = nil
	}
}

func (p *probe) adopt(conn net.Conn) {
	p.dismissRival()
	p.sessionLost("it made a new connection")
	p.hangUp()
	p.conn, p.connected = conn, true
	p.tasks.Go(func() {
		frames := newStream(conn, shortestPeriod+p.options.Tolerance)
		for {
			bytes, err := frames.next()
			select {
			case p.arrivals <- arrival{conn, time.Now(), bytes, err}:
			case <-p.finished:
				return
			}
			if err != nil {
				return
			}
		}
	})
}

// hangUp ends the connection and its session without blaming the LSSS. A waiting rival takes over.
func (p *probe) hangUp() {
	p.endSession()
	if p.conn != nil {
		p.conn.Close()
		p.conn = nil
	}
	if waiting := p.rival; waiting != nil {
		p.rival = nil
		p.adopt(waiting.conn)
	}
}

func (p *probe) receive(a arrival) {
	if a.conn != p.conn {
		return
	}
	if a.err == nil {
		p.inspect(frame{bytes: a.bytes, at: a.at})
		return
	}
	if fault, ok := errors.AsType[*streamFault](a.err); ok {
		p.fail(fault.check, fault.bytes, "%s", fault.came)
		// An LSSS that cannot frame its first message would do no better on another connection.
		p.gone = p.gone || p.peer == ""
	} else {
		p.sessionLost("it closed the connection")
	}
	p.hangUp()
}

func (p *probe) encode(m wire.Message) []byte {
	bytes, err := wire.Encode(wire.Frame{Line: p.line, Message: m})
	if err != nil {
		panic(fmt.Sprintf("probe: a message made of valid options and decoded values: %v", err))
	}
	return bytes
}

func (p *probe) send(m wire.Message) { p.write(p.encode(m)) }

// write pauses between the pieces, so that the peer reads each by itself.
func (p *probe) write(pieces ...[]byte) {
	for i, piece := range pieces {
		if p.conn == nil {
			return
		}
		if i > 0 {
			time.Sleep(min(p.period/20, 100*time.Millisecond))
		}
		_ = p.conn.SetWriteDeadline(time.Now().Add(p.onePeriod())) // a failure shows in the write
		if _, err := p.conn.Write(piece); err != nil {
			p.sessionLost("it closed the connection or stopped reading")
			p.hangUp()
		}
	}
}
