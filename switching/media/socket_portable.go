//go:build !linux || portable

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
	// The marker is lost only if the socket is flooded.
	settleLimit = time.Second
	errorPause  = 20 * time.Millisecond
)

// readers has nothing to keep, since each socket has a goroutine of its own.
type readers struct{}

func (*readers) stop() {}

type rtpSocket struct {
	controlSocket
	marker []byte
	marked chan struct{}
	done   chan struct{}
	mu     sync.Mutex // one marker at a time
}

func (*readers) listen(address netip.AddrPort, stream *Stream) (*rtpSocket, error) {
	conn, err := listenControl(address)
	if err != nil {
		return nil, err
	}
	s := &rtpSocket{controlSocket: conn, marker: []byte(rand.Text()), marked: make(chan struct{}, 1), done: make(chan struct{})}
	go s.read(&stream.receiver)
	return s, nil
}

func (s *rtpSocket) read(in *receiver) {
	defer close(s.done)
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := s.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			in.failed(err)
			time.Sleep(errorPause)
		case bytes.Equal(buffer[:n], s.marker):
			select {
			case s.marked <- struct{}{}:
			default:
			}
		default:
			in.receive(buffer[:n], unmapped(from), time.Now())
		}
	}
}

// catchUp returns once all that the socket holds now has been handed on. It finds that moment by
// sending the socket a marker, which queues behind the rest.
func (s *rtpSocket) catchUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.marked: // of a wait that was given up
	default:
	}
	self := s.address()
	if self.Addr().IsUnspecified() {
		self = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), self.Port())
	}
	if s.transmitter(self)(s.marker) != nil {
		return
	}
	select {
	case <-s.marked:
	case <-s.done:
	case <-time.After(settleLimit):
	}
}

// close returns once nothing more will be handed on.
func (s *rtpSocket) close() {
	s.Close()
	<-s.done
}
