package switching

import (
	"slices"
	"time"
)

// A condition that comes back within this time of clearing is flapping.
const flapTime = 10 * time.Minute

// Severity is how bad an alarm is.
type Severity uint8

// The severities, from the mildest.
const (
	Warning Severity = iota + 1
	Minor
	Major
	Critical
)

func (s Severity) String() string {
	if s < Warning || s > Critical {
		return "unknown"
	}
	return [...]string{"warning", "minor", "major", "critical"}[s-Warning]
}

// Alarm is a fault of the system that somebody must know of. Alarms pass through the core so that
// consoles get them in its one stream, and so that they work while the database does not.
type Alarm struct {
	ID ID
	// Condition names what is wrong, such as "disk_low". It has one uncleared alarm at most.
	Condition string
	Line      LineID // zero if it concerns no one line
	Severity  Severity
	Text      string
	// Repeats counts the times that the condition came back before the alarm was acknowledged.
	Repeats int

	Raised         time.Time
	Cleared        time.Time
	Acknowledged   time.Time
	AcknowledgedBy string
}

// Over reports whether the alarm is both cleared and acknowledged, and so only history.
func (a Alarm) Over() bool { return !a.Cleared.IsZero() && !a.Acknowledged.IsZero() }

// RaiseAlarm raises an alarm from its Condition, Line, Severity and Text, unless that condition has
// one. A higher severity raises it afresh. A condition that flaps reopens its alarm until that is
// acknowledged, so that it cannot bury the others.
func (s *Switch) RaiseAlarm(alarm Alarm) {
	s.begin()
	defer s.finish()
	raised := Alarm{Condition: alarm.Condition, Line: alarm.Line, Severity: alarm.Severity, Text: validText(alarm.Text), Raised: s.now}
	if old, active := s.activeAlarm(alarm.Condition); active {
		if alarm.Severity > old.Severity {
			raised.ID, raised.Raised, raised.Repeats = old.ID, old.Raised, old.Repeats
			s.setAlarm(raised)
		}
		return
	}
	if old, flapping := s.latelyCleared(alarm.Condition); flapping {
		raised.ID, raised.Raised, raised.Repeats = old.ID, old.Raised, old.Repeats+1
		s.setAlarm(raised)
		return
	}
	if len(s.alarms) >= maxAlarms && !s.retireAlarm() {
		s.fault(alarm.Line, Overloaded, "no room for the alarm: "+alarm.Text)
		return
	}
	raised.ID = s.newID()
	s.fault(alarm.Line, "alarm_raised", alarm.Text)
	s.setAlarm(raised)
}

// ClearCondition says that a condition has passed. Its alarm stays listed until it is acknowledged.
func (s *Switch) ClearCondition(condition string) {
	s.begin()
	defer s.finish()
	if alarm, active := s.activeAlarm(condition); active {
		alarm.Cleared = s.now
		s.setAlarm(alarm)
	}
}

// AcknowledgeAlarm records that an operator knows of an alarm, and may also clear it. A
// condition that persists is then raised again.
func (s *Switch) AcknowledgeAlarm(op Operator, id ID, alsoClear bool) (Alarm, error) {
	s.begin()
	defer s.finish()
	alarm, known := s.alarms[id]
	if !known || (alarm.Line != 0 && !op.OnLine(See, alarm.Line)) {
		return Alarm{}, refuse(NotFound, "there is no alarm %v, or it is over", id)
	}
	if alarm.Acknowledged.IsZero() {
		alarm.Acknowledged, alarm.AcknowledgedBy = s.now, op.User
	}
	if alsoClear && alarm.Cleared.IsZero() {
		alarm.Cleared = s.now
	}
	s.setAlarm(alarm)
	return alarm, nil
}

func (s *Switch) activeAlarm(condition string) (Alarm, bool) {
	id, active := s.conditions[condition]
	return s.alarms[id], active
}

func (s *Switch) latelyCleared(condition string) (Alarm, bool) {
	for _, alarm := range slices.Backward(inOrder(s.alarms)) {
		if alarm.Condition == condition {
			return alarm, s.now.Sub(alarm.Cleared) < flapTime
		}
	}
	return Alarm{}, false
}

// retireAlarm makes room at the cost of the oldest alarm that has cleared.
func (s *Switch) retireAlarm() bool {
	for _, alarm := range inOrder(s.alarms) {
		if !alarm.Cleared.IsZero() {
			alarm.Acknowledged = s.now
			s.setAlarm(alarm)
			return true
		}
	}
	return false
}

func (s *Switch) setAlarm(alarm Alarm) {
	s.holdAlarm(alarm)
	s.record(alarm)
}

func (s *Switch) holdAlarm(alarm Alarm) {
	if s.alarms[alarm.ID] = alarm; alarm.Over() {
		delete(s.alarms, alarm.ID)
	}
	if alarm.Cleared.IsZero() {
		s.conditions[alarm.Condition] = alarm.ID
	} else if s.conditions[alarm.Condition] == alarm.ID {
		delete(s.conditions, alarm.Condition)
	}
}
