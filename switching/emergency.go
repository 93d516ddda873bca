package switching

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"time"
)

const (
	// A line's trunk and its call activity report one emergency within this time of each other.
	sameEmergency = 10 * time.Second
	// After the acknowledgement, desks may go on dealing with it for this long without an incident.
	emergencyAftermath = 15 * time.Minute
)

// Emergency alerts the desks until somebody acknowledges it.
type Emergency struct {
	ID       ID
	From, To Number
	Line     LineID // zero if a desk raised it
	// Call is zero if the server does not carry one: the line only reported it, or it is a status.
	Call      ID
	Reference [3]uint32 // of the line's call activity, if there was any
	Train     *Train    // as it was then, if the radio is in a cab
	// BaseStation is [UnknownBaseStation] unless the line has reported the radio's.
	BaseStation uint16
	// A field terminal says where it is, and may say what is wrong.
	Place *Place
	Text  string
	// UnlistedAddress is the address of a terminal that the site does not list. From is then zero.
	UnlistedAddress string

	Raised         time.Time
	Escalated      time.Time // when it went to every supervisor
	Acknowledged   time.Time
	AcknowledgedBy string
	Desk           Number // at which it was acknowledged
	// Over is true once the core has let go of it, some time after the acknowledgement.
	Over bool
}

type emergency struct {
	Emergency
	timer timer
}

// RaiseEmergency alerts the desks for a field terminal, from the report's From or UnlistedAddress, To, Place and
// Text. Without a place it takes the terminal's last. A repeat before the acknowledgement brings the alert
// up to date. It returns zero if there was no room.
func (k *Link) RaiseEmergency(report Emergency) ID {
	s := k.s
	s.begin()
	defer s.finish()
	report = Emergency{From: report.From, UnlistedAddress: validText(report.UnlistedAddress), To: report.To, Line: k.line.ID, Place: report.Place, Text: validText(report.Text)}
	if report.Place != nil && !report.Place.valid() {
		report.Place = nil
	}
	if fix := s.terminals[report.From].Fix; report.Place == nil && fix != nil {
		report.Place = &fix.Place
	}
	strangers := 0
	for _, e := range s.emergencies {
		if e.UnlistedAddress != "" && e.UnlistedAddress != report.UnlistedAddress && e.Acknowledged.IsZero() {
			strangers++
		}
	}
	if report.UnlistedAddress != "" && strangers >= maxStrangerAlerts {
		s.fault(report.Line, Overloaded, fmt.Sprintf("the emergency of %s joins %d from unlisted terminals", report.UnlistedAddress, strangers))
		return 0
	}
	e := s.raise(report)
	if e == nil {
		return 0
	}
	if place, text := cmp.Or(report.Place, e.Place), cmp.Or(report.Text, e.Text); !reflect.DeepEqual(place, e.Place) || text != e.Text {
		e.Place, e.Text = place, text
		s.record(e.Emergency)
	}
	return e.ID
}

// raise alerts the desks, unless the report is more news of an emergency that they know of.
func (s *Switch) raise(report Emergency) *emergency {
	for _, e := range inOrder(s.emergencies) {
		if e.continuedBy(report, s.now) {
			if report.Reference != ([3]uint32{}) {
				e.Reference = report.Reference
			}
			if e.From == 0 && report.From != 0 {
				e.From = report.From
				s.locateEmergency(e)
				s.record(e.Emergency)
			}
			s.linkEmergency(e, report.Call)
			return e
		}
	}
	if len(s.emergencies) >= maxEmergencies && !s.forgetAcknowledged() {
		s.fault(report.Line, Overloaded, fmt.Sprintf("the emergency of %d joins %d that nobody has acknowledged", report.From, maxEmergencies))
		return nil
	}
	e := &emergency{Emergency: report}
	e.ID, e.Raised = s.newID(), s.now
	s.locateEmergency(e)
	s.trackEmergency(e)
	s.record(e.Emergency)
	return e
}

func (e *emergency) continuedBy(report Emergency, now time.Time) bool {
	var none [3]uint32
	// A trunk worked by VOX does not name its talker.
	if e.Line != report.Line || e.UnlistedAddress != report.UnlistedAddress || (e.From != report.From && (e.To != report.To || (e.From != 0 && report.From != 0))) {
		return false
	}
	fresh := now.Sub(e.Raised) < sameEmergency
	switch {
	case e.Acknowledged.IsZero() && e.To == report.To:
		return true
	case report.Reference != none:
		return e.Reference == report.Reference || (e.Reference == none && fresh)
	}
	return (e.Call == report.Call && e.Call != 0) || (e.Call == 0 && e.Reference != none && fresh)
}

