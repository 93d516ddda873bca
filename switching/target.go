package switching

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// TrainSet is some of a line's trains.
type TrainSet uint8

// The sets. The zero value is none.
const (
	UpTrains TrainSet = iota + 1
	DownTrains
	AllTrains
)

// Target is whom a desk calls or writes to. One of Number, ServiceNumber, Unit and Trains is set.
type Target struct {
	Number        Number // a radio, group, patch or desk
	ServiceNumber string
	Unit          uint16
	Trains        TrainSet
	// Line is needed with Trains, and tells apart service and unit numbers that lines share.
	Line LineID
}

func (t Target) String() string {
	var text string
	switch {
	case t.Number != 0:
		return fmt.Sprint(t.Number)
	case t.ServiceNumber != "":
		text = fmt.Sprintf("service %.20q", t.ServiceNumber)
	case t.Unit != 0:
		text = fmt.Sprint("unit ", t.Unit)
	default:
		text = map[TrainSet]string{UpTrains: "the up trains", DownTrains: "the down trains", AllTrains: "all trains"}[t.Trains]
	}
	if t.Line != 0 {
		text += fmt.Sprint(" on line ", t.Line)
	}
	return text
}

// Missed is somebody whom a command did not reach.
type Missed struct {
	Who    string // for a person
	Number Number // zero if none is known
	Reason Reason
	Detail string
}

func missed(who string, n Number, err error) Missed {
	return Missed{who, n, ReasonOf(err), err.Error()}
}

// nobodyReached is the refusal of a command that missed everybody.
func nobodyReached(all []Missed) error {
	if len(all) == 0 {
		return refuse(Invalid, "name at least one target")
	}
	var details []string
	for _, m := range all {
		if !slices.Contains(details, m.Detail) && len(details) < 10 {
			details = append(details, m.Detail)
		}
	}
	// Trains that a direction leaves out are an aside, if anything else went wrong.
	cause := max(0, slices.IndexFunc(all, func(m Missed) bool { return m.Reason != UnknownDirection }))
	return &Refusal{all[cause].Reason, strings.Join(details, "; ")}
}

func (s *Switch) missedIn(c *call) (all []Missed) {
	for _, u := range c.unreached() {
		why := map[Reason]string{NoChannel: "has no free channel", NoService: "carries no voice", Unreachable: "is down"}[u.Reason]
		all = append(all, Missed{
			s.describe(u.Number), u.Number, u.Reason, fmt.Sprintf("%v %s", s.lines[u.Line], cmp.Or(why, "did not take the call")),
		})
	}
	return all
}

func (s *Switch) describe(n Number) string {
	if _, isGroup := s.group(n); isGroup {
		return fmt.Sprint("group ", n)
	}
	if train := s.trainOf(n); train != nil {
		return train.describe()
	}
	return fmt.Sprint(n)
}

func (t Train) describe() string {
	text := fmt.Sprint("line ", t.Line)
	if t.Unit != 0 {
		text += fmt.Sprint(" unit ", t.Unit)
	}
	if t.ServiceNumber != "" {
		text += " service " + t.ServiceNumber
	}
	return text
}

// resolution turns targets into numbers, from the trains' present positions.
type resolution struct {
	*Switch
	op      Operator
	numbers []Number
	missed  []Missed
}

func (s *Switch) resolve(op Operator, targets []Target) (*resolution, error) {
	if len(targets) > maxTargets {
		return nil, refuse(Invalid, "a command can have at most %d targets", maxTargets)
	}
	r := &resolution{Switch: s, op: op}
	for _, target := range targets {
		if err := r.add(target); err != nil {
			r.missed = append(r.missed, missed(target.String(), target.Number, err))
		}
	}
	return r, nil
}

func (r *resolution) add(t Target) error {
	if t.Number != 0 {
		r.addNumber(t.Number)
		return nil
	}
	if t.Line != 0 {
		if _, err := r.line(t.Line); err != nil {
			return err
		}
	}
	switch {
	case t.ServiceNumber != "" || t.Unit != 0:
		return r.addOneTrain(t)
	case t.Trains < UpTrains || t.Trains > AllTrains || t.Line == 0:
		return refuse(Invalid, "a target is a number, a service, a unit, or some trains of a line")
	case !r.op.OnLine(See, t.Line):
		return refuse(NoRight, "%s may not command line %d", r.op.User, t.Line)
	}
	return r.addTrains(t)
}

