package switching

import (
	"cmp"
	"slices"
)

// group looks a number up among the directory's groups, the dynamic groups, the patches, and the
// groups that a monitored console has loaded. A patch's own number is on no line.
func (s *Switch) group(n Number) (Group, bool) {
	if group, listed := s.directory.Groups[n]; listed {
		return group, true
	}
	if g := s.dynamicGroups[n]; g != nil && g.State == GroupInUse {
		return Group{Lines: g.Lines, Ready: true}, true
	}
	if s.patches[n] != nil {
		return Group{Ready: true}, true
	}
	if id := s.learnt[n]; id != 0 {
		return Group{Lines: []LineID{id}}, true
	}
	return Group{}, false
}

func (s *Switch) groupLines(n Number) []*line {
	group, _ := s.group(n)
	var lines []*line
	for _, id := range group.Lines {
		if l := s.lines[id]; l != nil {
			lines = append(lines, l)
		}
	}
	return lines
}

// reach returns the lines that a group's number stands for.
func (s *Switch) reach(n Number) []LineID {
	if p := s.patches[n]; p != nil {
		return p.Lines
	}
	group, _ := s.group(n)
	return group.Lines
}

// label is the name of a dynamic group or a patch, which the directory cannot give.
func (s *Switch) label(n Number) string {
	if p := s.patches[n]; p != nil {
		return p.Name
	}
	if g := s.dynamicGroups[n]; g != nil {
		return g.Name
	}
	return ""
}

// newDynamicNumber goes round the range, so that a number rests before it is used again.
func (s *Switch) newDynamicNumber() (Number, error) {
	pool := s.config.DynamicNumbers
	for range min(pool.Last-pool.First+1, maxDynamicNumbers) {
		if s.lastDynamic++; !pool.Contains(s.lastDynamic) || s.lastDynamic-pool.First >= maxDynamicNumbers {
			s.lastDynamic = pool.First
		}
		if _, taken := s.group(s.lastDynamic); !taken && s.lastDynamic != 0 && s.dynamicGroups[s.lastDynamic] == nil {
			return s.lastDynamic, nil
		}
	}
	return 0, refuse(Overloaded, "every number for patches and dynamic groups is in use; delete some")
}

func (s *Switch) groupCall(group Number) *call {
	c := s.groups[group]
	if c == nil {
		c = newCall(Call{To: group, IsGroup: true, HalfDuplex: true, Groups: []Number{group}})
		s.groups[group] = c
		s.touch(c)
	}
	return c
}

// groupCalls lists each once, though patched groups share one.
func (s *Switch) groupCalls() []*call {
	var calls []*call
	for group, c := range s.groups {
		if c.Groups[0] == group {
			calls = append(calls, c)
		}
	}
	slices.SortFunc(calls, func(a, b *call) int { return cmp.Compare(a.Groups[0], b.Groups[0]) })
	return calls
}

// stands reports whether a group's legs stay up between calls.
func (s *Switch) stands(c *call) bool {
	ready := func(n Number) bool { group, _ := s.group(n); return group.Ready }
	monitors := func(l *leg) bool { return l.desk != nil && l.standing }
	return !s.closed && (len(c.Groups) > 1 || slices.ContainsFunc(c.Groups, ready) || slices.ContainsFunc(c.legs, monitors))
}

// refreshGroups brings every leg into line after a change of the directory, the patches, the dynamic
// groups, what desks monitor, or what they are allowed.
func (s *Switch) refreshGroups() {
	s.groupsChanged = false
	if s.closed {
		return
	}
	s.learnWatchedGroups()
	for _, n := range s.readyGroups {
		s.groupCall(n)
	}
	for _, g := range inOrder(s.dynamicGroups) {
		if g.State == GroupInUse {
			s.groupCall(g.Number)
		}
	}
	s.applyPatches()
	s.enforce()
	for _, d := range inOrder(s.desks) {
		s.refreshMonitors(d)
	}
	for _, c := range s.groupCalls() {
		s.refreshLegs(c)
	}
}

func (s *Switch) refreshLegs(c *call) {
	s.touch(c)
	wanted, stands := s.wanted(c), s.stands(c)
	for key, r := range c.redials {
		if !slices.Contains(wanted, r.seat) {
			delete(c.redials, key)
		}
	}
	for _, l := range slices.Clone(c.legs) {
		if l.line == nil || !l.dialled {
			continue
		}
		if l.standing = stands; !slices.Contains(wanted, l.seat()) || (c.ID == 0 && !stands) {
			s.dropFromGroup(l, Normal)
		}
	}
	if _, exists := s.group(c.Groups[0]); !exists {
		s.endCall(c, UnknownNumber)
	}
}

func (s *Switch) forgetIfUnused(c *call) {
	if c.ID != 0 || s.stands(c) {
		return
	}
	clear(c.redials)
	for _, group := range c.Groups {
		if s.groups[group] == c {
			delete(s.groups, group)
		}
	}
}
