package quickudp

import (
	"net/netip"
	"os"
	"syscall"
)

// Receive waits for a datagram. An IPv4 source is never mapped to IPv6.
func (c Conn) Receive(buffer []byte) (n int, from netip.AddrPort, err error) {
	var errno syscall.Errno
	err = c.raw.Read(func(fd uintptr) bool {
		n, from, errno = ReceiveFrom(int(fd), buffer)
		return errno != syscall.EAGAIN
	})
	if err == nil && errno != 0 {
		err = os.NewSyscallError("recvfrom", errno)
	}
	return n, from, err
}

// TrySend reports whether the datagram has gone. If not, the ordinary way may wait for room, or say why.
func (c Conn) TrySend(datagram []byte, to netip.AddrPort) (sent bool) {
	if to.Addr().Zone() == "" {
		address := NewAddress(to, c.is4)
		_ = c.raw.Control(func(fd uintptr) { sent = SendTo(int(fd), datagram, &address) == 0 }) // a closed socket sends nothing
	}
	return sent
}
