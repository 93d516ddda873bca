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

// desk exists while it is attended or has legs.
type desk struct {
	number    Number
	user      string
	attending int
	legs      map[LegID]*leg
	grace     timer
}

// AttachConsoles sets the adapter that carries the legs of every desk.
func (s *Switch) AttachConsoles(voice Voice) {
	s.begin()
	defer s.finish()
	s.consoles = voice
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
	if d := s.desks[number]; d != nil && d.attending > 0 && d.user != user {
		return refuse(Busy, "%s is at desk %d", d.user, number)
	}
	return nil
}

// Attend says that a user's console is following a desk, which then rings and takes messages. One
// user may attend a desk several times over; each needs its [Switch.Leave].
func (s *Switch) Attend(number Number, user string) error {
	s.begin()
	defer s.finish()
	if err := s.checkDesk(number, user); err != nil {
		return err
	}
	if d := s.desks[number]; d != nil && d.user != user {
		d.wake(s) // the last user's calls are not the next one's
	}
	d := s.desks[number]
	if d == nil {
		d = &desk{number: number, user: user, legs: map[LegID]*leg{}}
		d.grace.owner = d
		s.desks[number] = d
	}
	if d.attending++; d.attending == 1 {
		s.timers.set(&d.grace, time.Time{})
		s.emit(DeskStatus{number, user})
		s.deliverHeldToDesks()
	}
	return nil
}

// Leave undoes one [Switch.Attend]. An unattended desk loses the floor at once, and its calls a
// little later.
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
	s.forgetIfIdle(d)
}

// PlaceFromDesk is [Link.Place] for the attended desk that the request names as From.
func (s *Switch) PlaceFromDesk(request CallRequest) (Call, error) {
	s.begin()
	defer s.finish()
	d := s.desks[request.From]
	switch {
	case d == nil || d.attending == 0:
		return Call{}, refuse(Unreachable, "desk %d is unattended; its console must be watching events", request.From)
	case len(d.legs) >= maxLegsAtDesk && !request.Emergency:
		return Call{}, refuse(Overloaded, "desk %d already has %d calls", d.number, maxLegsAtDesk)
	}
	return s.place(request, &leg{desk: d, voice: s.consoles})
}

// DeskLeg returns a desk's leg in a call.
func (s *Switch) DeskLeg(number Number, id ID) (LegID, error) {
	s.begin()
	defer s.finish()
	c := s.calls[id]
	if c == nil {
		return 0, refuse(NotFound, "call %v is not in progress", id)
	}
	if i := slices.IndexFunc(c.legs, func(l *leg) bool { return l.desk != nil && l.number == number }); i >= 0 {
		return c.legs[i].id, nil
	}
	return 0, refuse(NotFound, "desk %d is not in call %v", number, id)
}

func (d *desk) wake(s *Switch) {
	for _, l := range inOrder(d.legs) {
		if s.legs[l.id] != nil {
			s.fault(0, Lost, "a desk was left unattended in call "+l.call.ID.String())
			s.hangup(l, Lost)
		}
	}
}

func (s *Switch) forgetIfIdle(d *desk) {
	if d.attending == 0 && len(d.legs) == 0 {
		s.timers.set(&d.grace, time.Time{})
		delete(s.desks, d.number)
	}
}

// attendedDesks returns the desks that a console number reaches now.
func (s *Switch) attendedDesks(number Number) []*desk {
	numbers := []Number{number}
	if hunt, ok := s.hunts[number]; ok {
		numbers = hunt.Desks
	}
	var desks []*desk
	for _, n := range numbers {
		if d := s.desks[n]; d != nil && d.attending > 0 {
			desks = append(desks, d)
		}
	}
	return desks
}
