package sim

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/crossline-dispatch/crossline/internal/mesh/node"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
)

// RunUDP runs the terminal on a socket until the context ends, and then closes the socket. Running it again
// later is like coming back into range.
func (t *Terminal) RunUDP(ctx context.Context, conn *net.UDPConn) {
	_ = ipv4.NewConn(conn).SetTOS(node.Expedited) // without it speech is merely slower
	// Whatever matters is repeated, so a failure to send needs no handling.
	t.do(func() { t.send = func(to netip.AddrPort, b []byte) { _, _ = conn.WriteToUDPAddrPort(b, to) } })
	var reader sync.WaitGroup
	defer reader.Wait()
	defer conn.Close()
	reader.Go(func() {
		for buffer := make([]byte, talk.MaxDatagram+1); ; {
			size, from, err := conn.ReadFromUDPAddrPort(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err == nil {
				t.receive(time.Now(), netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), buffer[:size])
			}
		}
	})
	ticker := time.NewTicker(tickPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			t.tick(time.Now())
		}
	}
}
