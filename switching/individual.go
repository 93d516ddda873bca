package switching

import "slices"

// In an individual call the caller's leg is the first.

func (s *Switch) placeIndividual(request CallRequest, caller *leg) error {
	callees, err := s.findCallees(request, caller)
	if err != nil {
		return err
	}
	claim, target := rankOf(request.Priority, request.Emergency), callees[0].line
	needs := map[*line]int{caller.line: 1}
	needs[target]++
	var victims []*leg
	for _, l := range slices.Compact([]*line{caller.line, target}) {
		found, err := s.findChannels(l, needs[l], claim)
		if err != nil {
			return err
		}
		victims = append(victims, found...)
	}
	s.preempt(victims)

	c := newCall(Call{To: request.To, HalfDuplex: request.HalfDuplex, Priority: request.Priority, Emergency: request.Emergency, Broadcast: request.broadcast})
	s.open(c, request.From, caller.lineID())
	s.addLeg(c, caller)
	for _, callee := range callees {
		s.dial(c, callee)
	}
	if target == nil {
		s.ring(c)
	}
	return nil
}

// findCallees returns the legs to dial: one to a radio's line, or one to each desk that a number rings.
func (s *Switch) findCallees(request CallRequest, caller *leg) ([]*leg, error) {
	if s.config.ConsoleNumbers.Contains(request.To) {
		return s.findDesks(request, caller)
	}
	target := s.locate(request.To)
	if target == nil {
		return nil, unknownNumber(request.To)
	}
	if !request.Emergency {
		if err := s.checkPair(request.From, caller.line, request.To, target, MayCall); err != nil {
			return nil, err
		}
	}
	link := target.offering(hasVoice)
	if link == nil {
		return nil, target.noVoice()
	}
	if target == caller.line {
		for _, l := range target.legs {
			if l.dialled && !l.answered && l.call.From == request.From && l.call.To == request.To {
				return nil, refuse(Loop, "%v handed back our call to %d", target, request.To)
			}
		}
	}
	return []*leg{link.newLeg(request.To)}, nil
}

func (s *Switch) findDesks(request CallRequest, caller *leg) ([]*leg, error) {
	desks := s.attendedDesks(request.To, caller.lineID())
	if len(desks) == 0 && request.Emergency {
		desks = slices.Concat(s.attendedDesks(request.To, 0), s.supervisors())
	}
	var legs []*leg
	refusal := refuse(Unreachable, "nobody who may take the call is at console %d", request.To)
	for i, d := range desks {
		ringing := 0
		for _, l := range d.legs {
			if !l.answered {
				ringing++
			}
		}
		switch {
		case d == caller.desk || s.consoles == nil || slices.Index(desks, d) < i:
		case ringing >= maxRingingAtDesk && !request.Emergency:
			refusal = refuse(Busy, "%d calls are already ringing at console %d", maxRingingAtDesk, d.Desk)
		default:
			legs = append(legs, s.deskLeg(d))
		}
	}
	if len(legs) == 0 {
		return nil, refusal
	}
	return legs, nil
}

func (s *Switch) ring(c *call) {
	if c.State == CallDialling {
		c.State = CallRinging
		c.legs[0].voice.Ringing(c.legs[0].id)
		s.touch(c)
	}
}

func (s *Switch) connectIndividual(callee *leg) {
	c, caller := callee.call, callee.call.legs[0]
	for _, other := range slices.Clone(c.legs[1:]) {
		if other != callee {
			s.removeLeg(other, AnsweredElsewhere)
		}
	}
	c.State, c.Answered, c.idleSince, caller.answered = CallActive, s.now, s.now, true
	if !c.HalfDuplex {
		s.connect(caller, caller.number, false)
		s.connect(callee, callee.number, false)
	}
	caller.voice.Answered(caller.id)
	if c.HalfDuplex {
		s.signalAll(c, nil)
	}
}

func (s *Switch) leaveIndividual(l *leg, reason Reason) {
	c := l.call
	if reason == Normal && !l.answered {
		reason = Cancelled
		if l.dialled {
			reason = Declined
		}
	}
	if l.dialled && len(c.legs) > 2 {
		s.removeLeg(l, reason) // the hunt number's other desks ring on
		return
	}
	s.endCall(c, reason)
}
