package bench

import (
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A rawSocket is UDP that nothing waits on, so a packet for it wakes nobody. The kernel notes when each arrives.
type rawSocket struct {
	fd      int
	address netip.AddrPort
}

func openRawSocket(host netip.Addr) (*rawSocket, error) {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_DGRAM|syscall.SOCK_NONBLOCK|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	var bound syscall.Sockaddr
	if err = syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_TIMESTAMPNS, 1); err == nil {
		err = syscall.Bind(fd, &syscall.SockaddrInet4{Addr: host.As4()})
	}
	if err == nil {
		bound, err = syscall.Getsockname(fd)
	}
	if err != nil {
		syscall.Close(fd)
		return nil, err
	}
	return &rawSocket{fd, netip.AddrPortFrom(host, uint16(bound.(*syscall.SockaddrInet4).Port))}, nil
}

func (s *rawSocket) close() { syscall.Close(s.fd) }

func (s *rawSocket) send(to netip.AddrPort, datagram []byte) {
	_ = syscall.Sendto(s.fd, datagram, 0, &syscall.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}) // it counts as lost
}

// receive returns nil if nothing waits.
func (s *rawSocket) receive(buffer []byte) (datagram []byte, arrived time.Time) {
	var control struct {
		syscall.Cmsghdr
		syscall.Timespec
	}
	part := syscall.Iovec{Base: &buffer[0]}
	part.SetLen(len(buffer))
	message := syscall.Msghdr{Iov: &part, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&control))}
	message.SetControllen(int(unsafe.Sizeof(control)))
	n, _, errno := syscall.RawSyscall(unix.SYS_RECVMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&message)), 0)
	if errno != 0 {
		return nil, time.Time{}
	}
	return buffer[:n], time.Unix(control.Unix())
}
