package switching

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Patch joins groups so that they hear each other (7.3.1.5). Its number can be called like a group's.
type Patch struct {
	Number    Number
	Name      string
	Groups    []Number
	Lines     []LineID // of its groups
	Incident  ID
	Created   time.Time
	CreatedBy string
	Removed   bool
}

// CreatePatch joins groups. It also returns the lines that cannot take part, now or at all.
func (s *Switch) CreatePatch(op Operator, name string, groups []Number) (Patch, []Missed, error) {
	s.begin()
	defer s.finish()
	name, err := checkName(name)
	if err != nil {
		return Patch{}, nil, err
	}
	p := &Patch{Name: name, Groups: distinct(groups), Created: s.now, CreatedBy: op.User}
	if len(p.Groups) < 2 || len(p.Groups) > maxGroupsInPatch {
		return Patch{}, nil, refuse(Invalid, "a patch joins from 2 to %d different groups", maxGroupsInPatch)
	}
	for _, group := range p.Groups {
		if _, isGroup := s.group(group); !isGroup || s.patches[group] != nil {
			return Patch{}, nil, refuse(UnknownNumber, "%d is not a group", group)
		}
		lines, err := s.checkScope(op, group)
		if err != nil {
			return Patch{}, nil, err
		}
		p.Lines = distinct(append(p.Lines, lines...))
	}
	if err := s.checkIncident(p.Lines); err != nil {
		return Patch{}, nil, err
	}
	if p.Number, err = s.newDynamicNumber(); err != nil {
		return Patch{}, nil, err
	}
	p.Incident = s.incidentOver(p.Lines)
	s.patches[p.Number], s.groupsChanged = p, true
	s.record(*p)
	s.settle()
	return *p, s.missedIn(s.groups[p.Number]), nil
}

// DeletePatch lets a patch's groups go their own ways. It needs no incident.
func (s *Switch) DeletePatch(op Operator, number Number) (Patch, error) {
	s.begin()
	defer s.finish()
	p := s.patches[number]
	if p == nil {
		return Patch{}, refuse(NotFound, "there is no patch %d", number)
	}
	for _, group := range p.Groups {
		if _, err := s.checkScope(op, group); ReasonOf(err) == NoRight {
			return Patch{}, err
		}
	}
	return s.deletePatch(p), nil
}

func (s *Switch) deletePatch(p *Patch) Patch {
	delete(s.patches, p.Number)
	s.unmonitor(p.Number)
	p.Removed, s.groupsChanged = true, true
	s.record(*p)
	return *p
}

// patchedSets maps each patched number to all that are joined to it. Patches that overlap form one
// set, which has one floor, so no loop can form.
func (s *Switch) patchedSets() map[Number][]Number {
	sets := map[Number][]Number{}
	for _, p := range inOrder(s.patches) {
		set, lines := []Number{p.Number}, []LineID(nil)
		for _, group := range p.Groups {
			if _, exists := s.group(group); exists && s.patches[group] == nil {
				set, lines = append(append(set, group), sets[group]...), append(lines, s.reach(group)...)
			}
		}
		set = distinct(set)
		for _, n := range set {
			sets[n] = set
		}
		if lines = distinct(lines); !slices.Equal(lines, p.Lines) {
			p.Lines = lines
			s.record(*p)
		}
	}
	return sets
}

// applyPatches gives each set of patched groups one call, and every other group its own. Legs move
// between calls without being dialled again.
func (s *Switch) applyPatches() {
	sets := s.patchedSets()
	for _, c := range s.groupCalls() {
		// The call stays with whoever is talking in it.
		stays := c.To
		if holder := c.floor.holder; holder != nil && slices.Contains(c.Groups, holder.leg.group) {
			stays = holder.leg.group
		}
		if _, exists := s.group(stays); !exists {
			stays = c.Groups[0]
		}
		c.To = stays
		for _, group := range c.Groups {
			if group != stays && !slices.Contains(sets[stays], group) {
				s.split(c, group)
			}
		}
	}
	for _, n := range slices.Sorted(maps.Keys(sets)) {
		a, b := s.groupCall(sets[n][0]), s.groupCall(n)
		if cmp.Or(cmp.Compare(a.holderRank(), b.holderRank()), cmp.Compare(a.ID, b.ID)) < 0 {
			a, b = b, a
		}
		if a != b {
			s.merge(a, b)
		}
	}
}

func (s *Switch) split(c *call, group Number) {
	c.Groups = slices.DeleteFunc(slices.Clone(c.Groups), func(n Number) bool { return n == group })
	delete(s.groups, group)
	own := s.groupCall(group)
	for key, r := range c.redials {
		if r.number == group {
			own.redials[key] = r
			delete(c.redials, key)
		}
	}
	for _, l := range slices.Clone(c.legs) {
		if l.group != group {
			continue
		}
		s.revoke(l, Patched)
		// An emergency call must outlive the patch, in each group that has heard it.
		if c.ID != 0 && (l.joined || c.Emergency) {
			s.activate(own, group, c.From, c.Line)
			own.Priority, own.Emergency = c.Priority, c.Emergency
		}
		s.move(l, own)
	}
	// The lines say who may see and hear it.
	c.Lines = nil
	for _, l := range c.legs {
		c.noteLine(l.lineID())
	}
	s.reconnectHolder(c)
	s.touch(c)
}

func (s *Switch) merge(into, c *call) {
	for _, l := range slices.Backward(c.legs) {
		if c.floor.place(l) >= 0 {
			s.revoke(l, Patched)
		}
	}
	if c.floor.holder != nil {
		s.revoke(c.floor.holder.leg, Patched)
	}
	if c.ID != 0 {
		into.Priority, into.Emergency = max(into.Priority, c.Priority), into.Emergency || c.Emergency
		s.announceEnd(c, Patched)
	}
	for _, l := range slices.Clone(c.legs) {
		if twin := into.legOf(l.desk); twin != nil {
			twin.joined = twin.joined || l.joined
			s.removeLeg(l, Patched)
		} else {
			s.move(l, into)
		}
	}
	maps.Copy(into.redials, c.redials)
	into.Groups = distinct(slices.Concat(into.Groups, c.Groups))
	for _, group := range c.Groups {
		s.groups[group] = into
	}
	c.Call, c.redials = Call{}, nil
	s.reconnectHolder(into)
	s.touch(into)
	s.touch(c)
}

func (s *Switch) move(l *leg, to *call) {
	from := l.call
	if from.broadcaster == l {
		from.broadcaster, from.Broadcast = nil, false
	}
	from.legs = slices.DeleteFunc(from.legs, func(other *leg) bool { return other == l })
	l.call, to.legs = to, append(to.legs, l)
	s.note(to, l)
	s.signal(l, to.floorState())
}
