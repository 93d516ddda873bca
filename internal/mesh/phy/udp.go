package phy

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
)

const (
	maxPeers    = 64
	maxDatagram = 16 << 10
	maxWaiting  = 512 // bursts that the station has not yet taken
	remembered  = 8 * Frames
	sendWait    = Multiframe // waited only while the system's buffer is full
)

// Peer is a station in range.
type Peer struct {
	Address netip.AddrPort
	Loss    float64 // the share of its blocks that we lose, from 0 to 1
}

// UDP is one station's end of a channel between processes. A burst is one datagram to each peer. Collisions
// are judged by the frame numbers that bursts carry and not by when they arrive, so a late process loses nothing.
type UDP struct {
	conn   *net.UDPConn
	faults *faults.Reporter
	peers  atomic.Pointer[map[netip.AddrPort]float64]

	random *rand.Rand
	taken  [remembered]slot
}

type slot struct {
	frequency, cell uint16
	frame           uint32
}

// ListenUDP opens a channel with no peers. The reporter may be nil.
func ListenUDP(address netip.AddrPort, reporter *faults.Reporter) (*UDP, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return nil, fmt.Errorf("opening the emulated channel: %w", err)
	}
	_ = conn.SetReadBuffer(4 << 20) // the system grants what it allows
	_ = conn.SetWriteBuffer(4 << 20)
	if reporter == nil {
		reporter = faults.New("mesh", nil, nil)
	}
	u := &UDP{conn: conn, faults: reporter, random: rand.New(rand.NewPCG(rand.Uint64(), 0))}
	u.peers.Store(new(map[netip.AddrPort]float64))
	return u, nil
}

func plain(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// Address returns where the channel listens.
func (u *UDP) Address() netip.AddrPort { return plain(u.conn.LocalAddr().(*net.UDPAddr).AddrPort()) }

// SetPeers says who is in range: bursts go to them, and are taken only from them. It may be called at any time.
func (u *UDP) SetPeers(peers []Peer) error {
	if len(peers) > maxPeers {
		return fmt.Errorf("%d peers, but at most %d can be in range", len(peers), maxPeers)
	}
	losses := map[netip.AddrPort]float64{}
	for _, p := range peers {
		if !p.Address.IsValid() || p.Address.Port() == 0 || p.Address.Addr().IsUnspecified() {
			return fmt.Errorf("peer %v needs an address and a port", p.Address)
		} else if !(p.Loss >= 0 && p.Loss <= 1) {
			return fmt.Errorf("peer %v has a loss of %v, outside 0 to 1", p.Address, p.Loss)
		}
		losses[plain(p.Address)] = p.Loss
	}
	u.peers.Store(&losses)
	return nil
}

// Close releases a channel that will not be run.
func (u *UDP) Close() error { return u.conn.Close() }

// Run drives the station in real time until the context ends, and then closes the channel.
func (u *UDP) Run(ctx context.Context, station Station) {
	arrivals := make(chan arrival, maxWaiting)
	var reader sync.WaitGroup
	reader.Go(func() { u.read(arrivals) })
	defer reader.Wait()
	defer u.conn.Close()
	ticker := time.NewTicker(FrameTime)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case a := <-arrivals:
			u.deliver(station, a)
		case <-ticker.C:
			// After a stall, what has been heard must count before any timer does.
			for range len(arrivals) {
				u.deliver(station, <-arrivals)
			}
			for _, burst := range station.Transmit(time.Now()) {
				u.send(burst)
			}
		}
	}
}

type arrival struct {
	burst Burst
	loss  float64
}

func (u *UDP) read(arrivals chan<- arrival) {
	for buffer := make([]byte, maxDatagram); ; {
		n, from, err := u.conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			u.faults.Report(0, "receive_failed", zap.Error(err))
			continue
		}
		loss, inRange := (*u.peers.Load())[plain(from)]
		if !inRange {
			u.faults.Report(0, "unknown_peer", zap.Stringer("from", from))
			continue
		}
		burst, err := unmarshal(bytes.Clone(buffer[:n]))
		if err != nil {
			u.faults.Report(0, "malformed_burst", zap.Stringer("from", from))
			continue
		}
		select {
		case arrivals <- arrival{burst, loss}:
		default:
			u.faults.Report(0, "receive_overflow")
		}
	}
}

func (u *UDP) deliver(station Station, a arrival) {
	burst, heard := fade(a.burst, a.loss, u.random)
	if heard && u.take(burst) {
		station.Receive(time.Now(), burst)
	} else if heard {
		u.faults.Report(0, "collision")
	}
}

// take reports whether the burst is the first in its frame. Only later ones are lost, since holding each
// back to see whether another follows would delay them all.
func (u *UDP) take(b Burst) bool {
	if b.Access {
		return true
	}
	this, last := slot{b.Frequency, b.Cell, b.Frame}, &u.taken[b.Frame%remembered]
	first := *last != this
	*last = this
	return first
}

func (u *UDP) send(burst Burst) {
	if !burst.fits() {
		u.faults.Report(0, "over_capacity")
		return
	}
	u.take(burst)
	datagram := marshal(burst)
	_ = u.conn.SetWriteDeadline(time.Now().Add(sendWait)) // it fails only once closed, as the write then does
	for peer := range *u.peers.Load() {
		if _, err := u.conn.WriteToUDPAddrPort(datagram, peer); err != nil {
			u.faults.Report(0, "send_failed", zap.Stringer("to", peer), zap.Error(err))
		}
	}
}
