package quickudp

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Address is the kernel's form of either family. Both have their port in the same place.
type Address unix.RawSockaddrInet6

const addressSize = unsafe.Sizeof(Address{})

// NewAddress converts an address for a socket that is IPv4, or else IPv6 with IPv4 mapped into it.
func NewAddress(address netip.AddrPort, socketIs4 bool) Address {
	a := Address{Family: unix.AF_INET6, Addr: address.Addr().As16()}
	if socketIs4 && address.Addr().Is4() {
		a = Address{Family: unix.AF_INET}
		*a.ip4() = address.Addr().As4()
	}
	*a.port() = [2]byte{byte(address.Port() >> 8), byte(address.Port())}
	return a
}

func (a *Address) ip4() *[4]byte  { return &(*unix.RawSockaddrInet4)(unsafe.Pointer(a)).Addr }
func (a *Address) port() *[2]byte { return (*[2]byte)(unsafe.Pointer(&a.Port)) }

func (a *Address) addrPort() netip.AddrPort {
	ip := netip.AddrFrom4(*a.ip4())
	if a.Family == unix.AF_INET6 {
		if ip = netip.AddrFrom16(a.Addr).Unmap(); a.Scope_id != 0 {
			if link, err := net.InterfaceByIndex(int(a.Scope_id)); err == nil {
				ip = ip.WithZone(link.Name)
			}
		}
	}
	return netip.AddrPortFrom(ip, uint16(a.port()[0])<<8|uint16(a.port()[1]))
}

// Open returns the descriptor of a bound socket that Go's poller does not know, and its address.
func Open(address netip.AddrPort) (fd int, bound netip.AddrPort, errno syscall.Errno) {
	a, size := NewAddress(address, true), uint32(addressSize)
	fd, err := unix.Socket(int(a.Family), unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if errors.As(err, &errno) {
		return -1, address, errno
	}
	if a.Family == unix.AF_INET6 {
		_ = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0) // it is the usual setting already
	}
	if _, _, errno = unix.RawSyscall(unix.SYS_BIND, uintptr(fd), uintptr(unsafe.Pointer(&a)), addressSize); errno == 0 && address.Port() == 0 {
		_, _, errno = unix.RawSyscall(unix.SYS_GETSOCKNAME, uintptr(fd), uintptr(unsafe.Pointer(&a)), uintptr(unsafe.Pointer(&size)))
	}
	if errno != 0 {
		Close(fd)
	}
	return fd, a.addrPort(), errno
}

// Close closes what [Open] returned.
func Close(fd int) { _, _, _ = unix.RawSyscall(unix.SYS_CLOSE, uintptr(fd), 0, 0) }

// SendTo fails with EAGAIN if the socket has no room.
func SendTo(fd int, datagram []byte, to *Address) syscall.Errno {
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(datagram))), uintptr(len(datagram)), 0,
		uintptr(unsafe.Pointer(to)), addressSize)
	return errno
}

// ReceiveFrom fails with EAGAIN if nothing waits.
func ReceiveFrom(fd int, buffer []byte) (int, netip.AddrPort, syscall.Errno) {
	from, size := Address{}, uint32(addressSize)
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(buffer))), uintptr(len(buffer)), 0,
		uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&size)))
	if errno != 0 {
		return 0, netip.AddrPort{}, errno
	}
	return int(n), from.addrPort(), 0
}
