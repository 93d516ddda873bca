package ctl

import (
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) alarms() *cobra.Command {
	var history bool
	var search alarmSearch
	noun := historyCommand(c, "alarms", "List the present alarms, newest first", func(s *session, size uint32, token string) ([]*pb.Alarm, string, error) {
		request, err := search.request(time.Now().In(s.zone))
		if err != nil {
			return nil, "", err
		}
		request.PageSize, request.PageToken, request.History = size, token, history
		page, err := s.ListAlarms(s.ctx, request)
		return page.GetAlarms(), page.GetNextPageToken(), err
	}, func(s *session, list []*pb.Alarm) error {
		return table(s.printer, "ID RAISED SEVERITY CONDITION LINE STATE TEXT", list, func(a *pb.Alarm) []any {
			return []any{a.GetId(), a.GetRaiseTime(), a.GetSeverity(), a.GetCondition(), a.GetLine(), alarmState(a), a.GetText()}
		})
	})
	noun.Flags().BoolVar(&history, "history", false, "also list those that are cleared and acknowledged")
	search.addFlags(noun)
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

// alarmSearch holds the flags that choose alarms.
type alarmSearch struct {
	from, to, severity, condition, text string
	line                                uint32
}

func (a *alarmSearch) addFlags(noun *cobra.Command) {
	noun.Long = noun.Short + ".\n" + momentHelp
	flags := noun.Flags()
	flags.StringVar(&a.from, "from", "", "those that stood after this time")
	flags.StringVar(&a.to, "to", "", "those that stood before this time")
	flags.StringVar(&a.severity, "severity", "", "this or worse: warning, minor, major or critical")
	flags.StringVar(&a.condition, "condition", "", "such as link_down, or link_down:2")
	flags.StringVar(&a.text, "text", "", "part of the text")
	flags.Uint32Var(&a.line, "line", 0, "those of this line")
}

func (a *alarmSearch) request(now time.Time) (request *pb.ListAlarmsRequest, err error) {
	request = &pb.ListAlarmsRequest{Condition: a.condition, Line: a.line, Text: a.text}
	var from, to time.Time
	if a.from != "" {
		from, err = parseMoment(a.from, now, time.Time{})
		request.StartTime = timestamppb.New(from)
	}
	if a.to != "" && err == nil {
		to, err = parseMoment(a.to, now, from)
		request.EndTime = timestamppb.New(to)
	}
	if a.severity != "" && err == nil {
		request.MinSeverity, err = parseSeverity(a.severity)
	}
	return request, err
}

func parseSeverity(text string) (pb.Severity, error) {
	severity := pb.Severity_value["SEVERITY_"+strings.ToUpper(text)]
	if severity == 0 {
		return 0, fmt.Errorf("%q is not warning, minor, major or critical", text)
	}
	return pb.Severity(severity), nil
}

func alarmState(a *pb.Alarm) string {
	state := "ACTIVE"
	if a.GetClearTime() != nil {
		state = "cleared"
	}
	if a.GetRepeats() > 0 {
		state += fmt.Sprintf(", raised %d times", a.GetRepeats()+1)
	}
	if a.GetAcknowledgedBy() != "" {
		state += ", acknowledged by " + a.GetAcknowledgedBy()
	}
	return state
}

func describeAlarm(a *pb.Alarm) string {
	return fmt.Sprintf("%s alarm %s, %s (%s): %s", word(a.GetSeverity()), a.GetId(), a.GetCondition(), a.GetText(), alarmState(a))
}
