// Package quickudp sends and receives datagrams by system calls that cannot block, and so need not tell Go's
// scheduler. On Linux an ordinary call wakes the runtime's monitor thread, which costs more than the call.
package quickudp

import (
	"net"
	"syscall"
)

// Conn adds the quick way to a socket. On other systems it is the ordinary way.
type Conn struct {
	*net.UDPConn
	raw syscall.RawConn
	is4 bool
}

// New wraps an open socket.
func New(conn *net.UDPConn) Conn {
	raw, _ := conn.SyscallConn() // it fails only for a nil socket
	return Conn{conn, raw, conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Is4()}
}
