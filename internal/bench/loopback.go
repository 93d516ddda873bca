package bench

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
)

// privateLoopback returns a random address in 127/8, so that runs side by side share no port. It is
// never in 127.0/16, where a real server may be.
func privateLoopback() netip.Addr {
	octet := func() byte { return byte(1 + rand.IntN(250)) }
	return netip.AddrFrom4([4]byte{127, octet(), octet(), octet()})
}

// freePorts returns distinct ports on a new private address, for a server to listen on.
func freePorts(count int) ([]netip.AddrPort, error) {
	host := privateLoopback()
	ports := make([]netip.AddrPort, count)
	for i := range ports {
		listener, err := net.ListenTCP("tcp4", net.TCPAddrFromAddrPort(netip.AddrPortFrom(host, 0)))
		if err != nil {
			return nil, err
		}
		defer listener.Close()
		ports[i] = listener.Addr().(*net.TCPAddr).AddrPort()
	}
	return ports, nil
}

func listenUDP(host netip.Addr) (*net.UDPConn, error) {
	return net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(host, 0)))
}

func addressOf(socket *net.UDPConn) netip.AddrPort {
	return socket.LocalAddr().(*net.UDPAddr).AddrPort()
}

func accepts(ctx context.Context, address netip.AddrPort) bool {
	connection, err := new(net.Dialer).DialContext(ctx, "tcp4", address.String())
	return err == nil && connection.Close() == nil
}
