package switching

import (
	"slices"
	"time"
)

const (
	firstRedial = time.Second
	lastRedial  = 30 * time.Second
	// Looking for a free channel costs no signalling, so it can be frequent.
	channelPoll = 250 * time.Millisecond
)

// seat is a place in a group call that takes one leg: a group on one of its lines, or a radio.
type seat struct {
	line   *line
	number Number
}

type seatKey uint64

func (at seat) key() seatKey {
	if at.line == nil {
		return 0
	}
	return seatKey(at.line.ID)<<32 | seatKey(at.number)
}

func (l *leg) seat() seat {
	if l.group == 0 {
		return seat{l.line, l.number}
	}
	return seat{l.line, l.group}
}

// redial is why a seat is empty, and when to try it again.
type redial struct {
	seat
	reason Reason
	at     time.Time // zero: for a group, at the next burst or when the line's link comes up
	pause  time.Duration
	now    bool
}

func (s *Switch) wanted(c *call) []seat {
	seats := slices.Clone(c.radios)
	for _, group := range c.Groups {
		for _, l := range s.groupLines(group) {
			seats = append(seats, seat{l, group})
		}
	}
	return seats
}

func (c *call) fills(at seat) bool {
	return slices.ContainsFunc(c.legs, func(l *leg) bool { return l.seat() == at })
}

// dialMissing calls each empty seat that is due a try. It gives late entry.
func (s *Switch) dialMissing(c *call) {
	if s.resuming || (c.ID == 0 && !s.stands(c)) {
		return
	}
	wanted := s.wanted(c)
	c.crosses = len(wanted) > 1
	for _, at := range wanted {
		// A call whose rank has just risen must not wait for the next look at the channels.
		if r := c.redials[at.key()]; !c.fills(at) && (r == nil || r.now || r.reason == NoChannel || s.due(r.at)) {
			s.dialSeat(c, at, r != nil && !r.now)
		}
	}
}

func (s *Switch) dialSeat(c *call, at seat, retry bool) {
	link := at.line.offering(hasVoice)
	switch {
	case link == nil:
		s.missing(c, at, NoService, time.Time{})
		return
	case !link.status.Up && (retry || c.ID == 0):
		s.missing(c, at, Unreachable, time.Time{})
		return
	}
	victims, err := s.findChannels(at.line, 1, c.rank())
	if err != nil {
		s.missing(c, at, NoChannel, s.now.Add(channelPoll))
		return
	}
	s.preempt(victims)
	if r := c.redials[at.key()]; r != nil {
		r.at, r.now = time.Time{}, false
	}
	l := link.newLeg(at.number)
	if c.hasGroups() {
		l.group, l.standing = at.number, s.stands(c)
	}
	s.dial(c, l)
	s.reconnectHolder(c)
}

func (s *Switch) missing(c *call, at seat, reason Reason, retryAt time.Time) *redial {
	r := c.redials[at.key()]
	if r == nil {
		r = &redial{seat: at}
		c.redials[at.key()] = r
	}
	if r.reason != reason {
		s.touch(c)
	}
	r.reason, r.at, r.now = reason, retryAt, false
	c.noteLine(at.line.ID)
	return r
}

// redialNow tries a line that has come up in every group that lacks it.
func (s *Switch) redialNow(l *line) {
	for _, c := range s.groupCalls() {
		for _, r := range c.redials {
			if r.line == l && r.reason != Normal {
				r.now = true
				s.touch(c)
			}
		}
	}
}

// recallForBurst brings back the lines that hung up by their own hang time or were down.
func (c *call) recallForBurst() {
	for _, r := range c.redials {
		r.now = r.now || r.at.IsZero()
	}
}

func (s *Switch) planRedial(l *leg, reason Reason) {
	c := l.call
	if slices.ContainsFunc(c.legs, func(other *leg) bool { return other != l && other.seat() == l.seat() }) {
		return
	}
	r := s.missing(c, l.seat(), reason, time.Time{})
	switch {
	case reason == Preempted:
		r.at = s.now.Add(channelPoll)
	case !c.hasGroups(): // a radio that refused or hung up is left in peace
	case s.stands(c) && !l.dialled:
		r.now = true
	case s.stands(c) || reason != Normal:
		if l.answered && s.now.Sub(l.since) > lastRedial {
			r.pause = 0
		}
		r.pause = min(max(2*r.pause, firstRedial), lastRedial)
		r.at = s.now.Add(r.pause)
	}
}

func (c *call) unreached() (list []Unreached) {
	for _, r := range inOrder(c.redials) {
		if !c.fills(r.seat) {
			list = append(list, Unreached{r.line.ID, r.number, r.reason})
		}
	}
	return list
}
