package view

import (
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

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
		event.Change = &pb.Event_Desk{Desk: v.DeskStatus(c)}
	case switching.Regrouping:
		event.Change = &pb.Event_Regrouping{Regrouping: v.Regrouping(c)}
	case switching.ConsoleWatch:
		event.Change = &pb.Event_MonitoredConsole{MonitoredConsole: v.ConsoleWatch(c)}
	case switching.Alarm:
		event.Change = &pb.Event_Alarm{Alarm: v.Alarm(c)}
	case switching.Incident:
		event.Change = &pb.Event_Incident{Incident: v.Incident(c)}
	case switching.Emergency:
		event.Change = &pb.Event_Emergency{Emergency: v.Emergency(c)}
	case switching.Patch:
		event.Change = &pb.Event_Patch{Patch: v.Patch(c)}
	case switching.DynamicGroup:
		event.Change = &pb.Event_DynamicGroup{DynamicGroup: v.DynamicGroup(c)}
	case switching.MonitorList:
		event.Change = &pb.Event_MonitorList{MonitorList: v.MonitorList(c)}
	case switching.Terminal:
		event.Change = &pb.Event_Terminal{Terminal: v.Terminal(c)}
	case switching.FieldTopology:
		event.Change = &pb.Event_Topology{Topology: v.Topology(c)}
	case switching.FieldMessage:
		event.Change = &pb.Event_FieldMessage{FieldMessage: v.FieldMessage(c)}
	case switching.Task:
		event.Change = &pb.Event_Task{Task: v.Task(c)}
	case switching.GroupHearing:
		event.Change = &pb.Event_Hearing{Hearing: v.Hearing(c)}
	}
	return event
}
