package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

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
	start := c.deskCommand("monitor LINE CONSOLE", "Follow the groups of a line's console", cobra.ExactArgs(2), func(s *session) error {
		n, err := s.numbers("the line", "the console")
		if err != nil {
			return err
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
