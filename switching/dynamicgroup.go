package switching

import (
	"slices"
	"time"
)

// DynamicGroupState is where a dynamic group is in its life.
type DynamicGroupState uint8

// The states.
const (
	GroupInUse      DynamicGroupState = iota + 1
	GroupDisbanding                   // it cannot be called, and some radios are not yet out of it
	GroupGone
)

// DynamicGroup is a talkgroup made over the air, from radios of any lines (7.3.1.4). Each radio has a
// [Regrouping].
type DynamicGroup struct {
	Number    Number
	Name      string
	Radios    []Number
	Lines     []LineID // on which a radio has been regrouped
	State     DynamicGroupState
	Incident  ID
	Created   time.Time
	CreatedBy string
}

// Regroup makes a dynamic group, or with its number changes one. Adding a radio again tries it again.
// The lines' answers come as events.
func (s *Switch) Regroup(op Operator, number Number, name string, add, remove []Number) (DynamicGroup, []Missed, error) {
	s.begin()
	defer s.finish()
	name, err := checkName(name)
	if err != nil {
		return DynamicGroup{}, nil, err
	}
	g := &DynamicGroup{Name: name, State: GroupInUse, Created: s.now, CreatedBy: op.User}
	if number != 0 {
		if g, err = s.dynamicGroup(op, number); err != nil {
			return DynamicGroup{}, nil, err
		}
	}
	switch {
	case g.State != GroupInUse:
		return DynamicGroup{}, nil, refuse(NotFound, "group %d has been deleted", number)
	case len(distinct(slices.Concat(g.Radios, add))) > maxRadiosInGroup:
		return DynamicGroup{}, nil, refuse(Invalid, "a dynamic group can have at most %d radios", maxRadiosInGroup)
	}
	var accepted []Number
	var left []Missed
	for _, radio := range distinct(add) {
		if err := s.checkRegroup(op, radio); err != nil {
			left = append(left, missed(s.describe(radio), radio, err))
		} else {
			accepted = append(accepted, radio)
		}
	}
	if len(accepted) == 0 && (number == 0 || (len(left) > 0 && len(remove) == 0)) {
		return DynamicGroup{}, nil, nobodyReached(left)
	}
	if number == 0 {
		if g.Number, err = s.newDynamicNumber(); err != nil {
			return DynamicGroup{}, nil, err
		}
		s.dynamicGroups[g.Number], s.groupsChanged = g, true
	}
	if name != "" {
		g.Name = name
	}
	g.Radios = distinct(slices.Concat(g.Radios, accepted))
	if g.Incident == 0 {
		g.Incident = s.incidentOver(s.memberLines(g))
	}
	s.record(*g)
	for _, radio := range accepted {
		s.startRegrouping(s.regrouping(radio, g.Number), RegroupAsked)
	}
	for _, radio := range remove {
		if slices.Contains(g.Radios, radio) {
			s.startRegrouping(s.regrouping(radio, g.Number), RegroupCancelAsked)
		}
	}
	return *g, left, nil
}

func (s *Switch) checkRegroup(op Operator, radio Number) error {
	l := s.locate(radio)
	if _, isGroup := s.group(radio); l == nil || isGroup {
		return refuse(UnknownNumber, "%d is not a radio of any line", radio)
	}
	lines, err := s.checkScope(op, radio)
	switch {
	case err != nil:
		return err
	case l.offering(hasRegrouper) == nil:
		return refuse(NoService, "%v cannot regroup", l)
	}
	return s.checkIncident(lines)
}

// DeleteDynamicGroup takes every radio out of a group, which is gone once the lines confirm. Deleting
// it again tries those that failed again, and with force forgets them. It needs no incident.
func (s *Switch) DeleteDynamicGroup(op Operator, number Number, force bool) (DynamicGroup, error) {
	s.begin()
	defer s.finish()
	g, err := s.dynamicGroup(op, number)
	if err != nil {
		return DynamicGroup{}, err
	}
	s.disband(g)
	for _, radio := range g.Radios {
		if force {
			s.setRegrouping(s.regrouping(radio, number), RegroupCancelled, "forgotten without the line's confirmation")
		}
	}
	return *g, nil
}

func (s *Switch) dynamicGroup(op Operator, number Number) (*DynamicGroup, error) {
	g := s.dynamicGroups[number]
	if g == nil {
		return nil, refuse(NotFound, "there is no dynamic group %d", number)
	}
	return g, checkLines(op, s.memberLines(g))
}

func (s *Switch) disband(g *DynamicGroup) DynamicGroup {
	g.State, s.groupsChanged = GroupDisbanding, true
	s.unmonitor(g.Number)
	before := *g
	s.record(before)
	for _, radio := range g.Radios {
		s.startRegrouping(s.regrouping(radio, g.Number), RegroupCancelAsked)
	}
	s.followMembers(g)
	return before
}

func (s *Switch) memberLines(g *DynamicGroup) (lines []LineID) {
	for _, radio := range g.Radios {
		if l := s.locate(radio); l != nil {
			lines = append(lines, l.ID)
		}
	}
	return distinct(lines)
}

// followMembers brings a group's radios and lines up to date with their regroupings.
func (s *Switch) followMembers(g *DynamicGroup) {
	var radios []Number
	var lines []LineID
	for _, radio := range g.Radios {
		if r := s.findRegrouping(radio, g.Number); r != nil {
			if radios = append(radios, radio); r.State == Regrouped {
				lines = append(lines, r.Line)
			}
		}
	}
	if lines = distinct(lines); g.State != GroupInUse {
		lines = g.Lines // so that those who saw the group also see it go
	}
	gone := g.State == GroupDisbanding && len(radios) == 0
	if !gone && len(radios) == len(g.Radios) && slices.Equal(lines, g.Lines) {
		return
	}
	s.groupsChanged = s.groupsChanged || !slices.Equal(lines, g.Lines)
	g.Radios, g.Lines = radios, lines
	if gone {
		g.State = GroupGone
		delete(s.dynamicGroups, g.Number)
	}
	s.record(*g)
}
