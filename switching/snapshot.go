package switching

import (
	"cmp"
	"maps"
	"slices"
)

const radiosInChange = 1000

// Topics choose the parts of a [Snapshot].
type Topics uint16

// The topics, which combine as bits.
const (
	LineTopic Topics = 1 << iota
	TrainTopic
	RadioTopic
	CallTopic
	MessageTopic
	ActivityTopic
	DeskTopic
	RegroupTopic // DynamicGroups and Regroupings
	MonitorTopic // MonitorLists, Watches and Hearing
	IncidentTopic
	EmergencyTopic
	PatchTopic
	AlarmTopic
	FieldTopic // Terminals, Topologies, FieldMessages and Tasks

	AllTopics = ^Topics(0)
)

// Snapshot is the state at a cursor, with each list in order.
type Snapshot struct {
	Cursor        Cursor
	Lines         []LineStatus
	Trains        []Train
	Radios        []Radio
	Calls         []Call
	Messages      []Message  // those on their way, and those unread at a desk
	Activity      []Activity // the latest
	Desks         []DeskStatus
	Incidents     []Incident // open
	Emergencies   []Emergency
	Alarms        []Alarm // not yet both cleared and acknowledged
	Patches       []Patch
	DynamicGroups []DynamicGroup
	Regroupings   []Regrouping
	MonitorLists  []MonitorList
	Watches       []ConsoleWatch
	Hearing       []GroupHearing
	Terminals     []Terminal
	Topologies    []FieldTopology
	FieldMessages []FieldMessage // orders on their way, and requests that await an answer
	Tasks         []Task
}

// Snapshot returns the present state of some topics. Events after its cursor bring it up to date.
func (s *Switch) Snapshot(topics Topics) Snapshot {
	snapshot := s.collect(topics)
	// The long lists are sorted outside the lock, which calls are waiting for.
	slices.SortFunc(snapshot.Radios, func(a, b Radio) int { return cmp.Compare(a.Number, b.Number) })
	slices.SortFunc(snapshot.Messages, func(a, b Message) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(snapshot.Trains, func(a, b Train) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Key, b.Key))
	})
	return snapshot
}

// Changes returns the snapshot as the changes that would build it from nothing, the urgent first.
func (s Snapshot) Changes() []Change {
	changes := slices.Concat(asChanges(s.Lines), asChanges(s.Emergencies), asChanges(s.Alarms), asChanges(s.Incidents), asChanges(s.Desks),
		asChanges(s.Patches), asChanges(s.DynamicGroups), asChanges(s.Calls), asChanges(s.MonitorLists), asChanges(s.Watches),
		asChanges(s.Hearing), asChanges(s.Messages), asChanges(s.Regroupings), asChanges(s.Activity),
		asChanges(s.Terminals), asChanges(s.Topologies), asChanges(s.FieldMessages), asChanges(s.Tasks))
	for trains := s.Trains; len(trains) > 0; {
		line := trains[0].Line
		end := slices.IndexFunc(trains, func(t Train) bool { return t.Line != line })
		if end < 0 {
			end = len(trains)
		}
		changes, trains = append(changes, TrainChange{Line: line, Whole: true, Trains: trains[:end]}), trains[end:]
	}
	for radios := range slices.Chunk(s.Radios, radiosInChange) {
		changes = append(changes, RadioChange(radios))
	}
	return changes
}

func asChanges[C Change](list []C) []Change {
	changes := make([]Change, len(list))
	for i, change := range list {
		changes[i] = change
	}
	return changes
}

func (s *Switch) collect(topics Topics) Snapshot {
	s.begin()
	defer s.finish()
	out := Snapshot{Cursor: Cursor{s.stream.epoch, s.stream.last}}
	for _, l := range inOrder(s.lines) {
		if topics&LineTopic != 0 {
			out.Lines = append(out.Lines, l.view())
		}
		if topics&TrainTopic != 0 {
			for _, train := range l.trains {
				out.Trains = append(out.Trains, train)
			}
		}
		if topics&MonitorTopic != 0 {
			for _, w := range inOrder(l.watches) {
				out.Watches = append(out.Watches, w.view())
			}
		}
	}
	if topics&RadioTopic != 0 {
		out.Radios = make([]Radio, 0, len(s.radios))
		for number, p := range s.radios {
			out.Radios = append(out.Radios, s.radioView(number, p))
		}
	}
	if topics&CallTopic != 0 {
		for _, c := range inOrder(s.calls) {
			out.Calls = append(out.Calls, c.view())
		}
	}
	if topics&MessageTopic != 0 {
		for _, m := range s.messages {
			if m.pending() || (m.toLine(0) != nil && m.State() == Delivered) {
				out.Messages = append(out.Messages, m.view())
			}
		}
	}
	if topics&ActivityTopic != 0 {
		out.Activity = slices.Clone(s.activity)
	}
	if topics&DeskTopic != 0 {
		for _, d := range inOrder(s.desks) {
			if d.attending > 0 {
				out.Desks = append(out.Desks, DeskStatus{d.Desk, d.User})
			}
		}
	}
	if topics&FieldTopic != 0 {
		s.collectField(&out)
	}
	s.collectOrders(topics, &out)
	return out
}

func (s *Switch) collectField(out *Snapshot) {
	out.Terminals = inOrder(s.terminals)
	for _, l := range inOrder(s.lines) {
		if l.topology.Line != 0 {
			out.Topologies = append(out.Topologies, l.topology)
		}
	}
	for _, m := range inOrder(s.fieldMessages) {
		if m.open() {
			out.FieldMessages = append(out.FieldMessages, m.FieldMessage)
		}
	}
	for _, t := range inOrder(s.tasks) {
		out.Tasks = append(out.Tasks, t.Task)
	}
}

// collectOrders adds what desks have set up, and what awaits them.
func (s *Switch) collectOrders(topics Topics, out *Snapshot) {
	if topics&IncidentTopic != 0 {
		out.Incidents = inOrder(s.incidents)
	}
	if topics&EmergencyTopic != 0 {
		for _, e := range inOrder(s.emergencies) {
			out.Emergencies = append(out.Emergencies, e.Emergency)
		}
	}
	if topics&AlarmTopic != 0 {
		out.Alarms = inOrder(s.alarms)
	}
	if topics&PatchTopic != 0 {
		for _, p := range inOrder(s.patches) {
			out.Patches = append(out.Patches, *p)
		}
	}
	if topics&RegroupTopic != 0 {
		for _, g := range inOrder(s.dynamicGroups) {
			out.DynamicGroups = append(out.DynamicGroups, *g)
		}
		for _, r := range slices.Concat(inOrder(s.regroupings)...) {
			out.Regroupings = append(out.Regroupings, r.Regrouping)
		}
	}
	if topics&MonitorTopic != 0 {
		for _, desk := range slices.Sorted(maps.Keys(s.monitorLists)) {
			out.MonitorLists = append(out.MonitorLists, MonitorList{desk, s.monitorLists[desk]})
		}
		out.Hearing = inOrder(s.hearing)
	}
}
