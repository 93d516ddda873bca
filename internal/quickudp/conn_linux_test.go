package quickudp

import (
	"errors"
	"net"
	"net/netip"
	"testing"
)

func TestADatagramGoesAndComesBackInEachFamily(t *testing.T) {
	for _, c := range [][2]string{{"127.0.0.1", "127.0.0.2"}, {"", "127.0.0.2"}, {"", "::1"}, {"::1", "::1"}} {
		far, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(c[1])})
		if err != nil && c[1] == "::1" {
			continue // the machine has no IPv6
		}
		plain, _ := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(c[0])})
		conn, buffer := New(plain), make([]byte, 16)
		to := netip.AddrPortFrom(netip.MustParseAddr(c[1]), far.LocalAddr().(*net.UDPAddr).AddrPort().Port())
		if !conn.TrySend([]byte("ping"), to) {
			t.Fatalf("%q: not sent", c)
		}
		n, source, _ := far.ReadFromUDPAddrPort(buffer)
		_, _ = far.WriteToUDPAddrPort(append(buffer[:n], '!'), source)
		if n, from, err := conn.Receive(buffer); string(buffer[:n]) != "ping!" || from != to {
			t.Errorf("%q: got %q from %v, %v", c, buffer[:n], from, err)
		}
		far.Close()
		conn.Close()
		if _, _, err := conn.Receive(buffer); !errors.Is(err, net.ErrClosed) || conn.TrySend(nil, to) {
			t.Errorf("%q: after closing, %v", c, err)
		}
	}
}
