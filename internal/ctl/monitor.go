package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) monitor() *cobra.Command {
	update := func(use, short string, args cobra.PositionalArgs, request func([]uint32) *pb.UpdateMonitorListRequest) *cobra.Command {
		return c.deskCommand(use, short, args, func(s *session) error {
			groups, err := numberList("a group", s.args)
			if err != nil {
				return err
			}
			updated, err := s.UpdateMonitorList(s.ctx, request(groups))
			if err != nil {
				return err
			}
			return s.showMonitored(updated.GetList().GetGroups())
		})
	}
	add := func(groups []uint32) *pb.UpdateMonitorListRequest { return &pb.UpdateMonitorListRequest{Add: groups} }
	remove := func(groups []uint32) *pb.UpdateMonitorListRequest {
		return &pb.UpdateMonitorListRequest{Remove: groups}
	}
	return withVerbs(update("monitor", "List the groups that a desk monitors, and where each is heard", cobra.NoArgs, add),
		update("add GROUP...", "Add groups to the desk's list", cobra.MinimumNArgs(1), add),
		update("remove GROUP...", "Remove groups from it", cobra.MinimumNArgs(1), remove), c.listen())
}

func (s *session) showMonitored(groups []uint32) error {
	list, err := s.ListHearing(s.ctx, &pb.ListHearingRequest{})
	if err != nil {
		return err
	}
	var rows []*pb.GroupHearing
	for _, group := range groups {
		row := &pb.GroupHearing{Group: group}
		if i := slices.IndexFunc(list.GetHearing(), func(h *pb.GroupHearing) bool { return h.GetGroup() == group }); i >= 0 {
			row = list.GetHearing()[i]
		}
		rows = append(rows, row)
	}
	return table(s.printer, "GROUP STATE", rows, func(h *pb.GroupHearing) []any { return []any{who(h.GetGroup(), h.GetName()), hearingOf(h)} })
}

func hearingOf(h *pb.GroupHearing) string {
	if h.GetRemoved() || len(h.GetHeardLines())+len(h.GetMissing()) == 0 {
		return "not heard, since no attended desk monitors it"
	}
	return strings.Join(append(
		each(h.GetHeardLines(), func(line uint32) string { return fmt.Sprint("heard on line ", line) }),
		each(h.GetMissing(), func(u *pb.Unreached) string {
			return fmt.Sprintf("not heard on line %d (%s)", u.GetLine(), cmp.Or(u.GetReason(), "calling"))
		})...), ", ")
}

func (c *ctl) listen() *cobra.Command {
	var desk attendance
	verb := c.deskCommand("listen", "Attend the desk, and say who talks in what it monitors", cobra.NoArgs, func(s *session) error {
		return desk.sit(s, func(seat *client.Seat) error {
			shown := map[string]string{}
			return desk.linger(s.ctx, func(ctx context.Context) error {
				return seat.Until(ctx, func() bool {
					for _, call := range seat.Calls() {
						id, talker := call.GetId(), talkerOf(call)
						if talker != "" && talker != shown[id] && s.result(call, "%s: %s talks", calleeOf(call), talker) != nil {
							return true
						}
						if shown[id] = talker; talker == "" {
							delete(shown, id)
						}
					}
					return false
				})
			})
		})
	})
	desk.addFlags(verb)
	return verb
}

func (c *ctl) consoles() *cobra.Command {
	noun := c.command("consoles", "List the lines' own consoles that desks monitor", cobra.NoArgs, func(s *session) error {
		list, err := s.ListMonitoredConsoles(s.ctx, &pb.ListMonitoredConsolesRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "LINE CONSOLE DESK STATE GROUPS DETAIL", list.GetConsoles(), func(m *pb.MonitoredConsole) []any {
			groups := each(m.GetGroups(), func(g *pb.ConsoleGroup) string { return fmt.Sprintf("%d %s", g.GetNumber(), word(g.GetUse())) })
			return []any{m.GetLine(), m.GetConsole(), m.GetDesk(), m.GetState(), groups, m.GetDetail()}
		})
	})
	start := c.deskCommand("monitor LINE CONSOLE", "Monitor the groups of a line's console", cobra.ExactArgs(2), func(s *session) error {
		n, err := numberList("a line or console", s.args)
		if err != nil || len(n) != 2 {
			return cmp.Or(err, errors.New("name one line and one console"))
		}
		asked, err := s.MonitorConsole(s.ctx, &pb.MonitorConsoleRequest{Line: n[0], Console: n[1]})
		if err != nil {
			return err
		}
		return s.result(asked.GetConsole(), "%s", describeConsole(asked.GetConsole()))
	})
	stop := c.deskCommand("stop LINE", "Stop following it", cobra.ExactArgs(1), func(s *session) error {
		line, err := number("the line", s.args[0])
		if err == nil {
			_, err = s.StopMonitoringConsole(s.ctx, &pb.StopMonitoringConsoleRequest{Line: line})
		}
		return err
	})
	return withVerbs(noun, start, stop)
}

func describeConsole(m *pb.MonitoredConsole) string {
	return fmt.Sprintf("desk %d monitoring console %d of line %d: %s", m.GetDesk(), m.GetConsole(), m.GetLine(), word(m.GetState()))
}
