package netwatch

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// ServerID is the id of the element that stands for the server itself.
const ServerID = "server"

func lineID[N ~uint8 | ~uint32](line N) string { return fmt.Sprint("line-", line) }

// allSettings has the built-in elements too, each where it was last placed.
func (w *Watch) allSettings(lines []switching.LineStatus) changes {
	all := changes{ServerID: {Id: ServerID, Name: "Crossline", Kind: "server", BuiltIn: true, Placement: &pb.Placement{}}}
	for _, line := range lines {
		id := lineID(line.ID)
		all[id] = &pb.Element{
			Id: id, Name: cmp.Or(line.Name, id), Kind: "line", Line: uint32(line.ID), BuiltIn: true, Placement: &pb.Placement{ParentId: ServerID, Level: 1},
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, e := range w.elements {
		if builtIn := all[id]; builtIn != nil {
			builtIn.Placement = e.settings.GetPlacement()
		} else if !e.settings.GetBuiltIn() {
			all[id] = e.settings
		}
	}
	// A line may have left the site file.
	for id, settings := range all {
		if parent := settings.GetPlacement().GetParentId(); parent != "" && all[parent] == nil {
			all[id] = proto.CloneOf(settings)
			all[id].Placement.ParentId = ""
		}
	}
	return all
}

func checkLine(all changes, settings *pb.Element) error {
	if line := settings.GetLine(); line != 0 && all[lineID(line)] == nil {
		return refuse(switching.NotFound, "the site has no line %d", line)
	}
	return nil
}

func checkPlacement(all changes, settings *pb.Element) error {
	place := settings.GetPlacement()
	if place.GetLevel() > maxLevel || max(place.GetX(), place.GetY()) > maxCoordinate || min(place.GetX(), place.GetY()) < -maxCoordinate {
		return invalid("%s needs a level up to %d, and a position within ±%d", settings.GetId(), maxLevel, maxCoordinate)
	}
	for parent, steps := place.GetParentId(), 0; parent != ""; parent, steps = all[parent].GetPlacement().GetParentId(), steps+1 {
		if all[parent] == nil {
			return NotFound(parent)
		} else if steps > len(all) {
			return invalid("%s would hang from a loop of elements", settings.GetId())
		}
	}
	return nil
}

// Elements returns the topology without its secrets: the server, its lines, and then the rest by id.
func (w *Watch) Elements() []*pb.Element {
	state := w.options.Core.Snapshot(switching.LineTopic | switching.AlarmTopic)
	all := w.allSettings(state.Lines)
	for id, settings := range all {
		all[id] = proto.CloneOf(settings)
	}
	for _, alarm := range state.Alarms {
		if e := all[subjectOf(alarm)]; e != nil && alarm.Cleared.IsZero() {
			e.AlarmSeverity = max(e.AlarmSeverity, pb.Severity(alarm.Severity))
		}
	}
	all[ServerID].State = pb.ElementState_ELEMENT_STATE_UP
	list := []*pb.Element{all[ServerID]}
	for _, line := range state.Lines {
		e := all[lineID(line.ID)]
		e.State, e.Detail = lineState(line)
		for _, link := range line.Links {
			if link.Since.After(e.StateTime.AsTime()) {
				e.StateTime = timestamppb.New(link.Since)
			}
		}
		list = append(list, e)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(all)) {
		if e := w.elements[id]; e != nil && !all[id].BuiltIn {
			list = append(list, e.describe(all[id]))
		}
	}
	return list
}

func (e *element) describe(shown *pb.Element) *pb.Element {
	if p := shown.Probe; p != nil {
		p.Community, p.AuthPassword, p.PrivacyPassword = "", "", ""
	}
	if shown.State, shown.Detail = e.state, e.failure; e.state == pb.ElementState_ELEMENT_STATE_UP {
		shown.Detail = e.answer
	}
	shown.Detail = strings.ToValidUTF8(shown.Detail, "\uFFFD")
	if !e.since.IsZero() {
		shown.StateTime = timestamppb.New(e.since)
	}
	if e.times.fresh {
		shown.ResponseDuration = durationpb.New(e.took)
	}
	return shown
}

// subjectOf returns the id of the element that an alarm is about.
func subjectOf(alarm switching.Alarm) string {
	if kind, id, _ := strings.Cut(alarm.Condition, ":"); strings.HasPrefix(kind, "element_") {
		return id
	} else if alarm.Line != 0 {
		return lineID(alarm.Line)
	}
	return ServerID
}

func lineState(line switching.LineStatus) (state pb.ElementState, detail string) {
	var down []string
	for _, link := range line.Links {
		if !link.Up {
			down = append(down, link.Name+": "+link.Detail)
		}
	}
	switch len(down) {
	case 0:
		state = pb.ElementState_ELEMENT_STATE_UP
	case len(line.Links):
		state = pb.ElementState_ELEMENT_STATE_DOWN
	default:
		state = pb.ElementState_ELEMENT_STATE_DEGRADED
	}
	return state, strings.Join(down, "; ")
}
