package datalink

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// Parameters is what all the nodes of a subnet have in common.
type Parameters struct {
	Frequency uint16 // in units of 100 kHz
	Bandwidth phy.Bandwidth
	Cell      uint16
	Secondary rrc.Optional[rrc.Carrier] // kept and passed on, but not sent on
}

func (p Parameters) after(c rrc.Change) Parameters {
	p.Frequency, p.Cell = c.Frequency.Or(p.Frequency), c.Cell.Or(p.Cell)
	p.Bandwidth = phy.Bandwidth(c.Bandwidth.Or(uint8(p.Bandwidth)))
	if old := p.Secondary.Value; c.SecondaryFrequency.Present || c.SecondaryBandwidth.Present || c.SecondaryCell.Present {
		p.Secondary = rrc.Some(rrc.Carrier{
			Cell: c.SecondaryCell.Or(old.Cell), Frequency: c.SecondaryFrequency.Or(old.Frequency), Bandwidth: c.SecondaryBandwidth.Or(old.Bandwidth),
		})
	}
	return p
}

const maxWanted = 8

// reconfiguration is 6.2.6.
type reconfiguration struct {
	parameters Parameters
	previous   Parameters // until the frame changedAt
	changedAt  int64
	pending    rrc.Optional[rrc.Change] // announced, for the frame pendingAt
	pendingAt  int64
	wanted     []rrc.Change // at the master, which announces one at a time

	asked      *rrc.Change
	askedUntil time.Duration
}

// ChangeParameters asks for the whole subnet to change at a moment that the master picks. The event Changed
// follows when it does, or ChangeFailed if the master has not announced it in 10.24 s.
func (l *Link) ChangeParameters(change rrc.Change) error {
	change.At = rrc.Optional[rrc.ActiveTime]{}
	request := &rrc.Reconfiguration{Change: change}
	if _, err := rrc.EncodeDCCH(request); err != nil {
		return err
	} else if err := l.needSubnet(); err != nil {
		return err
	}
	switch s := l.subnet; {
	case change == rrc.Change{}:
		return errors.New("the change names no parameter")
	case change.Frequency.Present && !slices.Contains(l.config.Frequencies, change.Frequency.Value):
		return fmt.Errorf("%v MHz is not in the list of frequencies, so a node that restarts would not find the subnet", float64(change.Frequency.Value)/10)
	case s.asked != nil:
		return errors.New("an earlier change is still waiting for the master")
	default:
		s.asked, s.askedUntil = &change, l.now+tParaChg
		s.signal(s.master, request)
		return nil
	}
}

func (s *subnet) want(change rrc.Change) {
	if len(s.wanted) < maxWanted {
		s.wanted = append(s.wanted, change)
	} else {
		s.fault("queue_full")
	}
}

func (s *subnet) tickChange() {
	if len(s.wanted) > 0 && !s.isMaster() {
		s.wanted = nil
	} else if len(s.wanted) > 0 && !s.pending.Present {
		change := s.wanted[0]
		change.At, s.wanted = rrc.Some(activeTime(s.frame()+s.floodFrames()+2*phy.Frames)), s.wanted[1:]
		s.schedule(change)
	}
	if s.asked != nil && s.now >= s.askedUntil {
		s.failChange()
	}
}

func (s *subnet) failChange() {
	s.asked = nil
	s.fault("change_failed")
	s.emit(Event{Kind: ChangeFailed})
}

func (s *subnet) learnChange(report *rrc.SIB2) {
	if change := report.Change.Value; change.At.Present && report.Master == s.master {
		if at := s.frameOf(change.At.Value); at > max(s.pendingAt, s.frame()) {
			s.schedule(change)
		}
	}
}

func (s *subnet) schedule(change rrc.Change) {
	s.pending, s.pendingAt, s.stale = rrc.Some(change), s.frameOf(change.At.Value), true
	if next := s.parameters.after(change); s.asked != nil && next.after(*s.asked) == next {
		s.asked = nil
	}
}

// parametersAt lets a burst that is early or late around a change be recognised.
func (s *subnet) parametersAt(frame int64) Parameters {
	switch {
	case s.pending.Present && frame >= s.pendingAt:
		return s.parameters.after(s.pending.Value)
	case frame < s.changedAt && frame >= s.changedAt-maxClockSkew:
		return s.previous
	}
	return s.parameters
}

func (s *subnet) activate() {
	if !s.pending.Present || s.frame() < s.pendingAt {
		return
	}
	s.previous, s.parameters, s.changedAt = s.parameters, s.parameters.after(s.pending.Value), s.pendingAt
	s.pending, s.stale = rrc.Optional[rrc.Change]{}, true
	s.emit(Event{Kind: Changed})
}
