package switching

import (
	"fmt"
	"time"
)

// RadioState says whether a radio is switched on.
type RadioState uint8

// The states of a radio.
const (
	RadioUnknown RadioState = iota
	RadioOn
	RadioOff
)

// UnknownBaseStation stands for a base station that the line did not name.
const UnknownBaseStation = 0xFFFF

// RadioReport is what a line says about a radio.
type RadioReport struct {
	Number      Number
	State       RadioState
	BaseStation uint16
	Group       Number // the one it listens to; zero for none
}

// Radio is a radio's present state.
type Radio struct {
	RadioReport
	Line         LineID
	PreviousLine LineID // in an event: the line that last reported it, if that was another
	Updated      time.Time
	Stale        bool // its line's link has dropped since the report
}

// RadioChange is the event for the radios that one report changed.
type RadioChange []Radio

// presence holds no pointer, so that the collector need not scan a million of them.
type presence struct {
	updated     int64 // Unix milliseconds
	group       Number
	tablesRun   uint32
	baseStation uint16
	line        LineID
	state       RadioState
}

// AddRadioTable adds a part of the table that a line sends on connecting. Unlike an update, it never
// takes a radio from another live line on which it is switched on.
func (k *Link) AddRadioTable(reports []RadioReport) { k.reportRadios(reports, true) }

// UpdateRadio reports a change.
func (k *Link) UpdateRadio(report RadioReport) { k.reportRadios([]RadioReport{report}, false) }

func (k *Link) reportRadios(reports []RadioReport, table bool) {
	k.s.begin()
	defer k.s.finish()
	k.noteRadios(reports, table)
}

func (k *Link) noteRadios(reports []RadioReport, table bool) {
	s, l := k.s, k.line
	var changed RadioChange
	for _, report := range reports {
		old, known := s.radios[report.Number]
		next := presence{old.updated, report.Group, l.tablesRun, report.BaseStation, l.ID, report.State}
		onElsewhere := old.state == RadioOn && old.line != l.ID
		switch {
		case report.Number == 0 || report.Number > MaxNumber:
			s.fault(l.ID, UnknownNumber, fmt.Sprintf("a radio is reported with the number %d", report.Number))
			continue
		case !known && len(s.radios) >= maxRadios:
			s.fault(l.ID, Overloaded, fmt.Sprintf("%d radios are already known", maxRadios))
			continue
		case next == old, onElsewhere && (report.State != RadioOn || (table && !s.stale(old))):
			continue
		}
		before := s.locate(report.Number)
		next.updated = s.now.UnixMilli()
		s.radios[report.Number] = next
		view := s.radioView(report.Number, next)
		if old.line != l.ID {
			view.PreviousLine = old.line
		}
		changed = append(changed, view)
		if after := s.locate(report.Number); before != nil && after != nil && after != before {
			s.followRadio(report.Number, before, after)
		}
		if next.state == RadioOn && (old.state != RadioOn || old.line != l.ID) {
			s.regroupOnArrival(report.Number, l)
		}
	}
	if len(changed) > 0 {
		s.emit(changed)
	}
}

func (s *Switch) stale(p presence) bool { return p.tablesRun != s.lines[p.line].tablesRun }

func (s *Switch) radioView(number Number, p presence) Radio {
	return Radio{RadioReport{number, p.state, p.baseStation, p.group}, p.line, 0, time.UnixMilli(p.updated), s.stale(p)}
}
