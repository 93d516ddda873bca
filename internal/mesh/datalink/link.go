// Package datalink is the data link layer of the broadband mesh, YJ/T 42.3. A Link does no I/O and reads no
// clock: a channel from package phy drives it. See docs/mesh-datalink.md.
package datalink

import (
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/pdcp"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const maxNodes = rrc.MaxNodes

// Link is one node's data link layer, and a phy.Station. It is not safe for concurrent use.
type Link struct {
	config      Config
	networkCode uint16
	random      *rand.Rand
	started     time.Time
	now         time.Duration // since the start; timers are deadlines on this scale
	clock       clock
	events      []Event

	// The state: RRC_DISCONNECTED, RRC_CONNECTED or, with neither, switched off.
	search *search
	subnet *subnet

	// A cell that did not answer our random access is not worth leaving a subnet for.
	deafCell  uint16
	deafUntil time.Duration
}

// New returns a node that has just been switched on, and is searching.
func New(now time.Time, config Config) (*Link, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	if config.Faults == nil {
		config.Faults = faults.New("mesh", nil, nil)
	}
	config.Frequencies = slices.Clone(config.Frequencies)
	l := &Link{
		config: config, started: now, networkCode: pdcp.NetworkCode(config.Keys.Network, config.Keys.Stream),
		random: rand.New(rand.NewPCG(config.Seed, uint64(config.Serial))),
	}
	l.startSearch(config.Frequencies[0], 0)
	return l, nil
}

// Transmit runs the timers, and returns the bursts of the frames that have begun since the last call.
// If it is called late, it makes up for as much as one multiframe.
func (l *Link) Transmit(now time.Time) (bursts []phy.Burst) {
	l.now = max(l.now, now.Sub(l.started))
	l.clock.done = max(l.clock.done, l.frame()-phy.Frames)
	for l.clock.done < l.frame() {
		l.clock.done++
		var burst *phy.Burst
		if l.search != nil {
			burst = l.search.step(l.clock.done)
		} else if l.subnet != nil {
			burst = l.subnet.step(l.clock.done)
			l.leaveIfEnded()
		}
		if burst != nil {
			bursts = append(bursts, *burst)
		}
	}
	return bursts
}

// Receive takes a burst from the channel.
func (l *Link) Receive(now time.Time, burst phy.Burst) {
	l.now = max(l.now, now.Sub(l.started))
	if l.search != nil {
		l.search.receive(&burst)
	} else if l.subnet != nil {
		l.subnet.receive(&burst)
		l.leaveIfEnded()
	}
}

// leaveIfEnded drops all that belongs to a subnet (6.2.3.2), once none of its procedures is half done.
func (l *Link) leaveIfEnded() {
	s := l.subnet
	if s.ended == "" {
		return
	}
	for _, p := range s.peers {
		if p != nil {
			s.dropPeer(p)
		}
	}
	if s.asked != nil {
		s.failChange()
	}
	l.subnet = nil
	l.emit(Event{Kind: Left, Node: s.id, Serial: l.config.Serial, Reason: s.ended})
	switch s.ended {
	case ReasonShutdown:
	case ReasonMerge:
		// The other subnet comes to us one join at a time, and deploying meanwhile would only hold it up.
		l.startSearch(s.merge.frequency, time.Duration(s.size())*joinTime)
	default:
		l.fault("subnet_lost", zap.String("cause", s.ended))
		l.startSearch(s.parameters.Frequency, 0)
	}
}

func (l *Link) frame() int64 { return l.clock.frame(l.now) }

func (l *Link) fault(reason string, fields ...zap.Field) {
	l.config.Faults.Report(l.config.Line, reason, fields...)
}

// within returns a deadline at a random time between two distances from now.
func (l *Link) within(least, most time.Duration) time.Duration {
	return l.now + least + time.Duration(l.random.Int64N(int64(most-least)))
}
