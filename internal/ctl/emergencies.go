package ctl

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) emergencies() *cobra.Command {
	noun := historyCommand(c, "emergencies", "List emergencies, newest first", func(s *session, size uint32, token string) ([]*pb.Emergency, string, error) {
		page, err := s.ListEmergencies(s.ctx, &pb.ListEmergenciesRequest{PageSize: size, PageToken: token})
		return page.GetEmergencies(), page.GetNextPageToken(), err
	}, func(s *session, list []*pb.Emergency) error {
		return table(s.printer, "ID RAISED FROM TO WHERE CALL STATE", list, func(e *pb.Emergency) []any {
			return []any{
				e.GetId(), e.GetRaiseTime(), inTrouble(e), who(e.GetTo(), e.GetToName()), placeOf(e), e.GetCallId(), stateOf(e),
			}
		})
	})
	return withVerbs(noun, c.command("acknowledge ID", "Stop its alert", cobra.ExactArgs(1), func(s *session) error {
		done, err := s.AcknowledgeEmergency(s.ctx, &pb.AcknowledgeEmergencyRequest{EmergencyId: s.args[0]})
		if err != nil {
			return err
		}
		return s.result(done.GetEmergency(), "%s", describeEmergency(done.GetEmergency()))
	}))
}

func inTrouble(e *pb.Emergency) string {
	text := who(e.GetFrom(), e.GetFromName())
	if e.GetUnlistedAddress() != "" {
		text += " " + e.GetUnlistedAddress()
	}
	if e.GetText() != "" {
		text += fmt.Sprintf(", %q", e.GetText())
	}
	return text
}

func placeOf(e *pb.Emergency) string {
	if e.GetLine() == 0 {
		return "the NOC"
	}
	place := fmt.Sprint("line ", e.GetLine())
	if t := e.GetTrain(); t.GetKey() != "" {
		return fmt.Sprintf("%s, service %s at %s", place, t.GetServiceNumber(), cmp.Or(t.GetStationName(), fmt.Sprint("station ", t.GetStation())))
	}
	if e.GetPlace() != nil {
		return place + ", at " + showPlace(e.GetPlace())
	}
	if e.BaseStation != nil {
		return fmt.Sprintf("%s, base station %d", place, e.GetBaseStation())
	}
	return place
}

func stateOf(e *pb.Emergency) string {
	switch {
	case e.GetAcknowledgeTime() != nil:
		return "acknowledged by " + e.GetAcknowledgedBy()
	case e.GetEscalateTime() != nil:
		return "ESCALATED"
	}
	return "ALERTING"
}

func describeEmergency(e *pb.Emergency) string {
	return fmt.Sprintf("emergency %s from %s (%s): %s", e.GetId(), inTrouble(e), placeOf(e), stateOf(e))
}
