package console

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxChosenIDs = 500

// reader is a user at the records.
type reader struct {
	*api
	ctx  context.Context
	user *accounts.User
	op   switching.Operator
}

func (a *api) reader(ctx context.Context) (*reader, error) {
	login := loginOf(ctx)
	user := a.Accounts.User(login.User)
	if user == nil {
		return nil, errLoginEnded
	}
	return &reader{a, ctx, user, user.Operator(login.Desk)}, nil
}

var errRightsChanged = &switching.Refusal{Reason: switching.NoRight, Detail: "your rights have changed; ask again"}

// stillAllowed ends a long stream whose user has been changed since it began.
func (r *reader) stillAllowed() error {
	if r.user.Current().Err() != nil {
		return errRightsChanged
	}
	return nil
}

// sees reports whether the user may know of a record.
func (r *reader) sees(record recorder.Record) bool {
	switch record.Kind {
	case recorder.KindMessage, recorder.KindField:
		return r.hears(record)
	case recorder.KindAction, recorder.KindHousekeeping:
		return r.user.Has(accounts.Auditor) && r.op.See == nil && r.op.Hear == nil
	case recorder.KindGap:
		return true
	}
	return r.op.InGroups(switching.See, record.Groups, record.Lines)
}

func (r *reader) hears(record recorder.Record) bool {
	return r.op.InGroups(switching.Hear, record.Groups, record.Lines)
}

func (r *reader) find(id string) (recorder.Record, error) {
	record, err := r.Recorder.Find(r.ctx, id)
	if err == nil && !r.sees(record) {
		return recorder.Record{}, recorder.NotFoundError(id)
	}
	return record, err
}

func (r *reader) findAll(ids []string) ([]recorder.Record, error) {
	if len(ids) > maxChosenIDs {
		return nil, invalid("a filter can name at most %d records", maxChosenIDs)
	}
	return parseEach(slices.Compact(slices.Sorted(slices.Values(ids))), r.find)
}

func timeOf(stamp *timestamppb.Timestamp) time.Time {
	if stamp == nil {
		return time.Time{}
	}
	return stamp.AsTime()
}

func (r *reader) query(f *pb.RecordFilter) (recorder.Query, error) {
	lines, lineErr := parseEach(f.GetLines(), parseLine)
	unit, unitErr := narrow[uint16]("a unit", f.GetUnit())
	q := recorder.Query{
		From: timeOf(f.GetStartTime()), To: timeOf(f.GetEndTime()), Lines: lines,
		Kinds:  view.Each(f.GetKinds(), func(kind string) recorder.Kind { return recorder.Kind(kind) }),
		Groups: toNumbers(f.GetGroups()), Radios: toNumbers(f.GetRadios()), Desks: toNumbers(f.GetDesks()),
		Name: f.GetName(), Unit: unit, Service: f.GetServiceNumber(), User: f.GetUser(), Emergency: f.GetEmergency(), Text: f.GetText(),
		Within: r.op.See, Allow: r.sees,
	}
	// Allow would refuse the rest one by one, after reading them.
	if r.op.Hear != nil && (q.Text != "" || slices.Equal(q.Kinds, []recorder.Kind{recorder.KindMessage})) {
		q.Within = r.op.Hear
	}
	open := func(kind recorder.Kind) bool { return kind != recorder.KindAction && kind != recorder.KindHousekeeping }
	if len(q.Kinds) > 0 && !slices.ContainsFunc(q.Kinds, open) && !r.sees(recorder.Record{Kind: recorder.KindAction}) {
		q.Within = &switching.Scope{}
	}
	if f.GetIncidentId() == "" {
		return q, cmp.Or(lineErr, unitErr)
	}
	id, err := parseID(strings.TrimPrefix(f.GetIncidentId(), "i"))
	q.Incident = recorder.IDOf(recorder.KindIncident, id)
	return q, cmp.Or(lineErr, unitErr, err)
}

// selection is some recordings, and the time and lines that go with them.
type selection struct {
	recorder.Programme
	lines    []switching.LineID // none for all
	incident string
}

