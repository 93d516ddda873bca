package switching

import "slices"

// A call with IsGroup set is either the call of one or more talkgroups, or one that a desk made to
// several radios at once.

func (c *call) hasGroups() bool { return len(c.Groups) > 0 }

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
	joiner.group = request.To
	// Two legs to one line would play everything there twice, so the line's own replaces ours.
	var ours *leg
	if i := slices.IndexFunc(present, func(l *leg) bool { return l.dialled && l.seat() == joiner.seat() }); i >= 0 {
		ours = present[i]
	}
	var victims []*leg
	if ours == nil {
		var err error
		if victims, err = s.findChannels(joiner.line, 1, claim); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(victims, func(l *leg) bool { return slices.Contains(present, l) }) {
		return refuse(NoChannel, "%v has no free channel, and is already in the call of group %d", joiner.line, request.To)
	}
	if !slices.ContainsFunc(present, func(l *leg) bool { return l.line != nil || l.joined }) && (joiner.desk != nil || len(present) == 0) {
		if err := s.checkGroupReachable(request.To, joiner.line, claim); err != nil {
			return err
		}
	}
	s.preempt(victims)

	c := s.groupCall(request.To)
	s.activate(c, request.To, request.From, joiner.lineID())
	c.Priority, c.Emergency = max(c.Priority, request.Priority), c.Emergency || request.Emergency
	if ours != nil {
		s.dropFromGroup(ours, Replaced)
	}
	if own := c.legOf(joiner.desk); own != nil {
		own.joined, own.group, own.priority, own.emergency = true, request.To, joiner.priority, joiner.emergency
		joiner.call = c
		s.touch(c)
		return nil
	}
	joiner.answered = true
	s.addLeg(c, joiner)
	delete(c.redials, joiner.seat().key())
	s.reconnectHolder(c)
	joiner.voice.Answered(joiner.id)
	s.signal(joiner, c.floorState())
	return nil
}

// checkGroupReachable refuses a call that nobody could hear.
func (s *Switch) checkGroupReachable(group Number, origin *line, claim rank) error {
	refusal := refuse(Unreachable, "group %d is on no line", group)
	for _, id := range s.reach(group) {
		switch l := s.lines[id]; {
		case l == nil:
		case l == origin:
			return nil
		case l.offering(hasVoice) == nil:
			refusal = l.noVoice()
		default:
			if _, refusal = s.findChannels(l, 1, claim); refusal == nil {
				return nil
			}
		}
	}
	return refusal
}

// activate starts a call on a group that has none, and tries every missing line for it.
func (s *Switch) activate(c *call, to, from Number, origin LineID) {
	if c.ID == 0 {
		c.To, c.Label = to, s.label(to)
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

func (s *Switch) dropFromGroup(l *leg, reason Reason) {
	s.removeLeg(l, reason)
	s.withdraw(l)
	s.reconnectHolder(l.call)
}

func (s *Switch) leaveGroup(l *leg, reason Reason) {
	c := l.call
	ownBroadcast := c.broadcaster == l && c.From == l.number
	if c.broadcaster == l {
		c.broadcaster, c.Broadcast = nil, false
	}
	switch {
	case ownBroadcast && !c.Emergency, c.ID != 0 && !s.stands(c) && s.deserted(c, l):
		s.endCall(c, reason)
	case l.desk != nil && l.standing:
		l.joined, l.priority, l.emergency = false, 0, false // it goes on listening
		s.withdraw(l)
		s.touch(c)
	default:
		// Before the floor passes on, since a new burst calls the missing lines.
		if slices.Contains(s.wanted(c), l.seat()) {
			s.planRedial(l, reason)
		}
		s.dropFromGroup(l, reason)
	}
}

// deserted reports whether a call has no point once a leg has left.
func (s *Switch) deserted(c *call, leaving *leg) bool {
	if !c.hasGroups() {
		waits := func(r *redial) bool { return !r.at.IsZero() }
		return leaving.desk != nil || (len(c.legs) == 2 && !slices.ContainsFunc(inOrder(c.redials), waits))
	}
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
	return leaving.dialled && !leaving.answered && !slices.Contains(s.wanted(c), other.seat())
}
