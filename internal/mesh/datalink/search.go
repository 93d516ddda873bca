package datalink

import (
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const (
	dwell        = 3 * phy.Multiframe // on each frequency
	deploySpread = 2 * time.Second    // so that nodes switched on together do not all deploy
	joinTime     = time.Second        // about what one hop of joining takes
	fullWait     = 5 * time.Second    // before asking a full subnet again
)

// search is the state RRC_DISCONNECTED (6.2.2).
type search struct {
	*Link
	frequencies []uint16 // the first is the one that the radio is tuned to
	retuneAt    time.Duration
	deployAt    time.Duration
	retryAt     time.Duration

	occupied  map[uint16]bool          // frequencies on which any subnet was heard
	fullUntil map[uint16]time.Duration // frequencies whose subnet had no room
	access    *access
}

func (l *Link) startSearch(first uint16, patience time.Duration) {
	others := slices.DeleteFunc(slices.Clone(l.config.Frequencies), func(f uint16) bool { return f == first })
	s := &search{Link: l, frequencies: append([]uint16{first}, others...), retuneAt: l.now + dwell,
		occupied: map[uint16]bool{}, fullUntil: map[uint16]time.Duration{}}
	s.postponeDeployment(patience)
	l.search = s
}

func (s *search) postponeDeployment(patience time.Duration) {
	round := patience + time.Duration(len(s.frequencies))*dwell
	s.deployAt = max(s.deployAt, s.within(round, round+deploySpread))
}

func (s *search) step(frame int64) *phy.Burst {
	if s.access != nil {
		return s.stepAccess(frame)
	}
	if s.now >= s.retuneAt {
		s.frequencies, s.retuneAt = append(s.frequencies[1:], s.frequencies[0]), s.now+dwell
	}
	if s.now >= s.deployAt {
		s.deploy()
	}
	return nil
}

// deploy is 6.2.2.2. It prefers a quiet frequency, and never takes that of a full subnet of its own network,
// where every frame is some member's fixed one.
func (s *search) deploy() {
	choices := slices.DeleteFunc(slices.Clone(s.config.Frequencies), func(f uint16) bool { return s.now < s.fullUntil[f] })
	if len(choices) == 0 {
		s.postponeDeployment(fullWait)
		return
	}
	frequency := choices[max(0, slices.IndexFunc(choices, func(f uint16) bool { return !s.occupied[f] }))]
	s.clock.set(s.now, s.random.Int64N(clockFrames))
	n := s.enter(uint8(s.random.IntN(maxNodes)), Parameters{Frequency: frequency, Bandwidth: s.config.Bandwidth, Cell: uint16(s.random.IntN(rrc.MaxCell + 1))})
	n.master = s.config.Serial
	n.seat(n.id, n.master)
}

func (s *search) receive(burst *phy.Burst) {
	if s.access != nil {
		s.hearHost(burst)
		return
	}
	if burst.Frequency != s.frequencies[0] || len(burst.BCH) == 0 {
		return
	}
	s.occupied[burst.Frequency] = true
	mib := s.readMIB(burst)
	if mib == nil || s.now < s.fullUntil[burst.Frequency] {
		return
	}
	report := s.findSIB2(mib, burst)
	if report == nil {
		return
	}
	s.postponeDeployment(0)
	// A master with our own serial is ourselves before a restart, and nobody can join until it is replaced.
	if s.now >= s.retryAt && !report.Leaving && report.Master != s.config.Serial && report.Serial != s.config.Serial {
		s.clock.set(s.now, int64(report.Cycle)*cycleFrames+int64(mib.FrameNumber))
		s.access = &access{
			parameters: Parameters{Frequency: burst.Frequency, Bandwidth: burst.Bandwidth, Cell: burst.Cell},
			host:       report, silentAt: s.now + tOffline,
		}
	}
}
