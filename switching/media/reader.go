package media

import (
	"bytes"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// More than Ethernet carries, so a datagram that fills the buffer was cut short.
	maxDatagram = 1501
	// The marker is lost only if the socket is flooded.
	settleLimit = time.Second
	errorPause  = 20 * time.Millisecond
)

// reader hands the datagrams of one socket to its stream.
type reader struct {
	conn   *net.UDPConn
	marker []byte
	marked chan struct{}
	done   chan struct{}
	mu     sync.Mutex // one marker at a time
}

func startReader(conn *net.UDPConn, receive func([]byte, netip.AddrPort, time.Time), failed func(error)) *reader {
	r := &reader{conn: conn, marker: []byte(rand.Text()), marked: make(chan struct{}, 1), done: make(chan struct{})}
	go func() {
		defer close(r.done)
		buffer := make([]byte, maxDatagram)
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			switch {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				failed(err)
				time.Sleep(errorPause)
			case bytes.Equal(buffer[:n], r.marker):
				select {
				case r.marked <- struct{}{}:
				default:
				}
			default:
				receive(buffer[:n], unmapped(from), time.Now())
			}
		}
	}()
	return r
}

// catchUp returns once all that the socket holds now has been handed on. It finds that moment by
// sending the socket a marker, which queues behind the rest.
func (r *reader) catchUp() {
	r.mu.Lock()
	defer r.mu.Unlock()
	select {
	case <-r.marked: // of a wait that was given up
	default:
	}
	self := localAddress(r.conn)
	if self.Addr().IsUnspecified() {
		self = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), self.Port())
	}
	if transmitter(r.conn, self)(r.marker) != nil {
		return
	}
	select {
	case <-r.marked:
	case <-r.done:
	case <-time.After(settleLimit):
	}
}
