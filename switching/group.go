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

// redial is why a line is missing from a group, and when to try it again.
type redial struct {
	line   *line
	reason Reason
	at     time.Time // zero: at the next burst, or when the line's link comes up
	pause  time.Duration
	now    bool
}

func (s *Switch) groupCall(group Number) *call {
	c := s.groups[group]
	if c == nil {
		c = newCall(Call{To: group, Group: true, HalfDuplex: true})
		c.redials = map[LineID]*redial{}
		s.groups[group] = c
	}
	return c
}

func (s *Switch) joinGroup(request CallRequest, joiner *leg) error {
	if !request.Emergency {
		if err := s.checkGroupRight(request.From, joiner.line, request.To, MayCall); err != nil {
			return err
		}
	}
	claim := rankOf(request.Priority, request.Emergency)
	var present []*leg
	if c := s.groups[request.To]; c != nil {
		present, claim = c.legs, max(claim, c.rank())
	}
	if len(present) >= maxLegsInGroup {
		return refuse(Overloaded, "group %d already has %d parties", request.To, maxLegsInGroup)
	}
	if joiner.desk != nil && slices.ContainsFunc(present, func(l *leg) bool { return l.desk == joiner.desk }) {
		return refuse(Invalid, "console %d is already in the call of group %d", joiner.number, request.To)
	}
	// Two legs to one line would play everything there twice, so the line's own replaces ours.
	ours := slices.IndexFunc(present, func(l *leg) bool { return l.dialled && l.line == joiner.line })
	var victims []*leg
	if ours < 0 {
		var err error
		if victims, err = s.findChannels(joiner.line, 1, claim); err != nil {
			return err
		}
	}
	if len(present) == 0 {
		if err := s.checkGroupReachable(request.To, joiner.line, claim); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(victims, func(l *leg) bool { return l.call.To == request.To }) {
		return refuse(NoChannel, "%v has no free channel, and is already in the call of group %d", joiner.line, request.To)
	}
	s.preempt(victims)

	c := s.groupCall(request.To)
	s.activate(c, request.From, joiner.lineID())
	c.Priority, c.Emergency = max(c.Priority, request.Priority), c.Emergency || request.Emergency
	if ours >= 0 {
		s.dropFromGroup(present[ours], Replaced)
	}
	joiner.answered = true
	s.addLeg(c, joiner)
	delete(c.redials, joiner.lineID())
	s.reconnectHolder(c)
	joiner.voice.Answered(joiner.id)
	s.signal(joiner, c.floorState())
	s.dialMissing(c)
	return nil
}

// checkGroupReachable refuses a call that nobody could hear.
func (s *Switch) checkGroupReachable(group Number, origin *line, claim rank) error {
	refusal := refuse(Unreachable, "group %d is on no line", group)
	for _, l := range s.groupLines(group) {
		if l == origin {
			return nil
		}
		if l.offering(hasVoice) == nil {
			refusal = refuse(NoService, "%v carries no voice", l)
		} else if _, refusal = s.findChannels(l, 1, claim); refusal == nil {
			return nil
		}
	}
	return refusal
}

func (s *Switch) groupLines(group Number) []*line {
	var lines []*line
	for _, id := range s.directory.Groups[group].Lines {
		if l := s.lines[id]; l != nil {
			lines = append(lines, l)
		}
	}
	return lines
}

// activate starts a call on a group that has none, and tries every missing line for it.
func (s *Switch) activate(c *call, from Number, origin LineID) {
	if c.ID == 0 {
		s.open(c, from, origin)
		c.State, c.Answered = CallActive, s.now
		for _, r := range c.redials {
			r.now = true
		}
	}
	if c.floor.holder == nil {
		c.idleSince = s.now
	}
}

func (s *Switch) stands(c *call) bool { return !s.closed && s.directory.Groups[c.To].Ready }

func (c *call) reaches(l *line) bool {
	return slices.ContainsFunc(c.legs, func(other *leg) bool { return other.line == l })
}

// dialMissing calls each of a group's lines that has no leg and is due a try. It gives late entry.
func (s *Switch) dialMissing(c *call) {
	if c.ID == 0 && !s.stands(c) {
		return
	}
	for _, l := range s.groupLines(c.To) {
		if r := c.redials[l.ID]; !c.reaches(l) && (r == nil || r.now || s.due(r.at)) {
			s.dialGroupLine(c, l, r != nil && !r.now)
		}
	}
}

func (s *Switch) dialGroupLine(c *call, l *line, retry bool) {
	link := l.offering(hasVoice)
	switch {
	case link == nil:
		s.missing(c, l, NoService, time.Time{})
		return
	case !link.status.Up && (retry || c.ID == 0):
		s.missing(c, l, Unreachable, time.Time{})
		return
	}
	victims, err := s.findChannels(l, 1, c.rank())
	if err != nil {
		s.missing(c, l, NoChannel, s.now.Add(channelPoll))
		return
	}
	s.preempt(victims)
	if r := c.redials[l.ID]; r != nil {
		r.at, r.now = time.Time{}, false
	}
	s.dial(c, &leg{line: l, voice: link.adapter.Voice, number: c.To, standing: s.stands(c)})
	s.reconnectHolder(c)
}

func (s *Switch) missing(c *call, l *line, reason Reason, retryAt time.Time) *redial {
	r := c.redials[l.ID]
	if r == nil {
		r = &redial{line: l}
		c.redials[l.ID] = r
	}
	if r.reason != reason {
		s.touch(c)
	}
	r.reason, r.at, r.now = reason, retryAt, false
	return r
}

// redialNow tries a line that has come up in every group that lacks it.
func (s *Switch) redialNow(l *line) {
	for _, c := range inOrder(s.groups) {
		if r := c.redials[l.ID]; r != nil && r.reason != Normal {
			r.now = true
			s.touch(c)
		}
	}
}

// recallForBurst brings back the lines that hung up by their own hang time or were down.
func (c *call) recallForBurst() {
	for _, r := range c.redials {
		r.now = r.now || r.at.IsZero()
	}
}

func (s *Switch) dropFromGroup(l *leg, reason Reason) {
	s.removeLeg(l, reason)
	s.withdraw(l)
	s.reconnectHolder(l.call)
}

func (s *Switch) leaveGroup(l *leg, reason Reason) {
	c := l.call
	if c.ID != 0 && !s.stands(c) && s.deserted(c, l) {
		s.endCall(c, reason)
		return
	}
	// Before the floor passes on, since a new burst calls the missing lines.
	if l.line != nil && slices.Contains(s.groupLines(c.To), l.line) {
		s.planRedial(l, reason)
	}
	s.dropFromGroup(l, reason)
}

// deserted reports whether a call has no point once a leg has left.
func (s *Switch) deserted(c *call, leaving *leg) bool {
	if len(c.legs) != 2 {
		return len(c.legs) < 2
	}
	other := c.legs[0]
	if other == leaving {
		other = c.legs[1]
	}
	if other.dialled {
		return !leaving.dialled || leaving.answered
	}
	// A caller from outside the group must not talk on, believing that somebody hears.
	return leaving.dialled && !leaving.answered && !slices.Contains(s.groupLines(c.To), other.line)
}

func (s *Switch) planRedial(l *leg, reason Reason) {
	c := l.call
	others := slices.ContainsFunc(c.legs, func(other *leg) bool { return other != l && other.line == l.line })
	if others {
		return
	}
	r := s.missing(c, l.line, reason, time.Time{})
	switch {
	case reason == Preempted:
		r.at = s.now.Add(channelPoll)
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

// followDirectory applies a change of a group's lines or readiness to its legs.
func (s *Switch) followDirectory(c *call) {
	s.touch(c)
	lines := s.groupLines(c.To)
	for id, r := range c.redials {
		if !slices.Contains(lines, r.line) {
			delete(c.redials, id)
		}
	}
	for _, l := range slices.Clone(c.legs) {
		l.standing = l.dialled && s.stands(c)
		if l.dialled && (!slices.Contains(lines, l.line) || (c.ID == 0 && !l.standing)) {
			s.dropFromGroup(l, Normal)
		}
	}
	if _, listed := s.directory.Groups[c.To]; !listed {
		s.endCall(c, UnknownNumber)
	}
}

func (s *Switch) forgetIfUnused(c *call) {
	if c.ID == 0 && !s.stands(c) && s.groups[c.To] == c {
		clear(c.redials)
		delete(s.groups, c.To)
	}
}
