package media

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

// ErrNoPorts means that every even port of the range is in use.
var ErrNoPorts = errors.New("no free RTP port")

// Half of the ports that the system picks are even.
const systemAttempts = 64

// ports hands out even UDP ports. The odd ones stay unbound, so a peer's RTCP costs nothing.
type ports struct {
	address     netip.Addr
	first, last uint16
	inUse       prometheus.Gauge

	mu   sync.Mutex
	free []uint16 // longest unused first, so that late packets of an old call die out
}

func newPorts(address netip.Addr, first, last uint16) *ports {
	p := &ports{address: address.Unmap(), first: first, last: last, inUse: prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "crossline_media_ports", Help: "UDP ports bound for RTP and floor control.",
	})}
	for port := max(2, int(first)+int(first%2)); port <= int(last); port += 2 {
		p.free = append(p.free, uint16(port))
	}
	return p
}

func (p *ports) systemPicks() bool { return p.first == 0 && p.last == 0 }

func (p *ports) bind() (*net.UDPConn, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	attempts := len(p.free)
	if p.systemPicks() {
		attempts = systemAttempts
	}
	for range attempts {
		var port uint16
		if !p.systemPicks() {
			port, p.free = p.free[0], p.free[1:]
		}
		conn, err := p.listen(port)
		switch {
		case err == nil && localAddress(conn).Port()%2 == 0:
			p.inUse.Inc()
			return conn, nil
		case err == nil:
			conn.Close()
			continue
		case port != 0:
			p.free = append(p.free, port)
		}
		if !portTaken(err) {
			return nil, fmt.Errorf("binding an RTP port: %w", err)
		}
	}
	return nil, fmt.Errorf("%w in %d-%d", ErrNoPorts, p.first, p.last)
}

func (p *ports) listen(port uint16) (*net.UDPConn, error) {
	network := "udp"
	if p.address.Is4() {
		network = "udp4"
	}
	return net.ListenUDP(network, net.UDPAddrFromAddrPort(netip.AddrPortFrom(p.address, port)))
}

func (p *ports) release(conn *net.UDPConn) {
	conn.Close()
	p.inUse.Dec()
	if !p.systemPicks() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.free = append(p.free, localAddress(conn).Port())
	}
}

func localAddress(conn *net.UDPConn) netip.AddrPort {
	return unmapped(conn.LocalAddr().(*net.UDPAddr).AddrPort())
}

func unmapped(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}
