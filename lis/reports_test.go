package lis

import (
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestTrains(t *testing.T) {
	s := startSite(t)
	trains := func() (reports []switching.TrainReport) {
		for _, train := range s.core.Snapshot(switching.TrainTopic).Trains {
			reports = append(reports, train.TrainReport)
		}
		return reports
	}
	v := s.connect(1)
	must(t, v.SetTrains([]wire.Train{{Unit: 1, ServiceNumber: "10100"}, {Unit: 2}}))
	must(t, v.UpdateTrain(wire.Train{Unit: 2, ServiceNumber: "A7", Direction: wire.DirectionDown, Station: 12}))
	becomes(t, trains, []switching.TrainReport{{Unit: 1, ServiceNumber: "10100"}, {Unit: 2, ServiceNumber: "A7", Direction: switching.DirectionDown, Station: 12}})
	must(t, v.SetTrains([]wire.Train{{Unit: 3, Direction: wire.DirectionStabling}}))
	becomes(t, trains, []switching.TrainReport{{Unit: 3, Direction: switching.DirectionYard}})
}

func TestRadios(t *testing.T) {
	s := startSite(t)
	c := s.open(3)
	c.send(
		wire.RadioTable{Radios: []wire.Radio{{SSI: 1, BaseStation: 4, Group: 500}, {SSI: strangeLocal}, {SSI: 2, Group: strangeLocal}}},
		wire.RadioTable{Radios: []wire.Radio{{SSI: 3, State: wire.RadioUnknown, BaseStation: 0xFFFF, Group: 0xFFFFFFFF}, {SSI: 4}}},
		wire.RadioUpdate{Radio: wire.Radio{SSI: 4, State: wire.RadioOff, Group: 0xFFFFFF}},
	)
	c.sync()
	var got []switching.RadioReport
	for _, radio := range s.core.Snapshot(switching.RadioTopic).Radios {
		got = append(got, radio.RadioReport)
	}
	equal(t, got, []switching.RadioReport{
		{Number: 3000001, State: switching.RadioOn, BaseStation: 4, Group: group},
		{Number: 3000002, State: switching.RadioOn},
		{Number: 3000003, State: switching.RadioUnknown, BaseStation: switching.UnknownBaseStation},
		{Number: 3000004, State: switching.RadioOff},
	})
	s.awaitFaults(faultUntranslatable, 1)
}

func TestCallActivity(t *testing.T) {
	s := startSite(t)
	c := s.open(3)
	c.send(wire.CallActivity{
		Time: "20261201074830", Type: wire.CallPatch, Caller: 1, Callee: 500, Event: wire.EventPressed, Operator: 2,
		Reference: [12]byte{3: 1, 7: 2, 10: 1},
	})
	emergency := c.encode(wire.CallActivity{Time: "20261201074830", Type: wire.CallEmergency, Caller: 1, Callee: 1 << 30, Operator: 7})
	copy(emergency[4:], make([]byte, 14)) // from a line whose clock is not set
	c.write(emergency...)
	c.sync()
	s.awaitFaults(faultBadTime, 1)

	got := s.core.Snapshot(switching.ActivityTopic).Activity
	got[0].Time = got[0].Time.UTC()
	equal(t, got[1].Time.IsZero(), false)
	equal(t, got, []switching.Activity{
		{
			Line: 3, Time: time.Date(2026, 11, 30, 23, 48, 30, 0, time.UTC), Kind: switching.PatchActivity, Step: switching.ActivityPressed,
			From: radio3, To: group, Operator: 3000002, Reference: [3]uint32{1, 2, 256},
		},
		{Line: 3, Time: got[1].Time, Kind: switching.EmergencyActivity, From: radio3},
	})
}

func TestRegrouping(t *testing.T) {
	s := startSite(t)
	v := s.connect(3)
	var made switching.DynamicGroup
	ask := func(radio switching.Number, cancel bool) {
		var err error
		if radios := []switching.Number{radio}; cancel {
			made, _, err = s.core.Regroup(operator, made.Number, "", nil, radios)
		} else {
			made, _, err = s.core.Regroup(operator, made.Number, "", radios, nil)
		}
		must(t, err)
	}
	await := func(want ...switching.Regrouping) {
		t.Helper()
		becomes(t, func() (got []switching.Regrouping) {
			for _, r := range s.core.Snapshot(switching.RegroupTopic).Regroupings {
				got = append(got, switching.Regrouping{State: r.State, Detail: r.Detail})
			}
			return got
		}, want)
	}
	ask(radio3, false)
	v.expect(wire.RegroupRequest{Radio: 1, Group: 600})
	v.send(wire.RegroupConfirm{Radio: 1, Result: wire.RegroupFailedCapacity}) // with the group left 0
	await(switching.Regrouping{State: switching.RegroupFailed, Detail: "regroup failed, capacity"})

	ask(radio3, false)
	v.expect(wire.RegroupRequest{Radio: 1, Group: 600})
	v.send(wire.RegroupConfirm{Radio: 1, Group: 600, Result: wire.RegroupDone})
	await(switching.Regrouping{State: switching.Regrouped, Detail: "regrouped"})

	ask(radio3, true)
	v.expect(wire.CancelRegroupRequest{Radio: 1, Group: 600})
	v.send(wire.CancelRegroupConfirm{Radio: 1, Group: 600, Result: wire.CancelFailedDetached})
	await(switching.Regrouping{State: switching.RegroupCancelFailed, Detail: "cancel failed, but group detached"})

	ask(radio3, true)
	v.expect(wire.CancelRegroupRequest{Radio: 1, Group: 600})
	v.send(wire.CancelRegroupConfirm{Radio: 1, Group: 600, Result: wire.CancelDone})
	await()

	ask(strangeRadio, false)
	await(switching.Regrouping{State: switching.RegroupFailed, Detail: "3999999 has no number on line 3"})
}

func TestConsoleMonitoring(t *testing.T) {
	s := startSite(t, func(s *site) { s.lines[1].ShortMonitorRequest = true })
	one, three := s.connect(1), s.connect(3)
	watch := func(desk switching.Number, line switching.LineID) {
		_, err := s.core.WatchConsole(switching.Operator{Desk: desk}, line, 77)
		must(t, err)
	}
	watches := func() []switching.ConsoleWatch { return s.core.Snapshot(switching.MonitorTopic).Watches }
	start := s.core.Snapshot(0).Cursor
	endedWith := func() (details []string) {
		events, err := s.core.Events(t.Context(), start)
		must(t, err)
		for _, event := range events {
			if w, ok := event.Change.(switching.ConsoleWatch); ok && w.State == switching.WatchEnded {
				details = append(details, w.Detail)
			}
		}
		return details
	}

	watch(desk, 3)
	three.expect(wire.MonitorRequest{Monitor: desk, Monitored: 77})
	three.send(
		wire.MonitorResponse{Monitor: desk, Monitored: 77, OK: true, Groups: []uint32{500, strangeLocal, 501}},
		wire.MonitorUpdate{Monitor: desk, State: wire.GroupUnloaded, Group: 501},
		wire.MonitorUpdate{Monitor: desk, State: wire.GroupPrimary, Group: 502},
	)
	becomes(t, watches, []switching.ConsoleWatch{{Line: 3, Desk: desk, Console: 77, State: switching.WatchActive,
		Groups: []switching.WatchedGroup{{Number: group, Use: switching.UseLoaded}, {Number: 3000502, Use: switching.UseMainSelected}}}})
	must(t, s.core.StopWatchingConsole(desk, 3))
	three.expect(wire.MonitorStop{Monitor: desk, Monitored: 77})
	three.send(wire.MonitorStop{Monitor: desk, Monitored: 77, Subtype5: true})

	watch(desk, 1)
	one.expect(wire.MonitorRequest{Monitor: desk, Monitored: 77, NoSubtype: true})
	one.send(wire.MonitorResponse{Monitor: desk, Monitored: 77, Cause: wire.CauseConsoleSilent})
	becomes(t, watches, nil)

	watch(strangeDesk, 3)
	becomes(t, watches, nil)

	watch(desk, 3)
	three.send(wire.MonitorEnded{})
	becomes(t, endedWith, []string{"", "the line refused: console not responding", "9000002 has no number on line 3", "the line ended all monitoring"})
	s.awaitFaults(faultWrongDirection, 0)
}
