package switching

import "slices"

// Level is how far a user may go with a line or a group. Each includes those before it.
type Level uint8

// The levels.
const (
	See Level = iota
	Hear
	Command
)

// Scope is some lines, with their radios, trains and groups, and some further groups.
type Scope struct {
	Lines  []LineID
	Groups []Number
}

// Access is what a user may see, hear and command. A nil scope sets no limit beyond the level before.
type Access struct{ See, Hear, Command *Scope }

func (a Access) allows(level Level, holds func(*Scope, Level) bool) bool {
	for at, scope := range []*Scope{a.See, a.Hear, a.Command}[:level+1] {
		if scope != nil && !holds(scope, Level(at)) {
			return false
		}
	}
	return true
}

// OnLine reports whether a line is within reach at a level.
func (a Access) OnLine(level Level, line LineID) bool {
	return a.allows(level, func(scope *Scope, _ Level) bool { return slices.Contains(scope.Lines, line) })
}

// InGroups reports whether traffic of some groups, on some lines, is within reach. Listing one of the
// groups is enough. So is one of the lines to see or hear, since it plays there anyway, but to
// command takes them all.
func (a Access) InGroups(level Level, groups []Number, lines []LineID) bool {
	return a.allows(level, func(scope *Scope, at Level) bool {
		inside := 0
		for _, line := range lines {
			if slices.Contains(scope.Lines, line) {
				inside++
			}
		}
		listed := slices.ContainsFunc(groups, func(group Number) bool { return slices.Contains(scope.Groups, group) })
		return listed || (inside > 0 && (at < Command || inside == len(lines)))
	})
}

// Operator is the user behind a command.
type Operator struct {
	User       string
	Desk       Number // zero for none
	Supervisor bool   // is called in when nobody answers an emergency
	Access
}

// UpdateOperator applies a user's new rights to the desks that the user is at, whatever op.Desk says.
// What they no longer allow stops at once.
func (s *Switch) UpdateOperator(op Operator) {
	s.begin()
	defer s.finish()
	for _, d := range s.desks {
		if d.User == op.User {
			d.Supervisor, d.Access = op.Supervisor, op.Access
		}
	}
	s.groupsChanged = true
	s.deliverHeldToDesks()
}

// checkCommand says whether an operator may act on a radio or a group now. An emergency, and the
// answer to one, needs no incident.
func (s *Switch) checkCommand(op Operator, to Number, emergency bool) error {
	lines, err := s.checkScope(op, to)
	if err != nil || emergency || s.inEmergency(to) {
		return err
	}
	return s.checkIncident(lines)
}

// checkScope returns the lines that a command to a radio or a group acts on.
func (s *Switch) checkScope(op Operator, to Number) ([]LineID, error) {
	calledIn := op.Supervisor && s.inEmergency(to)
	if _, isGroup := s.group(to); isGroup {
		lines := s.reach(to)
		if !calledIn && !op.InGroups(Command, []Number{to}, lines) {
			return nil, refuse(NoRight, "%s may not command group %d", op.User, to)
		}
		return lines, nil
	}
	if s.config.ConsoleNumbers.Contains(to) {
		return nil, nil
	}
	l := s.locate(to)
	switch {
	case l == nil:
		return nil, unknownNumber(to)
	case !calledIn && !op.OnLine(Command, l.ID):
		return nil, refuse(NoRight, "%s may not command the line that %d is on", op.User, to)
	}
	return []LineID{l.ID}, nil
}

// checkTalk says whether a desk may be, or go on being, an active party to its call.
func (s *Switch) checkTalk(l *leg) error {
	c, op := l.call, l.desk.Operator
	if l.dialled {
		if c.Line != 0 && !c.Emergency && !op.OnLine(Hear, c.Line) {
			return refuse(NoRight, "%s may not hear line %d", op.User, c.Line)
		}
		return nil
	}
	// In a patch one group will do, since whoever made the patch joined the others to it.
	var refusal error
	for _, to := range c.Groups {
		if refusal = s.checkCommand(op, to, c.Emergency || l.emergency); refusal == nil {
			return nil
		}
	}
	if c.hasGroups() {
		return refusal
	}
	others := c.radios // with those that still wait for a channel
	if !c.IsGroup {
		others = []seat{c.legs[len(c.legs)-1].seat()}
	}
	for _, other := range others {
		if other.line == nil {
			continue
		}
		answers, lines := s.inEmergency(other.number), []LineID{other.line.ID}
		if err := checkLines(op, lines); err != nil && (!answers || !op.Supervisor) {
			return err
		}
		if err := s.checkIncident(lines); err != nil && !answers && !c.Emergency {
			return err
		}
	}
	return nil
}

// enforce stops whatever the desks' rights and the open incidents no longer allow.
func (s *Switch) enforce() {
	for _, d := range inOrder(s.desks) {
		for _, l := range inOrder(d.legs) {
			if s.legs[l.id] == nil {
				continue
			}
			if err := s.checkTalk(l); err != nil {
				s.revoke(l, ReasonOf(err))
				if l.joined {
					s.hangup(l, ReasonOf(err))
				}
			}
		}
	}
}
