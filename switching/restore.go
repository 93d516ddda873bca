package switching

// Keeper stores what must outlive the process. It is given each [Message], [Incident], [Patch],
// [DynamicGroup], [Regrouping], [MonitorList], [ConsoleWatch], [Emergency], [Alarm], [Terminal],
// [FieldMessage] and [Task] whenever that changes, and must not wait.
type Keeper interface{ Keep(Change) }

// SurvivesRestart reports whether the core wants a kept change back after a restart.
func SurvivesRestart(change Change) bool {
	switch c := change.(type) {
	case Message:
		return !c.Settled()
	case Incident:
		return c.Closed.IsZero()
	case Patch:
		return !c.Removed
	case DynamicGroup:
		return c.State != GroupGone
	case Regrouping:
		return c.State != RegroupCancelled
	case MonitorList:
		return len(c.Groups) > 0
	case ConsoleWatch:
		return c.State != WatchEnded
	case Emergency:
		return !c.Over
	case Alarm:
		return !c.Over()
	case Terminal:
		return !c.Removed
	case FieldMessage:
		return c.open()
	case Task:
		return !c.Over
	}
	return false
}

// record publishes a change and has it kept.
func (s *Switch) record(change Change) {
	s.emit(change)
	s.keep(change)
}

func (s *Switch) keep(change Change) {
	if s.config.Keeper != nil {
		s.config.Keeper.Keep(change)
	}
}

// Restore takes back what was kept, with messages oldest first. Call it before the lines connect. What
// was sent without an answer is sent again. A message may also be restored later, so that it can be
// marked as read; one that the core still knows is ignored.
func (s *Switch) Restore(kept []Change) {
	s.begin()
	defer s.finish()
	for _, change := range kept {
		switch c := change.(type) {
		case Message:
			s.restoreMessage(c)
			continue
		case Alarm:
			s.holdAlarm(c)
		case Terminal:
			s.restoreTerminal(c)
		case FieldMessage:
			s.holdFieldMessage(&fieldMessage{FieldMessage: c})
		case Task:
			s.holdTask(&task{Task: c})
		case Incident:
			s.incidents[c.ID] = c
		case Patch:
			s.patches[c.Number], s.lastDynamic = &c, max(s.lastDynamic, c.Number)
		case DynamicGroup:
			s.dynamicGroups[c.Number], s.lastDynamic = &c, max(s.lastDynamic, c.Number)
		case Regrouping:
			r := s.regrouping(c.Radio, c.Group)
			r.Regrouping = c
			if failed := c.State == RegroupFailed || c.State == RegroupCancelFailed; failed && c.Attempts < regroupAttempts {
				s.timers.set(&r.timer, s.now.Add(regroupPause))
			}
		case MonitorList:
			s.monitorLists[c.Desk] = c.Groups
		case ConsoleWatch:
			if l := s.lines[c.Line]; l != nil {
				c.State = WatchWaiting
				s.addWatch(l, c)
			}
		case Emergency:
			s.trackEmergency(&emergency{Emergency: c})
		}
		s.groupsChanged = true
	}
}
