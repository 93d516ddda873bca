package switching

import (
	"maps"
	"slices"
)

// MonitorList is the groups that a desk listens to while it is attended (7.2.2).
type MonitorList struct {
	Desk   Number
	Groups []Number
}

// GroupHearing says on which of its lines a group with standing legs is heard.
type GroupHearing struct {
	Group   Number
	Heard   []LineID
	Missing []Unreached // with no reason while the line is being called
	Removed bool        // the group no longer has standing legs
}

// Monitor adds groups to the list of the operator's desk and removes others. The list stays with the
// desk, and each user there hears those of its groups that the user may.
func (s *Switch) Monitor(op Operator, add, remove []Number) (MonitorList, error) {
	s.begin()
	defer s.finish()
	if err := s.checkDesk(op.Desk, op.User); err != nil {
		return MonitorList{}, err
	}
	for _, group := range add {
		if _, isGroup := s.group(group); !isGroup {
			return MonitorList{}, refuse(UnknownNumber, "%d is not a group", group)
		}
		if !s.mayHear(op, group) {
			return MonitorList{}, refuse(NoRight, "%s may not hear group %d", op.User, group)
		}
	}
	groups := distinct(slices.Concat(s.monitorLists[op.Desk], add))
	groups = slices.DeleteFunc(groups, func(group Number) bool { return slices.Contains(remove, group) })
	if len(groups) > maxMonitoredGroups {
		return MonitorList{}, refuse(Overloaded, "a desk can monitor at most %d groups", maxMonitoredGroups)
	}
	if !slices.Equal(groups, s.monitorLists[op.Desk]) {
		s.setMonitorList(op.Desk, groups)
	}
	return MonitorList{op.Desk, groups}, nil
}

func (s *Switch) setMonitorList(desk Number, groups []Number) {
	if s.monitorLists[desk] = groups; len(groups) == 0 {
		delete(s.monitorLists, desk)
	}
	s.groupsChanged = true
	s.record(MonitorList{desk, groups})
}

// unmonitor takes a number that is about to be used again off every list.
func (s *Switch) unmonitor(group Number) {
	for _, desk := range slices.Sorted(maps.Keys(s.monitorLists)) {
		if at := slices.Index(s.monitorLists[desk], group); at >= 0 {
			s.setMonitorList(desk, slices.Delete(slices.Clone(s.monitorLists[desk]), at, at+1))
		}
	}
}

func (s *Switch) mayHear(op Operator, group Number) bool {
	return op.InGroups(Hear, []Number{group}, s.reach(group))
}

// refreshMonitors gives a desk one standing leg in the call of each group that it should hear.
func (s *Switch) refreshMonitors(d *desk) {
	wanted := map[*call]bool{}
	for _, group := range slices.Concat(s.monitorLists[d.Desk], s.watchedGroups(d.Desk)) {
		if _, isGroup := s.group(group); !isGroup || !s.mayHear(d.Operator, group) || s.consoles == nil {
			continue
		}
		c := s.groupCall(group)
		l := c.legOf(d)
		if l == nil {
			l = s.deskLeg(d)
			l.group, l.answered, l.joined = group, true, false
			s.addLeg(c, l)
			s.reconnectHolder(c)
			s.signal(l, c.floorState())
		}
		l.standing, wanted[c] = true, true
	}
	for _, l := range inOrder(d.legs) {
		if l.standing && !wanted[l.call] {
			if l.standing = false; !l.joined {
				s.dropFromGroup(l, Normal)
			}
		}
	}
}

// reportHearing publishes what has changed about a call's standing legs.
func (s *Switch) reportHearing(c *call) {
	stands := s.stands(c)
	for _, group := range c.Groups {
		old, known := s.hearing[group]
		if !stands || s.patches[group] != nil {
			if known {
				delete(s.hearing, group)
				old.Removed = true
				s.emit(old)
			}
			continue
		}
		now := GroupHearing{Group: group}
		for _, l := range s.groupLines(group) {
			at := seat{l, group}
			if slices.ContainsFunc(c.legs, func(other *leg) bool { return other.answered && other.seat() == at }) {
				now.Heard = append(now.Heard, l.ID)
			} else if r := c.redials[at.key()]; r != nil {
				now.Missing = append(now.Missing, Unreached{l.ID, group, r.reason})
			} else {
				now.Missing = append(now.Missing, Unreached{Line: l.ID, Number: group})
			}
		}
		if !known || !slices.Equal(old.Heard, now.Heard) || !slices.Equal(old.Missing, now.Missing) {
			s.hearing[group] = now
			s.emit(now)
		}
	}
}
