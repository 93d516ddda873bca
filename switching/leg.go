package switching

import (
	"slices"
	"time"
)

// An emergency call to the NOC rings for far longer than others.
const emergencyRing = 10 * time.Minute

type leg struct {
	id     LegID
	call   *call
	line   *line // nil at a desk
	desk   *desk
	voice  Voice
	number Number
	group  Number // through which it is in a group call

	dialled, answered, standing bool
	// joined is true of a caller, and of a desk that does more than monitor.
	joined   bool
	vox      bool
	since    time.Time
	answerBy time.Time

	// What the caller asked for; its floor requests rank at least this high.
	priority  Priority
	emergency bool
	// keyed is the radio that the line's call activity last showed pressing its key.
	keyed Number
	kept  []byte // for a Resumer
}

func (k *Link) newLeg(number Number) *leg {
	return &leg{line: k.line, voice: k.adapter.Voice, number: number, vox: k.adapter.VOX}
}

// FallBackToVOX says that a leg has no floor messages after all, so its radios cannot be stopped.
func (s *Switch) FallBackToVOX(id LegID) {
	s.begin()
	defer s.finish()
	if l := s.legs[id]; l != nil && !l.vox {
		l.vox = true
		s.touch(l.call)
	}
}

func (l *leg) lineID() LineID {
	if l.line == nil {
		return 0
	}
	return l.line.ID
}

// Ring says that the party of a dialled leg is being alerted.
func (s *Switch) Ring(id LegID) {
	s.begin()
	defer s.finish()
	if l := s.legs[id]; l != nil && l.dialled && !l.call.IsGroup {
		s.ring(l.call)
	}
}

// Answer says that a dialled leg has been answered.
func (s *Switch) Answer(id LegID) error {
	s.begin()
	defer s.finish()
	l, err := s.leg(id)
	switch {
	case err != nil:
		return err
	case !l.dialled:
		return refuse(Invalid, "the caller cannot answer its own call")
	case l.answered:
		return nil
	}
	l.answered, l.answerBy = true, time.Time{}
	s.touch(l.call)
	if l.call.IsGroup {
		s.signal(l, l.call.floorState())
	} else {
		s.connectIndividual(l)
	}
	if l.desk != nil {
		s.acknowledgeCall(l.call, l.desk)
	}
	return nil
}

// Hangup ends a leg, or says that dialling it failed. A leg that is already gone is ignored.
func (s *Switch) Hangup(id LegID, reason Reason) {
	s.begin()
	defer s.finish()
	if l := s.legs[id]; l != nil {
		s.hangup(l, reason)
	}
}

func (s *Switch) hangup(l *leg, reason Reason) {
	if l.call.IsGroup {
		s.leaveGroup(l, reason)
	} else {
		s.leaveIndividual(l, reason)
	}
}

func (s *Switch) leg(id LegID) (*leg, error) {
	if l := s.legs[id]; l != nil {
		return l, nil
	}
	return nil, refuse(NotFound, "the call has ended")
}

func (s *Switch) addLeg(c *call, l *leg) {
	l.call, l.since = c, s.now
	c.legs = append(c.legs, l)
	s.legs[l.id] = l
	if l.line != nil {
		l.line.legs[l.id] = l
		s.channelsChanged(l.line)
	} else {
		l.desk.legs[l.id] = l
		s.consoles.Open(l.number, l.id)
	}
	s.note(c, l)
	s.touch(c)
}

// dial adds a leg towards a line or desk.
func (s *Switch) dial(c *call, l *leg) {
	if l.id == 0 {
		l.id = s.NewLeg()
	}
	l.dialled, l.answerBy = true, s.now.Add(s.config.Rules.Ring)
	if c.Emergency && l.desk != nil {
		l.answerBy = s.now.Add(emergencyRing)
	}
	s.addLeg(c, l)
	from := c.From
	if l.standing {
		// The leg outlives the call that happens to be on it, so it is the NOC's.
		from = s.config.ConsoleNumbers.First
	}
	l.voice.Dial(Invitation{
		Leg: l.id, Call: c.ID, From: from, To: l.number, IsGroup: l.group != 0, HalfDuplex: c.HalfDuplex,
		Priority: c.Priority, Emergency: c.Emergency, Standing: l.standing, Broadcast: c.Broadcast && !l.standing,
	})
}

// removeLeg frees what a leg holds, apart from the floor.
func (s *Switch) removeLeg(l *leg, reason Reason) {
	c := l.call
	c.legs = slices.DeleteFunc(c.legs, func(other *leg) bool { return other == l })
	delete(s.legs, l.id)
	if l.line != nil {
		delete(l.line.legs, l.id)
		s.channelsChanged(l.line)
	} else {
		delete(l.desk.legs, l.id)
	}
	if !c.HalfDuplex && l.answered {
		s.config.Router.Disconnect(l.id)
	}
	l.answerBy = time.Time{}
	l.voice.Ended(l.id, reason)
	s.touch(c)
}

// connect lets every other leg hear one. A leg that is still being dialled is included, so that the
// router can hold the first syllable for it.
func (s *Switch) connect(from *leg, talker Number, interrupts bool) {
	c := from.call
	path := Path{From: from.id, To: make([]LegID, 0, len(c.legs)-1), Call: c.ID, Group: from.group, Talker: talker, Record: c.Recorded, Interrupts: interrupts}
	for _, l := range c.legs {
		if l != from {
			path.To = append(path.To, l.id)
		}
	}
	s.config.Router.Connect(path)
}