// choose takes the recordings that a test allows, and refuses one that is named but fails it.
func (r *reader) choose(f *pb.RecordFilter, allowed func(recorder.Record) bool) (s selection, err error) {
	if len(f.GetIds()) > 0 {
		return r.chooseByID(f.GetIds(), allowed)
	}
	q, err := r.query(f)
	if err != nil {
		return s, err
	}
	s.lines, s.incident = q.Lines, q.Incident
	if q.Incident != "" {
		incident, err := r.find(q.Incident)
		if err != nil {
			return s, err
		}
		if q.From, q.To = cmp.Or(q.From, incident.Start), cmp.Or(q.To, incident.End, time.Now()); len(s.lines) == 0 {
			s.lines = incident.Lines
		}
	}
	q.Allow = allowed
	if s.Programme, err = r.Recorder.Programme(r.ctx, q); len(s.lines) == 0 && len(q.Groups) > 0 {
		for _, group := range r.Directory.Book().Groups() {
			if slices.Contains(q.Groups, group.Number) {
				s.lines = append(s.lines, group.LineIDs()...)
			}
		}
		s.addLinesOfRecordings()
	}
	return s, err
}

func (r *reader) chooseByID(ids []string, allowed func(recorder.Record) bool) (s selection, err error) {
	if s.Recordings, err = r.findAll(ids); err != nil {
		return s, err
	}
	slices.SortFunc(s.Recordings, func(a, b recorder.Record) int { return a.Start.Compare(b.Start) })
	s.From = s.Recordings[0].Start
	for _, record := range s.Recordings {
		switch end := recorder.WholeRecording(record).To; {
		case !record.HasAudio():
			return s, invalid("%s is a record of the kind %s, which has no audio", record.ID, record.Kind)
		case !allowed(record):
			return s, &switching.Refusal{Reason: switching.NoRight, Detail: r.op.User + " may not hear " + record.ID}
		case end.After(s.To):
			s.To = end
		}
	}
	s.addLinesOfRecordings()
	return s, nil
}

func (s *selection) addLinesOfRecordings() {
	for _, record := range s.Recordings {
		s.lines = append(s.lines, record.Lines...)
	}
	s.lines = slices.Compact(slices.Sorted(slices.Values(s.lines)))
}

func (s *selection) seek(offset, length *durationpb.Duration) error {
	if offset.AsDuration() < 0 || length.AsDuration() < 0 {
		return invalid("an offset or length cannot be negative")
	}
	if whole := s.To.Sub(s.From); offset.AsDuration() > whole {
		return invalid("the offset is past the end, which is at %v", whole.Round(time.Millisecond))
	}
	if s.From = s.From.Add(offset.AsDuration()); length != nil && s.From.Add(length.AsDuration()).Before(s.To) {
		s.To = s.From.Add(length.AsDuration())
	}
	return nil
}

// timeline gives the trains at the start, and then the recordings among the other records of their time.
func (r *reader) timeline(s selection) recorder.Source {
	return func(visit func(recorder.Record) error) error {
		for _, line := range r.site().Lines {
			if !r.op.OnLine(switching.See, line.ID) || (len(s.lines) > 0 && !slices.Contains(s.lines, line.ID)) {
				continue
			}
			positions, err := r.Recorder.PositionsAt(r.ctx, line.ID, s.From)
			if err == nil {
				err = visit(positions)
			}
			if err != nil {
				return err
			}
		}
		waiting := s.Recordings
		visitUpTo := func(at time.Time) (err error) {
			for ; err == nil && len(waiting) > 0 && !waiting[0].Start.After(at); waiting = waiting[1:] {
				err = visit(waiting[0])
			}
			return err
		}
		q := recorder.Query{
			From: s.From, To: s.To.Add(time.Millisecond), OldestFirst: true,
			Kinds: []recorder.Kind{
				recorder.KindMessage, recorder.KindActivity, recorder.KindMovement, recorder.KindPositions, recorder.KindEmergency, recorder.KindIncident, recorder.KindGap,
				recorder.KindField, recorder.KindLocation,
			},
			Allow: func(record recorder.Record) bool {
				chosen := func(line switching.LineID) bool { return slices.Contains(s.lines, line) }
				return r.sees(record) && (len(s.lines) == 0 || len(record.Lines) == 0 || slices.ContainsFunc(record.Lines, chosen))
			},
		}
		if s.incident != "" {
			q.Kinds = append(q.Kinds, recorder.KindAction)
		}
		err := r.Recorder.Each(r.ctx, q, func(record recorder.Record) error {
			if err := cmp.Or(r.stillAllowed(), visitUpTo(record.Start)); err != nil {
				return err
			}
			return visit(record)
		})
		if err != nil {
			return err
		}
		return visitUpTo(s.To)
	}
}
