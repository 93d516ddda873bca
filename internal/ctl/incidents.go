package ctl

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) incidents() *cobra.Command {
	noun := historyCommand(c, "incidents", "List incidents, newest first", func(s *session, size uint32, token string) ([]*pb.Incident, string, error) {
		page, err := s.ListIncidents(s.ctx, &pb.ListIncidentsRequest{PageSize: size, PageToken: token})
		return page.GetIncidents(), page.GetNextPageToken(), err
	}, func(s *session, list []*pb.Incident) error {
		return table(s.printer, "ID NAME LINES OPENED BY CLOSED BY", list, func(i *pb.Incident) []any {
			return []any{i.GetId(), i.GetName(), showNumbers(i.GetLines()), i.GetOpenTime(), i.GetOpenedBy(), i.GetCloseTime(), i.GetClosedBy()}
		})
	})
	open := c.command("open NAME LINE...", "Let the NOC command some lines", cobra.MinimumNArgs(2), func(s *session) error {
		lines, err := numberList("a line", s.args[1:])
		if err != nil {
			return err
		}
		opened, err := s.OpenIncident(s.ctx, &pb.OpenIncidentRequest{Name: s.args[0], Lines: lines})
		if err != nil {
			return err
		}
		return s.result(opened.GetIncident(), "%s", describeIncident(opened.GetIncident()))
	})
	closeVerb := c.command("close ID", "Close it, and undo its patches and regroupings", cobra.ExactArgs(1), func(s *session) error {
		closed, err := s.CloseIncident(s.ctx, &pb.CloseIncidentRequest{IncidentId: s.args[0]})
		if err != nil {
			return err
		}
		err = s.result(closed, "%s; undid %d patch(es) and %d dynamic group(s)",
			describeIncident(closed.GetIncident()), len(closed.GetUndonePatches()), len(closed.GetUndoneGroups()))
		if err != nil || s.json {
			return err
		}
		return s.notUndone(closed.GetNotUndone())
	})
	return withVerbs(noun, open, closeVerb)
}

func describeIncident(i *pb.Incident) string {
	state := "opened by " + i.GetOpenedBy()
	if i.GetCloseTime() != nil {
		state = "closed by " + i.GetClosedBy()
	}
	return fmt.Sprintf("incident %s, %s, on line(s) %s: %s", i.GetId(), i.GetName(), strings.Join(showNumbers(i.GetLines()), ", "), state)
}