func (s *Switch) locateEmergency(e *emergency) {
	e.Train, e.BaseStation = s.trainOf(e.From), UnknownBaseStation
	if p, known := s.radios[e.From]; known {
		e.BaseStation = p.baseStation
	}
}

func (s *Switch) linkEmergency(e *emergency, call ID) {
	if e != nil && call != 0 && e.Call != call {
		e.Call = call
		s.record(e.Emergency)
	}
}

func (s *Switch) trackEmergency(e *emergency) {
	e.timer.owner = e
	s.emergencies[e.ID] = e
	switch {
	case !e.Acknowledged.IsZero():
		s.timers.set(&e.timer, s.atMost(e.Acknowledged.Add(emergencyAftermath), emergencyAftermath))
	case e.Escalated.IsZero():
		s.timers.set(&e.timer, s.atMost(e.Raised.Add(s.config.Rules.Escalation), s.config.Rules.Escalation))
	}
}

func (e *emergency) wake(s *Switch) {
	if !e.Acknowledged.IsZero() {
		s.forgetEmergency(e)
		return
	}
	e.Escalated = s.now
	s.record(e.Emergency)
	s.fault(e.Line, "emergency_escalated", fmt.Sprintf("nobody has acknowledged the emergency of %d", e.From))
	if c := s.calls[e.Call]; c != nil && c.State == CallRinging && s.config.ConsoleNumbers.Contains(c.To) {
		for _, d := range s.supervisors() {
			if c.legOf(d) == nil {
				s.dial(c, s.deskLeg(d))
			}
		}
	}
}

func (s *Switch) forgetEmergency(e *emergency) {
	e.Over, s.groupsChanged = true, true
	s.timers.set(&e.timer, time.Time{})
	delete(s.emergencies, e.ID)
	s.record(e.Emergency)
}

func (s *Switch) forgetAcknowledged() bool {
	for _, e := range inOrder(s.emergencies) {
		if !e.Acknowledged.IsZero() {
			s.forgetEmergency(e)
			return true
		}
	}
	return false
}

// Alerts reports whether an operator is to be shown an emergency.
func (e Emergency) Alerts(op Operator) bool { return e.concerns(op, See) }

func (e Emergency) concerns(op Operator, level Level) bool {
	return (op.Supervisor && !e.Escalated.IsZero()) || (op.Desk != 0 && (op.Desk == e.From || op.Desk == e.To || op.Desk == e.Desk)) ||
		op.InGroups(level, []Number{e.To}, []LineID{e.Line})
}

// AcknowledgeEmergency stops an emergency's alert, and records who did. The first acknowledgement stands.
func (s *Switch) AcknowledgeEmergency(op Operator, id ID) (Emergency, error) {
	s.begin()
	defer s.finish()
	e := s.emergencies[id]
	if e == nil || !e.Alerts(op) {
		return Emergency{}, refuse(NotFound, "there is no emergency %v", id)
	}
	if !e.concerns(op, Hear) {
		return Emergency{}, refuse(NoRight, "%s may not hear this emergency, and so cannot silence it for the others", op.User)
	}
	if e.Line == 0 && e.From == op.Desk {
		return Emergency{}, refuse(Invalid, "the desk that raised an emergency cannot acknowledge it")
	}
	s.acknowledge(e, op)
	return e.Emergency, nil
}

func (s *Switch) acknowledge(e *emergency, op Operator) {
	if e.Acknowledged.IsZero() {
		e.Acknowledged, e.AcknowledgedBy, e.Desk = s.now, op.User, op.Desk
		s.trackEmergency(e)
		s.record(e.Emergency)
	}
}

// acknowledgeCall counts answering an emergency call, talking in its group or calling its radio as
// its acknowledgement.
func (s *Switch) acknowledgeCall(c *call, d *desk) {
	for _, e := range inOrder(s.emergencies) {
		answers := e.Line != 0 && (slices.Contains(c.Groups, e.To) || (e.From != 0 && e.From == c.To))
		if (e.Call == c.ID || answers) && e.From != d.Desk {
			s.acknowledge(e, d.Operator)
		}
	}
}

// inEmergency reports whether a number is the radio or the group of a line's present emergency.
func (s *Switch) inEmergency(n Number) bool { return s.findEmergency(n, false) }

// findEmergency, if urgent, leaves out those that were acknowledged over a minute ago.
func (s *Switch) findEmergency(n Number, urgent bool) bool {
	_, isGroup := s.group(n)
	for _, e := range s.emergencies {
		concerns := e.Line != 0 && n != 0 && (e.From == n || (isGroup && e.To == n))
		if concerns && (!urgent || e.Acknowledged.IsZero() || s.now.Sub(e.Acknowledged) < time.Minute) {
			return true
		}
	}
	return false
}
