//go:build !portable

package media

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// More than a socket's buffer holds, unless it is being flooded.
const settleDatagrams = 512

func portTaken(err error) bool { return errors.Is(err, syscall.EADDRINUSE) }

// rtpSocket is unknown to Go's own poller, which would wake a goroutine for each packet. It never blocks,
// so its system calls need not tell the scheduler.
type rtpSocket struct {
	local  netip.AddrPort
	poller *poller
	in     *receiver

	mu sync.Mutex // held while reading
	fd int        // -1 once closed
}

func (r *readers) listen(address netip.AddrPort, in *receiver) (_ *rtpSocket, err error) {
	s := &rtpSocket{in: in}
	if s.poller, err = r.next(); err != nil {
		return nil, err
	}
	if !address.Addr().IsValid() || address.Addr() == netip.IPv6Unspecified() {
		if err = s.bind(netip.AddrPortFrom(netip.IPv6Unspecified(), address.Port())); errors.Is(err, syscall.EAFNOSUPPORT) {
			err = s.bind(netip.AddrPortFrom(netip.IPv4Unspecified(), address.Port()))
		}
	} else {
		err = s.bind(address)
	}
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: "udp", Addr: net.UDPAddrFromAddrPort(address), Err: err}
	}
	if err := s.poller.add(s); err != nil {
		unix.Close(s.fd)
		return nil, err
	}
	return s, nil
}

func (s *rtpSocket) bind(address netip.AddrPort) (err error) {
	s.local = address
	raw := s.rawAddress(address)
	if s.fd, err = unix.Socket(int(raw.Family), unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return os.NewSyscallError("socket", err)
	}
	if raw.Family == unix.AF_INET6 {
		_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0) // it is the usual setting already
	}
	size := uint32(unsafe.Sizeof(*raw))
	_, _, errno := unix.RawSyscall(unix.SYS_BIND, uintptr(s.fd), uintptr(unsafe.Pointer(raw)), uintptr(size))
	if errno == 0 && address.Port() == 0 {
		_, _, errno = unix.RawSyscall(unix.SYS_GETSOCKNAME, uintptr(s.fd), uintptr(unsafe.Pointer(raw)), uintptr(unsafe.Pointer(&size)))
		s.local = addressOf(raw)
	}
	if errno != 0 {
		unix.Close(s.fd)
		return os.NewSyscallError("bind", errno)
	}
	return nil
}

// rawAddress is in the socket's family. Either kind fits the larger one, and has its port in the same place.
func (s *rtpSocket) rawAddress(address netip.AddrPort) *unix.RawSockaddrInet6 {
	raw := &unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: address.Addr().As16()}
	if s.local.Addr().Is4() && address.Addr().Is4() {
		*raw = unix.RawSockaddrInet6{Family: unix.AF_INET}
		(*unix.RawSockaddrInet4)(unsafe.Pointer(raw)).Addr = address.Addr().As4()
	}
	*(*[2]byte)(unsafe.Pointer(&raw.Port)) = [2]byte{byte(address.Port() >> 8), byte(address.Port())}
	return raw
}

func addressOf(raw *unix.RawSockaddrInet6) netip.AddrPort {
	ip, port := netip.AddrFrom16(raw.Addr).Unmap(), (*[2]byte)(unsafe.Pointer(&raw.Port))
	if raw.Family == unix.AF_INET {
		ip = netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(raw)).Addr)
	}
	return netip.AddrPortFrom(ip, uint16(port[0])<<8|uint16(port[1]))
}

func (s *rtpSocket) address() netip.AddrPort { return s.local }

// transmitter returns a function that sends a datagram to one address, or fails if the socket has no room
// for it. It must not be called once close has been.
func (s *rtpSocket) transmitter(to netip.AddrPort) func([]byte) error {
	fd, raw := uintptr(s.fd), *s.rawAddress(to)
	return func(datagram []byte) error {
		_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(datagram))), uintptr(len(datagram)), 0,
			uintptr(unsafe.Pointer(&raw)), unsafe.Sizeof(raw))
		if errno != 0 {
			return errno
		}
		return nil
	}
}

// readOne hands on one datagram, and reports whether there was one.
func (s *rtpSocket) readOne(buffer *[maxDatagram]byte, now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fd < 0 {
		return false
	}
	var from unix.RawSockaddrInet6
	size := uint32(unsafe.Sizeof(from))
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(s.fd), uintptr(unsafe.Pointer(buffer)), maxDatagram, 0,
		uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&size)))
	if errno == 0 {
		s.in.receive(buffer[:n], addressOf(&from), now)
	} else if errno != unix.EAGAIN {
		s.in.failed(errno)
	}
	return errno == 0
}

// catchUp returns once all that the socket holds now has been handed on.
func (s *rtpSocket) catchUp() {
	buffer := new([maxDatagram]byte)
	for i := 0; i < settleDatagrams && s.readOne(buffer, time.Now()); i++ {
	}
}

// close returns once nothing more will be handed on.
func (s *rtpSocket) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.poller.remove(s)
	unix.Close(s.fd)
	s.fd = -1
}
