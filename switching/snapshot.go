package switching

import (
	"cmp"
	"slices"
)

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
	RegroupTopic
	WatchTopic

	AllTopics = ^Topics(0)
)

// Snapshot is the state at a cursor, with each list in order.
type Snapshot struct {
	Cursor      Cursor
	Lines       []LineStatus
	Trains      []Train
	Radios      []Radio
	Calls       []Call
	Messages    []Message  // those on their way, and those unread at a desk
	Activity    []Activity // the latest
	Desks       []DeskStatus
	Regroupings []Regrouping
	Watches     []ConsoleWatch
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
		if topics&WatchTopic != 0 {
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
				out.Desks = append(out.Desks, DeskStatus{d.number, d.user})
			}
		}
	}
	if topics&RegroupTopic != 0 {
		for _, r := range inOrder(s.regroupings) {
			out.Regroupings = append(out.Regroupings, r.Regrouping)
		}
	}
	return out
}
