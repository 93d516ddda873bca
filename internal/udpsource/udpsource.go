// Package udpsource decides whether a datagram came from the address in a peer's SDP.
package udpsource

import "net/netip"

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// Matches allows for a peer on this machine that is bound to every address, as baresip is: the
// system sends its datagrams from 127.0.0.1, whichever loopback address its SDP names.
func Matches(peer, source netip.AddrPort, anyPort bool) bool {
	ip, samePort := source.Addr().Unmap(), source.Port() == peer.Port()
	if ip == peer.Addr() {
		return samePort || anyPort
	}
	return samePort && peer.Addr().IsLoopback() && ip == localhost
}
