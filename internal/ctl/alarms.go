package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) alarms() *cobra.Command {
	var history bool
	noun := historyCommand(c, "alarms", "List the present alarms, newest first", func(s *session, size uint32, token string) ([]*pb.Alarm, string, error) {
		page, err := s.ListAlarms(s.ctx, &pb.ListAlarmsRequest{PageSize: size, PageToken: token, History: history})
		return page.GetAlarms(), page.GetNextPageToken(), err
	}, func(s *session, list []*pb.Alarm) error {
		return table(s.printer, "ID RAISED SEVERITY CONDITION LINE STATE TEXT", list, func(a *pb.Alarm) []any {
			return []any{a.GetId(), a.GetRaiseTime(), a.GetSeverity(), a.GetCondition(), a.GetLine(), alarmState(a), a.GetText()}
		})
	})
	noun.Flags().BoolVar(&history, "history", false, "also list those that are cleared and acknowledged")
	acknowledge := func(use, short string, alsoClear bool) *cobra.Command {
		return c.command(use, short, cobra.ExactArgs(1), func(s *session) error {
			done, err := s.AcknowledgeAlarm(s.ctx, &pb.AcknowledgeAlarmRequest{AlarmId: s.args[0], Clear: alsoClear})
			if err != nil {
				return err
			}
			return s.result(done.GetAlarm(), "%s", describeAlarm(done.GetAlarm()))
		})
	}
	return withVerbs(noun, acknowledge("acknowledge ID", "Say that you know of it", false),
		acknowledge("clear ID", "Acknowledge and clear it; a condition that persists is raised again", true))
}

func alarmState(a *pb.Alarm) string {
	state := "ACTIVE"
	if a.GetClearTime() != nil {
		state = "cleared"
	}
	if a.GetAcknowledgedBy() != "" {
		state += ", acknowledged by " + a.GetAcknowledgedBy()
	}
	return state
}

func describeAlarm(a *pb.Alarm) string {
	return fmt.Sprintf("%s alarm %s, %s (%s): %s", word(a.GetSeverity()), a.GetId(), a.GetCondition(), a.GetText(), alarmState(a))
}
