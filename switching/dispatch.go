package switching

import "slices"

// DispatchRequest is a desk's call to one or more targets.
type DispatchRequest struct {
	Targets []Target
	// HalfDuplex matters only for a single radio or desk; every other call is.
	HalfDuplex bool
	Broadcast  bool // nobody else may talk, except in an emergency
	Priority   Priority
	Emergency  bool
}

// DispatchCall places an attended desk's call, and goes ahead with whomever it can reach. Each group has
// a call of its own, so groups do not hear each other, and several radios share one. It is an error
// only if nobody is reached.
func (s *Switch) DispatchCall(op Operator, order DispatchRequest) ([]Call, []Missed, error) {
	s.begin()
	defer s.finish()
	d, err := s.attendedDesk(op)
	if err != nil {
		return nil, nil, err
	}
	calls, left, err := s.dispatch(d, order)
	if err == nil && len(calls) == 0 {
		err = nobodyReached(left)
	}
	if err != nil {
		return nil, nil, err
	}
	views := make([]Call, len(calls))
	for i, c := range calls {
		views[i] = c.view()
	}
	return views, left, nil
}

func (s *Switch) dispatch(d *desk, order DispatchRequest) ([]*call, []Missed, error) {
	r, err := s.resolve(d.Operator, order.Targets)
	if err != nil {
		return nil, nil, err
	}
	var calls []*call
	var radios []seat
	for _, to := range r.numbers {
		_, isGroup := s.group(to)
		err := s.checkCommand(d.Operator, to, order.Emergency || (s.groups[to] != nil && s.groups[to].Emergency))
		switch {
		case err != nil:
		case len(r.numbers) > 1 && !isGroup && !s.config.ConsoleNumbers.Contains(to):
			radios = append(radios, seat{s.locate(to), to})
		default:
			var c *call
			if c, err = s.callOne(d, order, to, len(r.numbers) > 1); err == nil && !slices.Contains(calls, c) {
				calls = append(calls, c)
			}
		}
		if err != nil {
			r.missed = append(r.missed, missed(s.describe(to), to, err))
		}
	}
	if len(radios) > 0 {
		calls = append(calls, s.callRadios(d, order, radios))
	}
	s.settle()
	for _, c := range calls {
		r.missed = append(r.missed, s.missedIn(c)...)
		if c.IsGroup && !c.hasGroups() && len(c.legs) == 1 {
			s.endCall(c, NoChannel)
		}
	}
	// A later call may also have pre-empted an earlier one.
	return slices.DeleteFunc(calls, func(c *call) bool { return c.ID == 0 }), r.missed, nil
}

// DeskFloor is a floor that a desk was granted or has queued for.
type DeskFloor struct {
	Call     ID
	Position int // zero when it is granted
	// Unconfirmed are the lines on which a barge-in cannot stop a radio.
	Unconfirmed []LineID
}

// Talk presses for an attended desk in some of its calls, and in groups, whose calls it starts or
// joins. It is an error only if every floor is denied.
func (s *Switch) Talk(op Operator, ids []ID, groups []Number, request FloorRequest) ([]DeskFloor, []Missed, error) {
	s.begin()
	defer s.finish()
	d, err := s.attendedDesk(op)
	if err != nil {
		return nil, nil, err
	}
	order := DispatchRequest{Priority: request.Priority}
	for _, group := range groups {
		if _, isGroup := s.group(group); !isGroup {
			return nil, nil, refuse(UnknownNumber, "%d is not a group", group)
		}
		order.Targets = append(order.Targets, Target{Number: group})
	}
	calls, left, err := s.dispatch(d, order)
	if err != nil {
		return nil, nil, err
	}
	for _, id := range distinct(ids) {
		if c := s.calls[id]; c == nil || c.legOf(d) == nil {
			left = append(left, missed("call "+id.String(), 0, notInCall(d.Desk, id)))
		} else if !slices.Contains(calls, c) {
			calls = append(calls, c)
		}
	}
	var floors []DeskFloor
	for _, c := range calls {
		answer, err := s.request(c.legOf(d), request)
		if answer.Event == FloorDenied {
			err = &Refusal{answer.Reason, answer.Detail}
		}
		if err != nil {
			left = append(left, missed(s.describe(c.To), c.To, err))
			continue
		}
		floor := DeskFloor{Call: c.ID, Position: answer.Position}
		for _, l := range c.legs {
			if l.vox && answer.Talker.BargeIn {
				floor.Unconfirmed = distinct(append(floor.Unconfirmed, l.line.ID))
			}
		}
		floors = append(floors, floor)
	}
	if len(floors) == 0 {
		return nil, nil, nobodyReached(left)
	}
	return floors, left, nil
}

