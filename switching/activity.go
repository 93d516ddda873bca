package switching

import "time"

// ActivityKind is the kind of a call inside a line, with the values of table D.18.
type ActivityKind uint8

// The kinds.
const (
	GroupActivity ActivityKind = iota
	IndividualActivity
	EmergencyActivity
	TelephoneActivity
	PatchActivity
	MultiSelectActivity
)

// ActivityStep is what happened in such a call, with the values of table D.19.
type ActivityStep uint8

// The steps.
const (
	ActivitySetUp ActivityStep = iota
	ActivityEnded
	ActivityPressed
	ActivityReleased
)

// Activity is a line's report about one of its own calls.
type Activity struct {
	Line      LineID    // set by the core
	Time      time.Time // by the line's clock
	Kind      ActivityKind
	Step      ActivityStep
	From, To  Number
	Operator  Number    // who pressed or released
	Reference [3]uint32 // together they name the call
}

// ReportActivity publishes a report, and alerts the desks to an emergency call. A key press also
// names the talker on the line's leg in that group, which a trunk with no floor messages cannot do.
func (k *Link) ReportActivity(activity Activity) {
	s := k.s
	s.begin()
	defer s.finish()
	activity.Line = k.line.ID
	if len(s.activity) == maxActivity {
		s.activity = s.activity[1:]
	}
	s.activity = append(s.activity, activity)
	s.emit(activity)
	// A line also reports the calls that desks make to it, such as the answer to an emergency.
	desks := s.config.ConsoleNumbers
	byDesk := desks.Contains(activity.From) && (activity.Operator == 0 || activity.Step != ActivityPressed || desks.Contains(activity.Operator))
	if activity.Kind == EmergencyActivity && !byDesk {
		s.raise(Emergency{From: activity.From, To: activity.To, Line: activity.Line, Reference: activity.Reference})
	}

	c := s.groups[activity.To]
	if c == nil {
		return
	}
	for _, l := range c.legs {
		if l.seat() != (seat{k.line, activity.To}) {
			continue
		}
		l.keyed = 0
		if activity.Step != ActivityPressed || desks.Contains(activity.Operator) {
			continue
		}
		l.keyed = activity.Operator
		if holder := c.floor.holder; holder != nil && holder.leg == l && holder.Number == 0 {
			holder.Number = l.keyed
			s.reconnectHolder(c)
			s.signalAll(c, l)
			s.touch(c)
		}
	}
}