func (r *resolution) addNumber(n Number) {
	if !slices.Contains(r.numbers, n) {
		r.numbers = append(r.numbers, n)
	}
}

func (r *resolution) addOneTrain(t Target) error {
	var candidates []Train
	for _, l := range inOrder(r.lines) {
		if (t.Line != 0 && l.ID != t.Line) || !r.op.OnLine(See, l.ID) {
			continue
		}
		found := len(candidates)
		for _, train := range inOrder(l.trains) {
			if (t.ServiceNumber != "" && train.ServiceNumber == t.ServiceNumber) || (t.ServiceNumber == "" && train.Unit == t.Unit) {
				candidates = append(candidates, train)
			}
		}
		// A unit has radios even when its line does not report it.
		if _, listed := r.directory.Cabs[Unit{l.ID, t.Unit}]; listed && t.ServiceNumber == "" && found == len(candidates) {
			candidates = append(candidates, Train{Line: l.ID, TrainReport: TrainReport{Unit: t.Unit}})
		}
	}
	switch len(candidates) {
	case 0:
		return refuse(UnknownNumber, "no train is %v", t)
	case 1:
		return r.addCab(candidates[0])
	}
	var names []string
	for _, train := range candidates {
		names = append(names, train.describe())
	}
	return refuse(Ambiguous, "%v could be %s; name the line and unit", t, strings.Join(names, ", or "))
}

// addCab picks the leading cab, which is the front one unless the train is going down. The other is
// taken if only that one is switched on.
func (r *resolution) addCab(train Train) error {
	cabs := r.directory.Cabs[Unit{train.Line, train.Unit}]
	first, second := cabs.Front, cabs.Rear
	if train.Direction == DirectionDown && second != 0 {
		first, second = second, first
	}
	if first == 0 {
		return refuse(UnknownNumber, "the directory has no cab radio for %s", train.describe())
	}
	if r.radios[first].state != RadioOn && r.radios[second].state == RadioOn {
		first = second
	}
	r.addNumber(first)
	return nil
}

func (r *resolution) addTrains(t Target) error {
	groups, named := r.directory.TrainGroups[t.Line], len(r.numbers)+len(r.missed)
	if group := groups[t.Trains]; group != 0 {
		r.addNumber(group)
	}
	for _, train := range inOrder(r.lines[t.Line].trains) {
		set := map[Direction]TrainSet{DirectionUp: UpTrains, DirectionDown: DownTrains}[train.Direction]
		switch {
		case t.Trains != AllTrains && (train.Direction == DirectionDepot || train.Direction == DirectionMainLine):
			r.missed = append(r.missed, Missed{train.describe(), 0, UnknownDirection, train.describe() + " is in the depot, or its direction is unknown"})
		case (t.Trains != AllTrains && set != t.Trains) || groups[t.Trains] != 0:
		case groups[set] != 0:
			r.addNumber(groups[set])
		default:
			if err := r.addCab(train); err != nil {
				r.missed = append(r.missed, missed(train.describe(), 0, err))
			}
		}
	}
	if named == len(r.numbers)+len(r.missed) && groups[t.Trains] == 0 {
		return refuse(NotFound, "there are none of %v", t)
	}
	return nil
}

// TrainOf returns the train that a radio is in, or nil.
func (s *Switch) TrainOf(radio Number) *Train {
	s.begin()
	defer s.finish()
	return s.trainOf(radio)
}

func (s *Switch) trainOf(radio Number) *Train {
	unit, inCab := s.cabs[radio]
	if !inCab || s.lines[unit.Line] == nil {
		return nil
	}
	report := TrainReport{Unit: unit.Number}
	train, reported := s.lines[unit.Line].trains[report.key()]
	if !reported {
		train = Train{TrainReport: report, Line: unit.Line}
	}
	return &train
}
