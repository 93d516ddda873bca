package switching

import "slices"

// Rights are what a radio may do beyond its own line (7.2.1).
type Rights uint8

// The rights, which combine as bits.
const (
	MayRoam Rights = 1 << iota
	MayCall
	MayText

	AllRights = MayRoam | MayCall | MayText
)

// Group is a talkgroup.
type Group struct {
	Lines []LineID
	// Ready keeps a standing leg on each of its lines, for lines that keep their calls to themselves.
	Ready bool
}

// Unit names a train for good, whatever service it runs.
type Unit struct {
	Line   LineID
	Number uint16
}

// Cabs are a train's radios. Rear may be zero.
type Cabs struct{ Front, Rear Number }

// Directory is what the core must know about numbers beyond the lines' ranges.
type Directory struct {
	Groups map[Number]Group
	Rights map[Number]Rights // of the radios that differ from their line's
	Cabs   map[Unit]Cabs
	// TrainGroups are the groups that a line's up, down and all trains listen to.
	TrainGroups map[LineID]map[TrainSet]Number
}

// SetDirectory replaces the directory. The core keeps the maps, so they must not change afterwards.
// Calls in progress follow the change.
func (s *Switch) SetDirectory(directory Directory) {
	var ready []Number
	for number, group := range directory.Groups {
		if group.Ready {
			ready = append(ready, number)
		}
	}
	cabs := map[Number]Unit{}
	for unit, radios := range directory.Cabs {
		cabs[radios.Front], cabs[radios.Rear] = unit, unit
	}
	delete(cabs, 0)

	s.begin()
	defer s.finish()
	s.directory, s.readyGroups, s.cabs = directory, distinct(ready), cabs
	s.groupsChanged = true
}

// home returns the line whose ranges hold a number, or nil.
func (s *Switch) home(n Number) *line {
	for _, l := range s.config.Lines {
		if slices.ContainsFunc(l.Numbers, func(r Range) bool { return r.Contains(n) }) {
			return s.lines[l.ID]
		}
	}
	return nil
}

// locate returns the line on which a radio is reached, or nil.
func (s *Switch) locate(radio Number) *line {
	if p := s.radios[radio]; p.state == RadioOn {
		return s.lines[p.line]
	}
	return s.home(radio)
}

// checkRight says whether a radio on a line may use a cross-line service. One that has no home has
// the rights of the line it is on.
func (s *Switch) checkRight(radio Number, on *line, needed Rights) error {
	home := s.home(radio)
	if home == nil {
		home = on
	}
	rights, listed := s.directory.Rights[radio]
	if !listed {
		rights = home.Rights
	}
	switch {
	case home != on && rights&MayRoam == 0:
		return refuse(NoRight, "radio %d is on %v and has no right to roam", radio, on)
	case needed&^rights == MayCall:
		return refuse(NoRight, "radio %d has no right to cross-line calls", radio)
	case needed&^rights == MayText:
		return refuse(NoRight, "radio %d has no right to cross-line messages", radio)
	}
	return nil
}

// checkPair checks the rights of both ends of a call or message. Traffic with a desk, whose line is
// nil, needs none.
func (s *Switch) checkPair(from Number, origin *line, to Number, target *line, needed Rights) error {
	if origin == nil || origin == target {
		return nil
	}
	if err := s.checkRight(from, origin, needed); err != nil {
		return err
	}
	return s.checkRight(to, target, needed)
}

// checkGroupRight checks a radio's right to a group that reaches beyond the line it is on.
func (s *Switch) checkGroupRight(radio Number, on *line, group Number, needed Rights) error {
	elsewhere := func(id LineID) bool { return id != on.ID }
	if on == nil || !slices.ContainsFunc(s.reach(group), elsewhere) {
		return nil
	}
	return s.checkRight(radio, on, needed)
}

// checkSender refuses what no call or message may do, whatever its destination.
func (s *Switch) checkSender(from Number, origin *line) error {
	switch {
	case s.closed:
		return refuse(ShuttingDown, "the server is stopping")
	case origin != nil && s.config.ConsoleNumbers.Contains(from):
		return refuse(NoRight, "%v may not speak as console %d", origin, from)
	}
	return nil
}

func unknownNumber(n Number) error {
	return refuse(UnknownNumber, "%d is not a group, a console or in any line's numbers", n)
}
