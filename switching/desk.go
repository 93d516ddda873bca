package switching

import (
	"slices"
	"time"
)

// A console that reconnects within this time keeps its calls.
const deskGrace = 10 * time.Second

// Hunt is a console number that rings several desks.
type Hunt struct {
	Number Number
	Desks  []Number
}

// DeskStatus says who is at a desk.
type DeskStatus struct {
	Number Number
	User   string // empty when unattended
}

// desk exists while it is attended, and for the grace time after.
type desk struct {
	Operator
	attending int
	legs      map[LegID]*leg
	grace     timer
}

// deskVoice gives a desk's leg the shape of a line's. Consoles learn the rest from events.
type deskVoice struct{ Consoles }

func (deskVoice) Dial(Invitation) {}
func (deskVoice) Ringing(LegID)   {}
func (deskVoice) Answered(LegID)  {}

// AttachConsoles sets the adapter that carries the legs of every desk.
func (s *Switch) AttachConsoles(consoles Consoles) {
	s.begin()
	defer s.finish()
	s.consoles = consoles
}

// CheckDesk returns a refusal unless the number is a desk that the user may take.
func (s *Switch) CheckDesk(number Number, user string) error {
	s.begin()
	defer s.finish()
	return s.checkDesk(number, user)
}

func (s *Switch) checkDesk(number Number, user string) error {
	if !s.config.ConsoleNumbers.Contains(number) {
		return refuse(UnknownNumber, "%d is not among the console numbers %v", number, s.config.ConsoleNumbers)
	}
	if _, ok := s.hunts[number]; ok {
		return refuse(Invalid, "%d is a hunt number, not a desk", number)
	}
	if d := s.desks[number]; d != nil && d.attending > 0 && d.User != user {
		return refuse(Busy, "%s is at desk %d", d.User, number)
	}
	return nil
}

// Attend says that an operator's console is following its desk, which then rings, takes messages and
// monitors. One user may attend a desk several times over; each needs its [Switch.Leave].
func (s *Switch) Attend(op Operator) error {
	s.begin()
	defer s.finish()
	if err := s.checkDesk(op.Desk, op.User); err != nil {
		return err
	}
	if d := s.desks[op.Desk]; d != nil && d.User != op.User {
		d.wake(s) // the last user's calls are not the next one's
	}
	d := s.desks[op.Desk]
	if d == nil {
		d = &desk{Operator: op, legs: map[LegID]*leg{}}
		d.grace.owner = d
		s.desks[op.Desk] = d
		s.groupsChanged = true
	}
	d.Operator = op
	if d.attending++; d.attending == 1 {
		s.timers.set(&d.grace, time.Time{})
		s.emit(DeskStatus{op.Desk, op.User})
		s.deliverHeldToDesks()
	}
	return nil
}

// Leave undoes one [Switch.Attend]. An unattended desk loses the floor at once, and its calls and
// standing legs a little later.
func (s *Switch) Leave(number Number) {
	s.begin()
	defer s.finish()
	d := s.desks[number]
	if d == nil || d.attending == 0 {
		return
	}
	if d.attending--; d.attending > 0 {
		return
	}
	s.emit(DeskStatus{Number: number})
	for _, l := range inOrder(d.legs) {
		s.withdraw(l)
	}
	s.timers.set(&d.grace, s.now.Add(deskGrace))
}

func (d *desk) wake(s *Switch) {
	for _, l := range inOrder(d.legs) {
		if s.legs[l.id] == nil {
			continue
		}
		if l.joined {
			s.fault(0, Lost, "a desk was left unattended in call "+l.call.ID.String())
		}
		if l.standing = false; l.joined {
			s.hangup(l, Lost)
		} else {
			s.dropFromGroup(l, Normal)
		}
	}
	s.timers.set(&d.grace, time.Time{})
	delete(s.desks, d.Desk)
	s.groupsChanged = true
}

func (s *Switch) attendedDesk(op Operator) (*desk, error) {
	d := s.desks[op.Desk]
	if d == nil || d.attending == 0 || d.User != op.User || s.consoles == nil {
		return nil, refuse(Unreachable, "desk %d is unattended; its console must be watching events", op.Desk)
	}
	return d, s.checkSender(op.Desk, nil)
}

func (s *Switch) deskLeg(d *desk) *leg {
	return &leg{id: s.NewLeg(), desk: d, voice: deskVoice{s.consoles}, number: d.Desk, joined: true}
}

func (c *call) legOf(d *desk) *leg {
	if i := slices.IndexFunc(c.legs, func(l *leg) bool { return d != nil && l.desk == d }); i >= 0 {
		return c.legs[i]
	}
	return nil
}

// DeskLeg returns a desk's leg in a call.
func (s *Switch) DeskLeg(number Number, id ID) (LegID, error) {
	s.begin()
	defer s.finish()
	if c := s.calls[id]; c != nil {
		if l := c.legOf(s.desks[number]); l != nil {
			return l.id, nil
		}
	}
	return 0, notInCall(number, id)
}

func notInCall(desk Number, id ID) error {
	return refuse(NotFound, "desk %d is not in call %v, or it has ended", desk, id)
}

// attendedDesks returns the desks that a console number reaches now from a line, or with 0 from a desk.
func (s *Switch) attendedDesks(number Number, from LineID) []*desk {
	numbers := []Number{number}
	if hunt, ok := s.hunts[number]; ok {
		numbers = hunt.Desks
	}
	var desks []*desk
	for _, n := range numbers {
		if d := s.desks[n]; d != nil && d.attending > 0 && (from == 0 || d.OnLine(Hear, from)) {
			desks = append(desks, d)
		}
	}
	return desks
}

func (s *Switch) supervisors() []*desk {
	return slices.DeleteFunc(inOrder(s.desks), func(d *desk) bool { return d.attending == 0 || !d.Supervisor || s.consoles == nil })
}
