package view

import (
	"slices"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// RadiosInPart keeps a message about radios far below gRPC's usual limit of 4 MiB.
const RadiosInPart = 1000

// Change converts one change into an event with no number.
func (v View) Change(change switching.Change) *pb.Event {
	event := &pb.Event{}
	switch c := change.(type) {
	case switching.LineStatus:
		event.Change = &pb.Event_Line{Line: v.Line(c)}
	case switching.TrainChange:
		event.Change = &pb.Event_Trains{Trains: &pb.TrainChange{
			Line: uint32(c.Line), Whole: c.Whole, Trains: Each(c.Trains, v.Train), RemovedKeys: c.Removed,
		}}
	case switching.RadioChange:
		event.Change = &pb.Event_Radios{Radios: &pb.RadioChange{Radios: Each(c, v.Radio)}}
	case switching.Call:
		event.Change = &pb.Event_Call{Call: v.Call(c)}
	case switching.Message:
		event.Change = &pb.Event_Message{Message: v.Message(c)}
	case switching.Activity:
		event.Change = &pb.Event_Activity{Activity: v.Activity(c)}
	case switching.DeskStatus:
		event.Change = &pb.Event_Desk{Desk: v.Desk(c)}
	case switching.Regrouping:
		event.Change = &pb.Event_Regrouping{Regrouping: v.Regrouping(c)}
	case switching.ConsoleWatch:
		event.Change = &pb.Event_MonitoredConsole{MonitoredConsole: v.ConsoleWatch(c)}
	}
	return event
}

// Changes returns a snapshot as the changes that would build it from nothing.
func Changes(s switching.Snapshot) []switching.Change {
	var changes []switching.Change
	changes = appendAll(changes, s.Lines)
	changes = appendAll(changes, s.Desks)
	changes = appendAll(changes, s.Calls)
	for trains := s.Trains; len(trains) > 0; {
		line := trains[0].Line
		end := slices.IndexFunc(trains, func(t switching.Train) bool { return t.Line != line })
		if end < 0 {
			end = len(trains)
		}
		changes, trains = append(changes, switching.TrainChange{Line: line, Whole: true, Trains: trains[:end]}), trains[end:]
	}
	changes = appendAll(changes, s.Messages)
	changes = appendAll(changes, s.Regroupings)
	changes = appendAll(changes, s.Watches)
	for radios := range slices.Chunk(s.Radios, RadiosInPart) {
		changes = append(changes, switching.RadioChange(radios))
	}
	return changes
}

func appendAll[C switching.Change](changes []switching.Change, list []C) []switching.Change {
	for _, change := range list {
		changes = append(changes, change)
	}
	return changes
}
