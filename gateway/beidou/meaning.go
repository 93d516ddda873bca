package beidou

import (
	"fmt"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

// What a kind of message means for its task, and which order answers a request.
var (
	steps = map[string]switching.TaskStep{
		"task": switching.StepIssue, "assemble": switching.StepAssemble, "depart": switching.StepDepart,
		"task_change": switching.StepChange, "progress_query": switching.StepQuery,
		"assembled": switching.StepAssembled, "departing": switching.StepDeparted, "halted": switching.StepHalted, "arrived": switching.StepArrived,
		"progress_report": switching.StepProgress, "reinforcement_request": switching.StepReinforce,
		"finished": switching.StepFinished, "withdrawing": switching.StepWithdrawing, "back_at_base": switching.StepBack,
	}
	answers = map[string]string{
		"route_request": "route", "environment_query": "environment", "reinforcement_request": "task_message", "coordination": "task_message",
	}
)

// explain fills in what the core and people need to know of a message.
func explain(message wire.Message, m *switching.FieldMessage) {
	kind := wire.KindOf(message)
	m.Kind, m.Body, m.Text = kind.Name, string(wire.JSON(message)), wire.TextOf(message)
	if task, named := wire.TaskOf(message); named && task.Number != 0 {
		// An order that comes from the field is one team's to another, and no step of its sender.
		if m.TaskNumber = task.String(); m.Inbound != kind.FromPlatform {
			m.Step = steps[kind.Name]
		}
	}
	if place, named := wire.PlaceOf(message); named {
		m.Place = placeOf(place)
	}
	switch v := message.(type) {
	case *wire.IdentityChallenge, *wire.IdentityAnswer, *wire.KeyDestruction:
		m.Body, m.Text = "", ""
	case *wire.Task:
		m.TaskName, m.Places = v.Name, placesOf(v.Places)
	case *wire.TaskChange:
		m.Places = placesOf(v.Places)
	case *wire.Finished:
		m.Text = strings.Trim(strings.Join([]string{v.Outcome, v.Teams, v.Equipment}, "; "), "; ")
	case *wire.Shelters:
		m.Text = strings.Join(v.Shelters, "; ")
	case *wire.InspectionReport:
		m.Text = fmt.Sprintf("%s, %s", v.Operator, v.Organisation.Term().Chinese)
	}
}

func placeOf(p wire.Place) *switching.Place {
	if !p.Known() {
		return nil
	}
	place := &switching.Place{Latitude: p.Lat.Value, Longitude: p.Lon.Value}
	if p.Height.Known {
		place.Height = &p.Height.Value
	}
	return place
}

func placesOf(list []wire.Place) (places []switching.Place) {
	for _, p := range list {
		if place := placeOf(p); place != nil {
			places = append(places, *place)
		}
	}
	return places
}
