package lis

import (
	"encoding/binary"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func (s *session) trainTable(m wire.TrainTable) {
	reports := make([]switching.TrainReport, len(m.Trains))
	for i, train := range m.Trains {
		reports[i] = trainReport(train)
	}
	s.link.SetTrainTable(reports)
}

func trainReport(t wire.Train) switching.TrainReport {
	return switching.TrainReport{Unit: t.Unit, ServiceNumber: t.ServiceNumber, Direction: switching.Direction(t.Direction), Station: t.Station}
}

var radioStates = map[wire.RadioState]switching.RadioState{
	wire.RadioOn:      switching.RadioOn,
	wire.RadioOff:     switching.RadioOff,
	wire.RadioUnknown: switching.RadioUnknown,
}

func (s *session) radioTable(m wire.RadioTable) {
	reports := make([]switching.RadioReport, 0, len(m.Radios))
	for _, radio := range m.Radios {
		if report, ok := s.radioReport(radio); ok {
			reports = append(reports, report)
		}
	}
	s.link.AddRadioTable(reports)
}

func (s *session) radioUpdate(m wire.RadioUpdate) {
	if report, ok := s.radioReport(m.Radio); ok {
		s.link.UpdateRadio(report)
	}
}

func (s *session) radioReport(radio wire.Radio) (switching.RadioReport, bool) {
	number, ok := s.networkNumber(radio.SSI)
	report := switching.RadioReport{Number: number, State: radioStates[radio.State], BaseStation: radio.BaseStation}
	if radio.HasGroup() {
		report.Group, _ = s.line.toNetwork(radio.Group) // a line may have groups that are its own affair
	}
	return report, ok
}

// callActivity passes on all that it can of a report, which may be the only news of an emergency.
func (s *session) callActivity(m wire.CallActivity) {
	if m.Type > wire.CallMultiSelect || m.Event > wire.EventReleased {
		s.report(faultf(faultUnknownCode, "call activity with call type %d and event %d", m.Type, m.Event))
		return
	}
	activity := switching.Activity{Kind: switching.ActivityKind(m.Type), Step: switching.ActivityStep(m.Event)}
	var err error
	if activity.Time, err = m.Time.In(s.server.zone); err != nil {
		s.report(&fault{faultBadTime, err.Error()})
		activity.Time = time.Now()
	}
	// A telephone or a line's own group has no network number, and that is no fault.
	activity.From, _ = s.line.toNetwork(m.Caller)
	activity.To, _ = s.line.toNetwork(m.Callee)
	if m.Event == wire.EventPressed || m.Event == wire.EventReleased {
		activity.Operator, _ = s.line.toNetwork(m.Operator)
	}
	for i := range activity.Reference {
		activity.Reference[i] = binary.BigEndian.Uint32(m.Reference[4*i:])
	}
	s.link.ReportActivity(activity)
}

// networkNumber translates a number without which a message is of no use, and reports a failure.
func (s *session) networkNumber(ssi uint32) (switching.Number, bool) {
	number, f := s.line.toNetwork(ssi)
	if f != nil {
		s.report(f)
	}
	return number, f == nil
}
