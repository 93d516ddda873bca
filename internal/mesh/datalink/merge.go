package datalink

import (
	"cmp"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// detection is the search for other subnets of the same network (6.2.7.2, 6.2.7.3).
type detection struct {
	stableAt  time.Duration // T_SubnetStable
	measuring int           // an index into the frequencies
	moveOnAt  time.Duration
	reading   bool // T_BgRead is running, and ends at moveOnAt
	merge     *merge
}

// merge is a decision to leave for another subnet.
type merge struct {
	cell, frequency uint16
	at              int64
}

func (s *subnet) tickDetection() {
	if s.now >= s.moveOnAt {
		s.measuring, s.moveOnAt, s.reading = (s.measuring+1)%len(s.config.Frequencies), s.now+dwell, false
	}
}

// detect reports whether another subnet's burst is heard. One on our own frequency needs no measuring, and
// cannot wait for T_SubnetStable, since the two subnets' frames collide.
func (s *subnet) detect(frequency uint16) bool {
	if frequency == s.parameters.Frequency {
		return true
	}
	if s.now < s.stableAt || frequency != s.config.Frequencies[s.measuring] {
		return false
	}
	if !s.reading {
		s.reading, s.moveOnAt = true, s.now+tBgRead
	}
	return true
}

func (s *subnet) considerMerge(mib *rrc.MIB, burst *phy.Burst) {
	size := s.size()
	if s.merge != nil || size > int(mib.Nodes) || size+int(mib.Nodes) > maxNodes || burst.Cell == s.deafCell && s.now < s.deafUntil {
		return
	}
	if master, _ := s.idOf(s.master); !s.members[master].reachable() {
		return // the decision could not reach the others
	}
	// SIB2 shows whether the other is itself about to leave, or is our own subnet heard very late.
	report := s.findSIB2(mib, burst)
	if report == nil || report.Leaving || report.Master == s.master {
		return
	}
	if cmp.Or(cmp.Compare(size, int(mib.Nodes)), cmp.Compare(s.parameters.Cell, burst.Cell),
		cmp.Compare(s.parameters.Frequency, burst.Frequency), cmp.Compare(s.master, report.Master)) < 0 {
		s.merge, s.stale = &merge{burst.Cell, burst.Frequency, s.frame() + s.floodFrames()}, true
	}
}

// learnMerge keeps the earliest of several decisions, so that all members leave together.
func (s *subnet) learnMerge(report *rrc.SIB2) {
	if !report.Leaving || !report.LeaveAt.Present {
		return
	}
	if at := s.frameOf(report.LeaveAt.Value); s.merge == nil || at < s.merge.at {
		s.merge = &merge{report.Cell, report.Frequency, at}
	}
}
