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

// A socket is bound to one of the ports.
type socket interface {
	address() netip.AddrPort
	close()
}

func bindPort[S socket](p *ports, listen func(netip.AddrPort) (S, error)) (none S, _ error) {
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
		bound, err := listen(netip.AddrPortFrom(p.address, port))
		switch {
		case err == nil && bound.address().Port()%2 == 0:
			p.inUse.Inc()
			return bound, nil
		case err == nil:
			bound.close()
			continue
		case port != 0:
			p.free = append(p.free, port)
		}
		if !portTaken(err) {
			return none, fmt.Errorf("binding an RTP port: %w", err)
		}
	}
	return none, fmt.Errorf("%w in %d-%d", ErrNoPorts, p.first, p.last)
}

func (p *ports) release(bound socket) {
	bound.close()
	p.inUse.Dec()
	if !p.systemPicks() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.free = append(p.free, bound.address().Port())
	}
}

// controlSocket is one that package net looks after.
type controlSocket struct{ *net.UDPConn }

func listenControl(address netip.AddrPort) (controlSocket, error) {
	network := "udp"
	if address.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(address))
	return controlSocket{conn}, err
}

func (s controlSocket) address() netip.AddrPort {
	return unmapped(s.LocalAddr().(*net.UDPAddr).AddrPort())
}

func (s controlSocket) close() { s.Close() }

func unmapped(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}
