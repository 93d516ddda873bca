//go:build !linux

package quickudp

import "net/netip"

// Receive waits for a datagram. An IPv4 source is never mapped to IPv6.
func (c Conn) Receive(buffer []byte) (int, netip.AddrPort, error) {
	n, from, err := c.ReadFromUDPAddrPort(buffer)
	return n, netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), err
}

// TrySend reports whether the datagram has gone. If not, the ordinary way may wait for room, or say why.
func (Conn) TrySend([]byte, netip.AddrPort) bool { return false }
