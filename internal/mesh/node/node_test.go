package node

import (
	"bytes"
	"context"
	"encoding/hex"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A pipe stands in for the TAP device, so that this needs no rights.
func TestTheBridgeCarriesFrames(t *testing.T) {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	host := testenv.Loopback(t)
	at := func(i int) netip.AddrPort { return netip.AddrPortFrom(host, uint16(7600+i)) }
	var runners [2]*Runner
	var ports [2]net.Conn
	for i := range runners {
		runner, err := Listen(datalink.DefaultConfig(uint32(i+1)), at(i), []phy.Peer{{Address: at(1 - i)}})
		if err != nil {
			t.Fatal(err)
		}
		var device net.Conn
		runners[i] = runner
		device, ports[i] = net.Pipe()
		running.Go(func() { runner.Run(ctx) })
		running.Go(func() {
			if err := runner.Bridge(ctx, device, faults.New("mesh", nil, nil)); err != nil {
				t.Error(err)
			}
		})
	}
	to := MACOf(2)
	testenv.Eventually(t, "there is a route", func() (found bool) {
		runners[0].Do(func(_ time.Time, n *Node) { _, found = n.Route(to) })
		return found
	})
	frame := slices.Concat(to[:], []byte{2, 9, 9, 9, 9, 9}, bytes.Repeat([]byte{7}, 1502))
	for _, written := range [][]byte{{1, 2, 3}, frame} {
		if _, err := ports[0].Write(written); err != nil {
			t.Fatal(err)
		}
	}
	got := make([]byte, 2000)
	_ = ports[1].SetReadDeadline(time.Now().Add(testenv.Patience))
	if size, err := ports[1].Read(got); err != nil || !bytes.Equal(got[:size], frame) {
		t.Errorf("got %d bytes and %v", size, err)
	}
}

func FuzzSocket(f *testing.F) {
	n, err := New(time.Unix(0, 0), datalink.DefaultConfig(1))
	if err != nil {
		f.Fatal(err)
	}
	socket := NewSocket(n, netip.MustParseAddrPort("10.42.0.1:7500"))
	// Ethernet's padding follows the two bytes.
	udp, _ := hex.DecodeString("02010a2a0001020000000009080045b8001e00004000401100000a2a00020a2a000104d21d4c000a00006869000000")
	if from, payload := socket.Take(time.Unix(0, 0), udp); from.String() != "10.42.0.2:1234" || string(payload) != "hi" {
		f.Errorf("got %q from %v", payload, from)
	}
	arp, _ := hex.DecodeString("ffffffffffff020000000009080600010800060400010200000000090a2a00020000000000000a2a0001")
	f.Add(udp)
	f.Add(arp)
	f.Fuzz(func(t *testing.T, frame []byte) {
		if _, payload := socket.Take(time.Unix(0, 0), frame); !bytes.Contains(frame, payload) {
			t.Errorf("%x came out of %x", payload, frame)
		}
	})
}
