package accept

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// A real radio system, and a tester's thumb, take longer than a simulated one.
const livePatience = 20 * time.Second

// Live describes a run on a site in service.
type Live struct {
	Login   client.Options // of a user who is a supervisor and an administrator
	Plan    Plan
	Clauses []string // none for all
	// The tester reads Prompts and types Answers.
	Answers io.Reader
	Prompts io.Writer
}

// Run guides a tester through the tests. When the context or the answers end, it undoes what it set
// up and returns the results so far.
func (l Live) Run(ctx context.Context) (Report, error) {
	chosen, err := choose(l.Clauses)
	if err != nil {
		return Report{}, err
	}
	s := &session{Plan: l.Plan, login: l.Login, patience: livePatience, limit: setUpLimit}
	if err := s.checkSite(ctx); err != nil {
		return Report{}, err
	}
	if err := s.open(ctx); err != nil {
		return Report{}, err
	}
	person := newTester(l.Answers, l.Prompts)
	defer person.close()
	s.field = person

	report := newReport(chosen)
	report.Server, report.User = l.Login.Server, l.Login.User
	for i, test := range chosen {
		if report.Results[i] = s.runWith(ctx, person, test); report.Results[i].Outcome == NotRun {
			break
		}
	}
	s.close()
	person.tell("\nPut the test radios back on their own lines and groups, and end any call or emergency on them.")
	report.Ended, report.Leftovers = time.Now(), s.leftovers
	return report, nil
}

// checkSite takes no desk, since the plan's may prove to be a dispatcher's.
func (s *session) checkSite(ctx context.Context) error {
	api, err := client.Dial(ctx, s.login)
	if err != nil {
		return fmt.Errorf("logging in to %s: %s", s.login.Server, explain(err))
	}
	defer api.Close()
	t := s.newTrial(ctx)
	if err := attempt(func() { t.checkPlan(api) }); err != nil {
		return fmt.Errorf("the plan does not fit the site: %s", explain(err))
	}
	return nil
}

// checkPlan refuses a plan that does not fit the site, or that would get in a dispatcher's way.
func (t *trial) checkPlan(api *client.Client) {
	groups := request(t, api.ListGroups, &pb.ListGroupsRequest{}).GetGroups()
	onLines := func(number uint32, want ...uint32) {
		i := slices.IndexFunc(groups, func(g *pb.Group) bool { return g.GetNumber() == number })
		require(i >= 0, "the directory has no group %d", number)
		var lines []uint32
		for _, line := range groups[i].GetLines() {
			lines = append(lines, line.GetLine())
		}
		slices.Sort(lines)
		require(slices.Equal(lines, slices.Sorted(slices.Values(want))), "group %d must be on just %s, and is on %s", number, list("line", want), list("line", lines))
	}
	onLines(t.SharedGroup, t.Open.Line, t.Closed.Line)
	for _, side := range t.sides() {
		onLines(side.Group, side.Line)
		onLines(side.SecondGroup, side.Line)
	}
	for _, desk := range request(t, api.ListDesks, &pb.ListDesksRequest{}).GetDesks() {
		for _, ours := range []uint32{t.Desk, t.SecondDesk} {
			require(!slices.Contains(desk.GetHunts(), ours), "hunt number %d rings desk %d, so real calls would come to it; use a spare desk", desk.GetNumber(), ours)
			require(desk.GetNumber() != ours || desk.GetUser() == "", "%s is at desk %d; use a spare desk", desk.GetUser(), ours)
		}
	}
	for _, status := range request(t, api.ListPresets, &pb.ListPresetsRequest{}).GetStatuses() {
		require(status.GetCode() != t.Status || !status.GetEmergency(), "status %d is an emergency; use another", t.Status)
	}
}

// runWith runs a test for as long as the tester wants to try again, and takes the verdict.
func (s *session) runWith(ctx context.Context, person *tester, test test) Result {
	person.tell("\n%s %s\n%s", test.clause, test.title, test.does)
	result := test.notRun()
	choice, _, err := person.choose(ctx, "Run this test?", "yes", "no")
	if choice == "no" {
		result.Outcome, result.Verdict = Skipped, "skip"
		return result
	}
	var earlier []string
	for err == nil {
		result = s.run(ctx, test)
		result.Saw = append(earlier, result.Saw...)
		if result.Outcome == NotRun || result.Outcome == Skipped {
			return result
		}
		for _, seen := range result.Saw[len(earlier):] {
			person.tell("    %s", seen)
		}
		// A tester may fail what the checks passed, but not pass what they failed.
		choices := []string{"pass", "fail", "skip", "again"}
		if result.Outcome == Failed {
			person.tell("    FAILED: %s", result.Problem)
			choices = choices[1:]
		}
		choice, result.Note, err = person.choose(ctx, "Your verdict, and any note after it?", choices...)
		if outcome, final := verdicts[choice]; final {
			result.Outcome, result.Verdict = outcome, choice
			return result
		}
		if err == nil {
			earlier = append(result.Saw, strings.TrimSpace(fmt.Sprintf("that attempt %s, and was repeated. %s %s", result.Outcome, result.Problem, result.Note)))
		}
	}
	if result.Outcome == Passed {
		result.Outcome = NotRun // for want of a verdict
	}
	return result
}

var verdicts = map[string]Outcome{"pass": Passed, "fail": Failed, "skip": Skipped}
