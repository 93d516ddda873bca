package ctl

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) tasks() *cobra.Command {
	var incident string
	noun := historyCommand(c, "tasks", "List the rescue teams' tasks, newest first", func(s *session, size uint32, token string) ([]*pb.Task, string, error) {
		page, err := s.ListTasks(s.ctx, &pb.ListTasksRequest{PageSize: size, PageToken: token, IncidentId: incident})
		return page.GetTasks(), page.GetNextPageToken(), err
	}, func(s *session, list []*pb.Task) error {
		return table(s.printer, "TASK NAME INCIDENT ISSUED BY TEAMS", list, func(t *pb.Task) []any {
			return []any{t.GetNumber(), t.GetName(), t.GetIncidentId(), t.GetIssueTime(), t.GetIssuedBy(), each(t.GetTeams(), describeTeam)}
		})
	})
	noun.Flags().StringVar(&incident, "incident", "", "only those of this incident")
	return withVerbs(noun,
		c.taskOrder("issue TEAMS NAME", "Give teams a new task", "task", "name", "places", "text"),
		c.taskOrder("assemble TEAMS", "Tell teams where to gather", "assemble", "place", "time", "text"),
		c.taskOrder("depart TEAMS", "Tell teams to set out for a place", "depart", "place", "depart", "arrive"),
		c.taskOrder("change TEAMS", "Replace the task's places and text", "task_change", "places", "text"),
		c.taskOrder("route TEAMS", "Send a path to follow", "route", "places"),
		c.taskOrder("query TEAMS", "Ask for a progress report", "progress_query"))
}

func describeTeam(t *pb.Team) string {
	text := who(t.GetNumber(), t.GetName()) + ": " + t.GetStage()
	if steps := t.GetSteps(); len(steps) > 0 {
		if last := steps[len(steps)-1]; last.GetState() != pb.DeliveryState_DELIVERY_STATE_DELIVERED {
			text += fmt.Sprintf(" (%s %s)", last.GetStep(), word(last.GetState()))
		} else if last.GetStep() != t.GetStage() {
			text += " (" + last.GetStep() + ")"
		}
	}
	return text
}

func describeTask(t *pb.Task) string {
	return fmt.Sprintf("task %s %s: %s", t.GetNumber(), t.GetName(), strings.Join(each(t.GetTeams(), describeTeam), "; "))
}

// taskOrder makes a verb with a flag for each member of the order's body.
func (c *ctl) taskOrder(use, short, kind string, members ...string) *cobra.Command {
	request, places, texts := &pb.SendOrderRequest{Kind: kind}, []string{}, map[string]*string{}
	verb := c.command(use, short, cobra.ExactArgs(strings.Count(use, " ")), func(s *session) error {
		body := map[string]any{}
		for _, member := range members {
			var err error
			switch member {
			case "name":
				body[member] = s.args[1]
			case "text":
				body[member] = *texts[member]
			case "place", "places":
				body[member], err = parsePlaces(places, member == "place")
			default:
				body[member], err = parseFuture(*texts[member], time.Now().In(s.zone))
			}
			if err != nil {
				return err
			}
		}
		values, err := json.Marshal(body)
		request.Body = string(values)
		return cmp.Or(err, s.sendOrder(request))
	})
	flags := verb.Flags()
	for _, member := range members {
		switch member {
		case "name":
		case "text":
			texts[member] = flags.String(member, "", "what is to be done")
		case "place", "places":
			flags.StringArrayVar(&places, "at", nil, "LATITUDE,LONGITUDE[,HEIGHT]; repeat it for a list of places")
		default:
			texts[member] = flags.String(member, "", "a time such as 14:30, or 20m from now")
		}
	}
	if !slices.Contains(members, "name") {
		flags.StringVar(&request.TaskNumber, "task", "", "the task's number (default: each team's present one)")
	}
	flags.BoolVar(&request.Urgent, "urgent", false, "send it ahead of ordinary orders")
	return verb
}

// parseFuture returns nil for no time.
func parseFuture(text string, now time.Time) (any, error) {
	if text == "" {
		return nil, nil
	}
	if wait, err := time.ParseDuration(text); err == nil {
		return now.Add(wait).Format(time.RFC3339), nil
	}
	at, err := parseMoment(text, now, now.Add(-time.Minute))
	return at.Format(time.RFC3339), err
}

func parsePlaces(texts []string, single bool) (any, error) {
	var places []map[string]float64
	for _, text := range texts {
		place, parts := map[string]float64{}, strings.Split(text, ",")
		for i, name := range []string{"lat", "lon", "height"}[:min(len(parts), 3)] {
			if value, err := strconv.ParseFloat(strings.TrimSpace(parts[i]), 64); err == nil && math.Abs(value) < 1e6 {
				place[name] = value
			}
		}
		if len(parts) < 2 || len(place) != len(parts) {
			return nil, fmt.Errorf("--at: %q is not a latitude and a longitude, such as 36.65,117.12", text)
		}
		places = append(places, place)
	}
	switch {
	case len(places) == 0 || (single && len(places) > 1):
		return nil, fmt.Errorf("this order needs a place, given by --at; it got %d", len(places))
	case single:
		return places[0], nil
	}
	return places, nil
}
