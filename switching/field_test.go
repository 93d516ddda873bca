package switching

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

const team Number = 4000001

func inField(t *testing.T, test func(*testing.T, *rig, Operator)) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, true)
		defer func() { r.s.Close() }()
		test(t, r, Operator{User: "ann", Desk: 9000001})
	})
}

func same(t *testing.T, got, want any) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestATrackIsInOrderOfTimeAndOutlivesARestart(t *testing.T) {
	inField(t, func(t *testing.T, r *rig, _ Operator) {
		at := func(north float64, ago time.Duration) Fix {
			return Fix{Place{Latitude: north, Longitude: 117}, time.Now().Add(-ago)}
		}
		report := func(fixes ...Fix) {
			r.lsss[4].UpdateTerminal(TerminalReport{Number: team, State: RadioOn, Fixes: fixes})
		}
		report(at(36.1, time.Hour), at(36.3, time.Minute), at(91, 0))
		report(at(36.2, 30*time.Minute)) // resent
		r.newEvents()
		report(at(36.30001, 0))
		same(t, len(r.newEvents()), 0)
		report(at(36.4, -time.Hour))
		same(t, r.newEvents()[0].Change.(Terminal).Track, []Fix{at(36.4, 0)})

		r.s.Close()
		r.start()
		got := r.s.Snapshot(FieldTopic).Terminals[0]
		same(t, got.Track, []Fix{at(36.1, time.Hour), at(36.2, 30*time.Minute), at(36.3, time.Minute), at(36.4, 0)})
		same(t, []any{got.State, got.Fix.Latitude}, []any{RadioUnknown, 36.4})
		r.lsss[4].RaiseEmergency(Emergency{From: team})
		same(t, r.s.Snapshot(EmergencyTopic).Emergencies[0].Place.Latitude, 36.4)
	})
}

func TestATeamNeverFallsBackAStageUnlessItsTaskChanges(t *testing.T) {
	inField(t, func(t *testing.T, r *rig, op Operator) {
		_, err := r.lsss[4].NewOrder(op, team, "task", 0)
		same(t, ReasonOf(err), NoIncident)
		incident, _ := r.s.OpenIncident(op, "flood", []LineID{4})
		order := func(step TaskStep) ID {
			m, _ := r.lsss[4].NewOrder(op, team, "task", 0)
			m.TaskNumber, m.Step, m.TaskName = "7", step, "pump"
			return r.lsss[4].PublishFieldMessage(m).ID
		}
		task := func() Task { return r.s.Snapshot(FieldTopic).Tasks[0] }
		report := func(want TaskStep, steps ...TaskStep) {
			t.Helper()
			for _, step := range steps {
				r.lsss[4].PublishFieldMessage(FieldMessage{Inbound: true, Terminal: team, TaskNumber: "7", Step: step})
			}
			same(t, task().Teams[0].Stage, want)
		}
		r.lsss[4].FieldResult(order(StepIssue), Delivered, "")
		same(t, []any{task().Name, task().Incident, task().Teams[0].Steps[0].State, r.s.TaskFor(team)}, []any{"pump", incident.ID, Delivered, "7"})
		report(StepDeparted, StepDeparted, StepHalted, StepDeparted, StepAssembled)
		report(StepArrived, StepArrived, StepProgress, StepHalted, StepReinforce)
		change := order(StepChange)
		report(StepDeparted, StepDeparted, StepAssembled)

		r.s.Close()
		r.start()
		report(StepBack, StepBack, StepFinished)
		time.Sleep(12 * time.Minute)
		unanswered, _ := r.s.FieldMessage(change)
		same(t, []any{unanswered.State, r.s.TaskFor(team), r.s.HasTask("7")}, []any{Expired, "", true})
		time.Sleep(25 * time.Hour)
		same(t, r.s.HasTask("7"), false)
	})
}

func TestARequestIsAnsweredOnceWithoutAnIncident(t *testing.T) {
	inField(t, func(t *testing.T, r *rig, op Operator) {
		link := r.lsss[4]
		request := link.PublishFieldMessage(FieldMessage{Inbound: true, Terminal: team, AnswerKind: "route"})
		_, err := link.NewOrder(op, team, "task", 0)
		same(t, ReasonOf(err), NoIncident)
		_, err = link.NewOrder(op, team+1, "route", request.ID)
		same(t, ReasonOf(err), NotFound)
		answer, err := link.NewOrder(op, team, "route", 0)
		same(t, []any{err, link.PublishFieldMessage(answer).Answer}, []any{nil, request.ID})
		_, err = link.NewOrder(op, team, "route", 0)
		same(t, ReasonOf(err), NoIncident)
		same(t, len(r.s.Snapshot(FieldTopic).FieldMessages), 1)
	})
}

func TestStrangersCannotCrowdOutATeamsEmergency(t *testing.T) {
	inField(t, func(t *testing.T, r *rig, _ Operator) {
		for i := range 2 * maxEmergencies {
			r.lsss[4].RaiseEmergency(Emergency{UnlistedAddress: fmt.Sprint("card ", i)})
		}
		first := r.lsss[4].RaiseEmergency(Emergency{From: team, Text: "water"})
		again := r.lsss[4].RaiseEmergency(Emergency{From: team, Place: &Place{Latitude: 1}})
		all := r.s.Snapshot(EmergencyTopic).Emergencies
		last := all[len(all)-1]
		same(t, []any{len(all), again, last.ID, last.Text, last.Place.Latitude}, []any{maxStrangerAlerts + 1, first, first, "water", 1.0})
	})
}
