package accept

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	incidentName = "验收测试 Acceptance tests"
	// setUpLimit is that of clauses 8.2.1 and 8.2.2.
	setUpLimit = 1500 * time.Millisecond
)

// session is a login to one site, which one or more tests use in turn.
type session struct {
	Plan
	field    field
	login    client.Options
	patience time.Duration // for whatever must happen
	limit    time.Duration // of a set-up

	seat      *client.Seat
	incident  string
	consent   error // to the incident, which is asked for only once
	tones     int   // played so far
	leftovers []string
}

// sit logs in at a desk. The seat outlives the context, since it must undo things after Ctrl-C.
func sit(ctx context.Context, login client.Options, desk uint32) (*client.Seat, error) {
	login.Desk = desk
	api, err := client.Dial(ctx, login)
	if err != nil {
		return nil, err
	}
	seat, err := api.Sit(context.WithoutCancel(ctx))
	if err != nil {
		api.Close()
	}
	return seat, err
}

func leave(seat *client.Seat) {
	seat.Leave()
	seat.Close()
}

func (s *session) open(ctx context.Context) (err error) {
	if s.seat, err = sit(ctx, s.login, s.Desk); err != nil {
		return fmt.Errorf("logging in to %s: %s", s.login.Server, explain(err))
	}
	return nil
}

func (s *session) close() {
	defer leave(s.seat)
	if s.incident != "" {
		t := s.newTrial(context.Background())
		t.undo("close incident "+s.incident, func() { request(t, s.seat.CloseIncident, &pb.CloseIncidentRequest{IncidentId: s.incident}) })
		t.cleanUp()
	}
}

// run carries out a test, and undoes what it set up.
func (s *session) run(ctx context.Context, test test) Result {
	t := s.newTrial(ctx)
	t.undo(fmt.Sprintf("end the calls of desk %d", s.Desk), t.leaveCalls)
	err := attempt(func() { test.run(t) })
	t.cleanUp()
	result := test.notRun()
	result.Saw, result.Times = t.seen, t.times
	switch {
	case err == nil:
		result.Outcome = Passed
	case ctx.Err() != nil || errors.Is(err, errEndOfInput):
	case errors.Is(err, errDeclined):
		result.Outcome, result.Problem = Skipped, err.Error()
	default:
		result.Outcome, result.Problem = Failed, explain(err)
	}
	return result
}

// command makes sure that an incident covers both lines, as a supervisor would.
func (t *trial) command() {
	if t.incident != "" {
		return
	}
	if !errors.Is(t.consent, errDeclined) {
		t.consent = t.field.consent(t.ctx, fmt.Sprintf(
			"open an incident on lines %d and %d, which lets every dispatcher command them until the tests end", t.Open.Line, t.Closed.Line))
	}
	check(t.consent)
	opened := request(t, t.seat.OpenIncident, &pb.OpenIncidentRequest{Name: incidentName, Lines: []uint32{t.Open.Line, t.Closed.Line}})
	t.incident = opened.GetIncident().GetId()
}
