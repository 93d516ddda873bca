// Package sim is a narrowband modem on a TCP port, with simulated handsets on the air behind it.
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/narrowband/air"
	"github.com/crossline-dispatch/crossline/internal/narrowband/modem"
	"github.com/crossline-dispatch/crossline/internal/narrowband/node"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	defaultRange   = 1000
	metresInDegree = 111_320
)

// Config describes the scene.
type Config struct {
	// Handsets is the gateway's list, in the same order. Each starts switched on, beside the modem.
	Handsets []uint32
	Modem    wire.Place
	// Range is in metres, and 1,000 if zero. Links are stable up to four fifths of it.
	Range float64
	// Loss is the fraction of bursts that any link loses.
	Loss float64
	// Speed is how many times faster than life time passes while a host is connected; 1 if zero.
	// The simulator waits for the host's answer to each slot, so no speed loses a burst.
	Speed float64
	Seed  uint64
}

// Sim and its handsets are safe for concurrent use.
type Sim struct {
	config Config

	mu       sync.Mutex
	channel  *air.Channel
	antenna  antenna
	handsets []*Handset
}

// antenna is the modem's place on the channel.
type antenna struct {
	coming [modem.Lead][]byte
	heard  wire.Reception
}

func (a *antenna) Transmit(slot int64) []byte            { return a.coming[slot%modem.Lead] }
func (a *antenna) Receive(_ int64, heard wire.Reception) { a.heard = heard }

// New returns a scene in which no time passes until Serve.
func New(config Config) (*Sim, error) {
	if err := node.Roster(config.Handsets).Check(); err != nil {
		return nil, err
	}
	if valid := config.Modem.Valid() && config.Range >= 0 && config.Speed >= 0 && config.Loss >= 0 && config.Loss <= 1; !valid {
		return nil, errors.New("the modem must be on the globe, range and speed not negative, and loss from 0 to 1")
	}
	if config.Range == 0 {
		config.Range = defaultRange
	}
	if config.Speed == 0 {
		config.Speed = 1
	}
	s := &Sim{config: config, channel: air.New(len(config.Handsets)+1, config.Seed)}
	s.channel.Stations[0] = &s.antenna
	for i, number := range config.Handsets {
		s.handsets = append(s.handsets, &Handset{sim: s, index: i + 1, number: number})
	}
	for _, h := range s.handsets {
		h.moveTo(config.Modem)
		h.Switch(true)
	}
	return s, nil
}

// Handset returns the handset with this number, or nil.
func (s *Sim) Handset(number uint32) *Handset {
	for _, h := range s.handsets {
		if h.number == number {
			return h
		}
	}
	return nil
}

// Serve runs the scene, and the modem for the latest host to connect, until the context ends or the
// listener fails. It closes the listener. It may be called again after it has returned.
func (s *Sim) Serve(ctx context.Context, listener net.Listener) error {
	running, stop := context.WithCancelCause(ctx)
	hosts := make(chan net.Conn)
	var accepting sync.WaitGroup
	accepting.Go(func() { stop(accept(running, listener, hosts)) })
	for host := s.play(running, nil, hosts); running.Err() == nil || host != nil; {
		host = s.play(running, host, hosts)
	}
	listener.Close()
	accepting.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("the simulated modem: %w", context.Cause(running))
}

func accept(ctx context.Context, listener net.Listener, hosts chan<- net.Conn) error {
	for {
		host, err := listener.Accept()
		if err != nil {
			return err
		}
		select {
		case hosts <- host:
		case <-ctx.Done():
			host.Close()
		}
	}
}

// play runs slots with one host, or none, and returns the next.
func (s *Sim) play(ctx context.Context, host net.Conn, hosts <-chan net.Conn) net.Conn {
	var conn *modem.Conn
	pace := wire.Slot
	if host != nil {
		conn, pace = modem.New(host), time.Duration(float64(wire.Slot)/s.config.Speed)
		defer host.Close()
		defer context.AfterFunc(ctx, func() { host.Close() })()
	}
	for due := time.Now(); ; {
		// A short stall is made up for, so that coarse timers do not cap the speed.
		if due = due.Add(pace); time.Since(due) > time.Second {
			due = time.Now()
		}
		select {
		case <-ctx.Done():
			return nil
		case next := <-hosts:
			return next
		case <-time.After(time.Until(due)):
		}
		slot, heard := s.step()
		if conn == nil {
			continue
		}
		burst, err := conn.Report(uint32(slot), heard)
		if err != nil {
			return nil
		}
		s.antenna.coming[slot%modem.Lead] = burst
	}
}

func (s *Sim) step() (slot int64, heard wire.Reception) {
	s.mu.Lock()
	defer s.mu.Unlock()
	slot, s.antenna.heard = s.channel.Slot, wire.Reception{}
	s.channel.Step()
	s.antenna.coming[slot%modem.Lead] = nil
	for _, h := range s.handsets {
		h.collect()
	}
	return slot, s.antenna.heard
}

func (s *Sim) link(a, b wire.Place) air.Link {
	east := (a.Longitude - b.Longitude) * math.Cos(a.Latitude*math.Pi/180)
	return air.AtDistance(metresInDegree*math.Hypot(a.Latitude-b.Latitude, east)/s.config.Range, s.config.Loss)
}
