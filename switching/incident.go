package switching

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// Incident lets the NOC command some lines while it is open (5.2).
type Incident struct {
	ID       ID
	Name     string
	Lines    []LineID
	Opened   time.Time
	OpenedBy string
	Closed   time.Time // zero while it is open
	ClosedBy string
}

// Undone is what closing an incident took back. The groups' radios are then being cancelled.
type Undone struct {
	Patches       []Patch
	DynamicGroups []DynamicGroup
}

// OpenIncident opens an incident over lines that the operator may command.
func (s *Switch) OpenIncident(op Operator, name string, lines []LineID) (Incident, error) {
	s.begin()
	defer s.finish()
	name, err := checkName(name)
	switch {
	case err != nil:
		return Incident{}, err
	case name == "" || len(lines) == 0:
		return Incident{}, refuse(Invalid, "an incident needs a name and at least one line")
	case len(s.incidents) >= maxIncidents:
		return Incident{}, refuse(Overloaded, "%d incidents are already open", maxIncidents)
	}
	for _, id := range lines {
		if _, err := s.line(id); err != nil {
			return Incident{}, err
		}
	}
	if err := checkLines(op, lines); err != nil {
		return Incident{}, err
	}
	incident := Incident{ID: s.newID(), Name: name, Lines: distinct(lines), Opened: s.now, OpenedBy: op.User}
	s.incidents[incident.ID] = incident
	s.record(incident)
	return incident, nil
}

// CloseIncident undoes the incident's patches and regroupings, and ends the calls that desks started
// under it, apart from emergency calls.
func (s *Switch) CloseIncident(op Operator, id ID) (Incident, Undone, error) {
	s.begin()
	defer s.finish()
	incident, open := s.incidents[id]
	if !open {
		return Incident{}, Undone{}, refuse(NotFound, "incident %v is not open", id)
	}
	if err := checkLines(op, incident.Lines); err != nil {
		return Incident{}, Undone{}, err
	}
	delete(s.incidents, id)
	incident.Closed, incident.ClosedBy = s.now, op.User
	s.record(incident)

	// Something made under two incidents loses its footing with either.
	lapses := func(under ID, lines []LineID) bool {
		return under == id || slices.ContainsFunc(lines, func(l LineID) bool {
			return slices.Contains(incident.Lines, l) && s.checkIncident([]LineID{l}) != nil
		})
	}
	var undone Undone
	for _, p := range inOrder(s.patches) {
		if lapses(p.Incident, p.Lines) {
			undone.Patches = append(undone.Patches, s.deletePatch(p))
		}
	}
	for _, g := range inOrder(s.dynamicGroups) {
		if g.State == GroupInUse && lapses(g.Incident, s.memberLines(g)) {
			undone.DynamicGroups = append(undone.DynamicGroups, s.disband(g))
		}
	}
	s.groupsChanged = true
	return incident, undone, nil
}

func checkLines(op Operator, lines []LineID) error {
	for _, id := range lines {
		if !op.OnLine(Command, id) {
			return refuse(NoRight, "%s may not command line %d", op.User, id)
		}
	}
	return nil
}

// checkIncident refuses unless an open incident covers each line, or the site needs none.
func (s *Switch) checkIncident(lines []LineID) error {
	if !s.config.MonitorOnly {
		return nil
	}
	var uncovered []string
	for _, id := range lines {
		if s.incidentOver([]LineID{id}) == 0 && s.lines[id] != nil {
			uncovered = append(uncovered, s.lines[id].String())
		}
	}
	if len(uncovered) > 0 {
		return refuse(NoIncident, "the NOC only monitors %s; a supervisor must open an incident there first", strings.Join(uncovered, " and "))
	}
	return nil
}

// incidentOver returns the open incident that covers most of some lines, the newest of equals, or zero.
func (s *Switch) incidentOver(lines []LineID) (best ID) {
	most := 0
	for id, incident := range s.incidents {
		covered := 0
		for _, l := range lines {
			if slices.Contains(incident.Lines, l) {
				covered++
			}
		}
		if covered > most || (covered == most && covered > 0 && id > best) {
			best, most = id, covered
		}
	}
	return best
}

func checkName(name string) (string, error) {
	name = strings.TrimSpace(validText(name))
	if length := utf8.RuneCountInString(name); length > maxNameRunes {
		return "", refuse(Invalid, "the name has %d characters, and the limit is %d", length, maxNameRunes)
	}
	return name, nil
}
