// Package quota shares a limited number of places among network addresses, so that one address cannot take them all.
package quota

import (
	"net"
	"net/netip"
	"sync"
)

// Quota is safe for concurrent use.
type Quota struct {
	total, each int

	mu    sync.Mutex
	taken int
	by    map[netip.Addr]int
}

// New returns a quota of so many places, of which an address may have so many.
func New(total, each int) *Quota { return &Quota{total: total, each: each, by: map[netip.Addr]int{}} }

// Take returns a function that gives the place back, or nil if there is none. Calling it twice is harmless.
func (q *Quota) Take(addr netip.Addr) (release func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.taken >= q.total || q.by[addr] >= q.each {
		return nil
	}
	q.taken++
	q.by[addr]++
	return sync.OnceFunc(func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.taken--
		if q.by[addr]--; q.by[addr] == 0 {
			delete(q.by, addr)
		}
	})
}

// Source returns the address in "host:port", or the zero one.
func Source(hostPort string) netip.Addr {
	parsed, _ := netip.ParseAddrPort(hostPort)
	return parsed.Addr().Unmap()
}

// Limit returns a listener that gives each connection for which there is no place a farewell, closes it and reports it.
func (q *Quota) Limit(inner net.Listener, farewell string, refused func(netip.Addr)) net.Listener {
	return listener{inner, q, []byte(farewell), refused}
}

type listener struct {
	net.Listener
	quota    *Quota
	farewell []byte
	refused  func(netip.Addr)
}

func (l listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		source := Source(accepted.RemoteAddr().String())
		if release := l.quota.Take(source); release != nil {
			return conn{accepted, release}, nil
		}
		l.refused(source)
		_, _ = accepted.Write(l.farewell) // a new socket has room for it
		accepted.Close()
	}
}

type conn struct {
	net.Conn
	release func()
}

func (c conn) Close() error {
	c.release()
	return c.Conn.Close()
}
