//go:build !portable

package media

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/crossline-dispatch/crossline/internal/quickudp"
)

// More than a socket's buffer holds, unless it is being flooded.
const settleDatagrams = 512

func portTaken(err error) bool { return errors.Is(err, syscall.EADDRINUSE) }

// rtpSocket is unknown to Go's own poller, which would wake a goroutine for each packet.
type rtpSocket struct {
	local  netip.AddrPort
	poller *poller
	stream *Stream

	mu sync.Mutex // held while reading
	fd int        // -1 once closed
}

func (r *readers) listen(address netip.AddrPort, stream *Stream) (_ *rtpSocket, err error) {
	s := &rtpSocket{stream: stream}
	if s.poller, err = r.next(); err != nil {
		return nil, err
	}
	var errno syscall.Errno
	s.fd, s.local, errno = quickudp.Open(netip.AddrPortFrom(cmp.Or(address.Addr(), netip.IPv6Unspecified()), address.Port()))
	if errno == syscall.EAFNOSUPPORT && !address.Addr().IsValid() {
		s.fd, s.local, errno = quickudp.Open(netip.AddrPortFrom(netip.IPv4Unspecified(), address.Port()))
	}
	if errno != 0 {
		return nil, &net.OpError{Op: "listen", Net: "udp", Addr: net.UDPAddrFromAddrPort(address), Err: errno}
	}
	if err := s.poller.add(s); err != nil {
		quickudp.Close(s.fd)
		return nil, err
	}
	return s, nil
}

func (s *rtpSocket) address() netip.AddrPort { return s.local }

// transmitter returns a function that sends a datagram to one address, or fails if the socket has no room
// for it. It must not be called once close has been.
func (s *rtpSocket) transmitter(to netip.AddrPort) func([]byte) error {
	fd, address := s.fd, quickudp.NewAddress(to, s.local.Addr().Is4())
	return func(datagram []byte) error {
		if errno := quickudp.SendTo(fd, datagram, &address); errno != 0 {
			return errno
		}
		return nil
	}
}

// readOne hands on one datagram, and reports whether there was one. The caller holds the lock.
func (s *rtpSocket) readOne(buffer *[maxDatagram]byte, now time.Time) bool {
	if s.fd < 0 {
		return false
	}
	s.stream.expectPacket()
	n, from, errno := quickudp.ReceiveFrom(s.fd, buffer[:])
	if errno == 0 {
		s.stream.receiver.receive(buffer[:n], from, now)
	} else if errno != syscall.EAGAIN {
		s.stream.receiver.failed(errno)
	}
	return errno == 0
}

// catchUp returns once all that the socket holds now has been handed on.
func (s *rtpSocket) catchUp() {
	room := takeScratch()
	defer room.giveBack()
	s.mu.Lock()
	defer s.mu.Unlock()
	for range settleDatagrams {
		if !s.readOne(&room.datagram, time.Now()) {
			return
		}
	}
}

// close returns once nothing more will be handed on.
func (s *rtpSocket) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.poller.remove(s)
	quickudp.Close(s.fd)
	s.fd = -1
}
