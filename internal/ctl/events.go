package ctl

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) events() *cobra.Command {
	var request pb.WatchRequest
	var snapshot bool
	noun := c.command("events", "Follow the event stream until Ctrl-C; with --desk, attend that desk", cobra.NoArgs, func(s *session) error {
		for {
			err := s.printEvents(&request, snapshot)
			if s.ctx.Err() != nil {
				return nil
			}
			if status.Code(err) != codes.Unavailable {
				return err
			}
			time.Sleep(200 * time.Millisecond)
		}
	})
	noun.Flags().BoolVar(&snapshot, "snapshot", false, "print the present state first")
	noun.Flags().BoolVar(&request.OmitRadios, "omit-radios", false, "leave out the radios")
	return noun
}

// printEvents keeps the request's cursor current, so that calling it again resumes.
func (s *session) printEvents(request *pb.WatchRequest, snapshot bool) error {
	stream, err := s.Watch(s.ctx, request, grpc.WaitForReady(true))
	if err != nil {
		return err
	}
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		for _, event := range response.GetEvents() {
			// A snapshot also holds emergencies, alarms, and the messages that waited for the desk.
			if event.GetSequence() == 0 && !snapshot && event.GetEmergency() == nil && event.GetAlarm() == nil && (s.Desk == 0 || event.GetMessage() == nil) {
				continue
			}
			if err := s.result(event, "%s  %s", s.cell(event.GetTime()), describeEvent(event)); err != nil {
				return err
			}
		}
		if response.GetSnapshotBegins() || response.GetCursor() != nil {
			request.After = response.GetCursor()
		}
	}
}

func describeEvent(event *pb.Event) string {
	switch change := event.GetChange().(type) {
	case *pb.Event_Call:
		return describeCall(change.Call)
	case *pb.Event_Message:
		return describeMessage(change.Message)
	case *pb.Event_Regrouping:
		return describeRegrouping(change.Regrouping)
	case *pb.Event_MonitoredConsole:
		return describeConsole(change.MonitoredConsole)
	case *pb.Event_Incident:
		return describeIncident(change.Incident)
	case *pb.Event_Emergency:
		return describeEmergency(change.Emergency)
	case *pb.Event_Alarm:
		return describeAlarm(change.Alarm)
	case *pb.Event_Terminal:
		return describeTerminal(change.Terminal)
	case *pb.Event_Topology:
		return fmt.Sprintf("line %d: %d nodes, %d links", change.Topology.GetLine(), len(change.Topology.GetNodes()), len(change.Topology.GetLinks()))
	case *pb.Event_FieldMessage:
		return describeFieldMessage(change.FieldMessage)
	case *pb.Event_Task:
		return describeTask(change.Task)
	case *pb.Event_Patch:
		return describePatch(change.Patch)
	case *pb.Event_DynamicGroup:
		return describeDynamicGroup(change.DynamicGroup)
	case *pb.Event_MonitorList:
		return fmt.Sprintf("desk %d monitors %v", change.MonitorList.GetDesk(), change.MonitorList.GetGroups())
	case *pb.Event_Hearing:
		return fmt.Sprintf("group %s: %s", who(change.Hearing.GetGroup(), change.Hearing.GetName()), hearingOf(change.Hearing))
	case *pb.Event_Line:
		return fmt.Sprintf("line %d: %s", change.Line.GetId(), strings.Join(each(change.Line.GetLinks(), describeLink), ", "))
	case *pb.Event_Desk:
		if change.Desk.GetUser() == "" {
			return fmt.Sprintf("desk %d: unattended", change.Desk.GetNumber())
		}
		return fmt.Sprintf("desk %d: %s", change.Desk.GetNumber(), change.Desk.GetUser())
	case *pb.Event_Activity:
		a := change.Activity
		return fmt.Sprintf("line %d: %s call from %d to %d: %s", a.GetLine(), word(a.GetKind()), a.GetFrom(), a.GetTo(), word(a.GetStep()))
	case *pb.Event_Trains:
		if trains := change.Trains.GetTrains(); len(trains) == 1 {
			t := trains[0]
			return fmt.Sprintf("line %d: train %d %s, %s, station %d %s", t.GetLine(), t.GetUnit(), t.GetServiceNumber(), word(t.GetDirection()), t.GetStation(), t.GetStationName())
		}
		return fmt.Sprintf("line %d: %d trains", change.Trains.GetLine(), len(change.Trains.GetTrains()))
	case *pb.Event_Radios:
		if radios := change.Radios.GetRadios(); len(radios) == 1 {
			return fmt.Sprintf("line %d: radio %s is %s", radios[0].GetLine(), who(radios[0].GetNumber(), radios[0].GetName()), word(radios[0].GetState()))
		}
		return fmt.Sprintf("%d radios", len(change.Radios.GetRadios()))
	}
	return "an event that this ctl does not know"
}
