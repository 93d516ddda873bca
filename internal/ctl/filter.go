package ctl

import (
	"cmp"
	"errors"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// filter holds the flags that choose records.
type filter struct {
	usualKinds []string // without --kind

	given                        pb.RecordFilter
	from, to                     string
	lines, groups, radios, desks []string
}

// addFlags avoids --user and --desk, which say who logs in.
func (f *filter) addFlags(verb *cobra.Command) *cobra.Command {
	verb.Long = verb.Short + ".\n\n" + momentHelp
	flags := verb.Flags()
	flags.StringVar(&f.from, "from", "", "from this time")
	flags.StringVar(&f.to, "to", "", "up to this time")
	flags.StringSliceVar(&f.given.Kinds, "kind", nil,
		"any of call, line_recording, message, activity, movement, positions, emergency, incident, action, gap, housekeeping")
	flags.StringSliceVar(&f.lines, "line", nil, "on any of these lines")
	flags.StringSliceVar(&f.groups, "group", nil, "in any of these groups")
	flags.StringSliceVar(&f.radios, "radio", nil, "with any of these radios")
	flags.StringSliceVar(&f.desks, "console", nil, "with any of these desks")
	flags.StringVar(&f.given.User, "operator", "", "with this user")
	flags.StringVar(&f.given.Name, "name", "", "part of the name that a radio, group or desk had then")
	flags.Uint32Var(&f.given.Unit, "unit", 0, "with this train")
	flags.StringVar(&f.given.ServiceNumber, "service", "", "with the train that had this service number then")
	flags.BoolVar(&f.given.Emergency, "emergency", false, "only emergencies")
	flags.StringVar(&f.given.IncidentId, "incident", "", "during this incident, on its lines")
	flags.StringVar(&f.given.Text, "text", "", "part of a message")
	return verb
}

// request takes the command's arguments as ids.
func (f *filter) request(s *session) (*pb.RecordFilter, error) {
	request := proto.CloneOf(&f.given)
	var lineErr, groupErr, radioErr, deskErr error
	request.Lines, lineErr = numberList("a line", f.lines)
	request.Groups, groupErr = numberList("a group", f.groups)
	request.Radios, radioErr = numberList("a radio", f.radios)
	request.Desks, deskErr = numberList("a console", f.desks)
	if err := cmp.Or(lineErr, groupErr, radioErr, deskErr, f.setTimes(request, time.Now().In(s.zone))); err != nil {
		return nil, err
	}
	if len(s.args) > 0 && proto.Size(request) > 0 {
		return nil, errors.New("give either ids or flags that choose records, not both")
	}
	if request.Ids = words(s.args); len(request.GetKinds()) == 0 {
		request.Kinds = f.usualKinds
	}
	return request, nil
}

func (f *filter) setTimes(request *pb.RecordFilter, now time.Time) (err error) {
	var from time.Time
	if f.from != "" {
		if from, err = parseMoment(f.from, now, from); err != nil {
			return err
		}
		request.StartTime = timestamppb.New(from)
	}
	if f.to == "" {
		return nil
	}
	to, err := parseMoment(f.to, now, from)
	if err == nil && !to.After(from) {
		err = errors.New("--to must be after --from")
	}
	request.EndTime = timestamppb.New(to)
	return err
}

// span is request for a command that covers a stretch of time, which ends now unless it is told.
func (f *filter) span(s *session) (*pb.RecordFilter, error) {
	request, err := f.request(s)
	switch {
	case err != nil || len(request.GetIds()) > 0 || request.GetIncidentId() != "":
	case request.GetStartTime() == nil:
		err = errors.New("name a recording, a time with --from, or an --incident")
	case request.GetEndTime() == nil:
		request.EndTime = timestamppb.Now()
	}
	return request, err
}