func (s *Switch) callOne(d *desk, order DispatchRequest, to Number, amongOthers bool) (*call, error) {
	// The answer to an emergency ranks as one, but raises no new alert.
	answers := s.findEmergency(to, true)
	request := CallRequest{
		From: d.Desk, To: to, Priority: order.Priority, Emergency: order.Emergency || answers,
		HalfDuplex: order.HalfDuplex || order.Broadcast || amongOthers, broadcast: order.Broadcast,
	}
	if len(d.legs) >= maxLegsAtDesk && !request.Emergency {
		return nil, refuse(Overloaded, "desk %d already has %d calls", d.Desk, maxLegsAtDesk)
	}
	if c := s.groups[to]; order.Broadcast && c != nil && c.broadcaster != nil && c.broadcaster.desk != d {
		return nil, refuse(Busy, "desk %d is already broadcasting to group %d", c.broadcaster.number, to)
	}
	raised := false
	if c := s.groups[to]; c != nil && c.legOf(d) != nil {
		raised = c.legOf(d).emergency
	}
	caller := s.deskLeg(d)
	c, err := s.place(request, caller)
	if err != nil {
		return nil, err
	}
	own := c.legOf(d)
	// An answering desk's ordinary press must not cut off the radio in trouble.
	own.emergency = order.Emergency || raised
	if order.Broadcast {
		c.broadcaster, c.Broadcast = own, true
	}
	if answers && !c.IsGroup {
		s.acknowledgeCall(c, d)
	}
	if order.Emergency && !answers {
		s.raise(Emergency{From: d.Desk, To: to, Call: c.ID})
	}
	return c, nil
}

// callRadios starts one half-duplex call with a leg to each radio.
func (s *Switch) callRadios(d *desk, order DispatchRequest, radios []seat) *call {
	c := newCall(Call{IsGroup: true, HalfDuplex: true, Priority: order.Priority, Emergency: order.Emergency, Broadcast: order.Broadcast})
	c.radios = radios
	s.activate(c, 0, d.Desk, 0)
	caller := s.deskLeg(d)
	caller.answered, caller.priority, caller.emergency = true, order.Priority, order.Emergency
	s.addLeg(c, caller)
	s.signal(caller, c.floorState())
	if order.Broadcast {
		c.broadcaster = caller
	}
	if order.Emergency {
		s.raise(Emergency{From: d.Desk, Call: c.ID})
	}
	return c
}

// DispatchMessage sends a desk's text or status to each target as a message of its own, and goes ahead with
// whomever it can reach. The submission's From and To are ignored.
func (s *Switch) DispatchMessage(op Operator, targets []Target, submission Submission) ([]Message, []Missed, error) {
	s.begin()
	defer s.finish()
	if err := s.checkDesk(op.Desk, op.User); err != nil {
		return nil, nil, err
	}
	r, err := s.resolve(op, targets)
	if err != nil {
		return nil, nil, err
	}
	for _, to := range r.numbers {
		if p := s.patches[to]; p != nil {
			for _, group := range p.Groups {
				r.addNumber(group)
			}
		}
	}
	var sent []Message
	for _, to := range r.numbers {
		if s.patches[to] != nil {
			continue
		}
		submission.From, submission.To, submission.WantsReceipts = op.Desk, to, false
		var message Message
		// Answering a radio that has written to the NOC needs no incident.
		err := s.checkCommand(op, to, s.replyUntil[to].After(s.now))
		if err == nil {
			message, err = s.send(submission, nil)
		}
		if err != nil {
			r.missed = append(r.missed, missed(s.describe(to), to, err))
		} else {
			sent = append(sent, message)
		}
	}
	if len(sent) == 0 {
		return nil, nil, nobodyReached(r.missed)
	}
	return sent, r.missed, nil
}
