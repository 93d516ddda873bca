package datalink

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// Timers other than activation times are looked at once in this many frames.
const tickFrames = 8

// subnet is the state RRC_CONNECTED. Leaving drops it whole.
type subnet struct {
	*Link
	id uint8
	membership
	reconfiguration
	neighbourhood
	allocation
	advertising
	detection
	guests    [maxNodes]*guest // by the frame that each has been lent
	unrouted  []signal
	broadcast *bearer

	stale     bool // something that metrics, frames or SIB2 depend on has changed
	announced rrc.SIB2
	unsent    bool // announced has changed since it was last sent
	beaconAt  time.Duration

	offAt time.Duration // not zero while shutting down
	ended string        // the reason, once the node must leave
}

func (l *Link) enter(id uint8, parameters Parameters) *subnet {
	s := &subnet{Link: l, id: id, broadcast: l.newBearer(broadcastBearer), stale: true}
	s.parameters, s.rate, s.rateAt, s.stableAt = parameters, 1, l.now+ratePeriod, l.now+tSubnetStable
	l.search, l.subnet = nil, s
	l.emit(Event{Kind: Joined, Node: id, Serial: l.config.Serial})
	return s
}

func (s *subnet) step(frame int64) *phy.Burst {
	s.activate()
	if s.merge != nil && frame >= s.merge.at && s.offAt == 0 {
		s.ended = ReasonMerge
		return nil
	}
	if frame%tickFrames == 0 {
		s.tick()
	}
	number := uint8(frame % phy.Frames)
	if s.stale && (number == s.id || s.usable(number)) {
		s.refresh()
	}
	if s.ended != "" || number != s.id && !s.usable(number) {
		return nil
	}
	return s.compose(frame)
}

func (s *subnet) tick() {
	if s.offAt != 0 {
		if s.now >= s.offAt {
			s.ended = ReasonShutdown
		}
		return
	}
	s.tickNeighbours()
	s.tickFrames()
	if s.stale {
		s.refresh()
	}
	s.tickMembers()
	s.tickGuests()
	s.tickSignals()
	s.tickChange()
	s.tickDetection()
	s.discardLate(s.broadcast)
}

// refresh works out again all that follows from the neighbours' reports.
func (s *subnet) refresh() {
	s.stale = false
	s.measure()
	s.allocate()
	if report := s.report(); report != s.announced {
		s.announced, s.unsent = report, true
	}
}

func (s *subnet) receive(burst *phy.Burst) {
	if s.offAt != 0 {
		return
	}
	frame := s.clock.unwrap(s.now, int64(burst.Frame))
	p := s.parametersAt(frame)
	ours := p.Frequency == burst.Frequency && p.Cell == burst.Cell && p.Bandwidth == burst.Bandwidth
	switch {
	case len(burst.BCH) == 0 && ours:
		s.hearGuest(burst, frame)
	case len(burst.BCH) == 0 || !ours && !s.detect(burst.Frequency):
	default:
		mib := s.readMIB(burst)
		if mib != nil && ours && s.clock.follow(s.now, frame) {
			s.activate()
			s.hearMember(mib, burst, frame)
		} else if mib != nil {
			s.considerMerge(mib, burst)
		}
	}
}
