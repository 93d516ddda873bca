package accept

import (
	"strings"
	"testing"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// leftNothing checks that the site is as it was, and that so many incidents were opened and closed.
func (s *script) leftNothing(report Report, incidents int) {
	s.t.Helper()
	api, ctx := s.api(), s.t.Context()
	err := attempt(func() {
		require(len(report.Leftovers) == 0, "the report lists %q", report.Leftovers)
		opened := must(api.ListIncidents(ctx, &pb.ListIncidentsRequest{})).GetIncidents()
		require(len(opened) == incidents && (incidents == 0 || opened[0].GetCloseTime() != nil), "the incidents are %v", opened)
		require(len(must(api.ListPatches(ctx, &pb.ListPatchesRequest{})).GetPatches()) == 0, "a patch is left")
		require(len(must(api.ListDynamicGroups(ctx, &pb.ListDynamicGroupsRequest{})).GetGroups()) == 0, "a dynamic group is left")
		require(len(must(api.ListUsers(ctx, &pb.ListUsersRequest{})).GetUsers()) == 1, "a user is left")
		require(len(must(api.UpdateMonitorList(ctx, &pb.UpdateMonitorListRequest{})).GetList().GetGroups()) == 0, "a group is still monitored")
		require(len(must(api.ListElements(ctx, &pb.ListElementsRequest{})).GetElements()) == 3, "an element is left")
		for _, e := range must(api.ListEmergencies(ctx, &pb.ListEmergenciesRequest{})).GetEmergencies() {
			require(e.GetAcknowledgeTime() != nil, "an emergency is still sounding: %v", e)
		}
	})
	if err != nil {
		s.t.Error(err)
	}
}

func TestATesterIsGuidedThroughEveryClause(t *testing.T) {
	t.Parallel()
	const sites = 5 // each takes its share of the tests in turn
	for share := range sites {
		var clauses []string
		for i := share; i < len(tests); i += sites {
			clauses = append(clauses, tests[i].clause)
		}
		t.Run(strings.Join(clauses, ","), func(t *testing.T) {
			t.Parallel()
			s := newScript(t)
			report := s.run(clauses...)
			failsJust(t, report, nil)
			s.leftNothing(report, 1)
			if report.Simulated || s.asked("open an incident") != 1 || report.Results[0].Verdict != "pass" {
				t.Errorf("asked %d times about the incident, and reported %+v", s.asked("open an incident"), report)
			}
		})
	}
}

func TestNothingDisturbingHappensWithoutConsent(t *testing.T) {
	t.Parallel()
	s := newScript(t)
	answers := 0
	s.overrule = func(prompt string) (string, bool) {
		if !strings.Contains(prompt, "CAUTION") {
			return "", false
		}
		answers++
		return []string{"no", ""}[answers%2], true // a bare Enter must only be asked again
	}
	report := s.run("11.1.7", "11.1.10", "11.1.12", "11.1.13", "11.1.15")
	if report.count(Skipped) != 5 || answers != 8 || report.Err() != nil {
		t.Errorf("after %d answers: %+v", answers, report)
	}
	s.leftNothing(report, 0)
	if raised, err := s.api().ListEmergencies(t.Context(), &pb.ListEmergenciesRequest{}); err != nil || len(raised.GetEmergencies()) > 0 {
		t.Errorf("the emergencies are %v, %v", raised, err)
	}
}

func TestARunThatIsCutShortIsUndone(t *testing.T) {
	t.Parallel()
	for clause, incidents := range map[string]int{"11.1.4": 0, "11.1.9": 1, "11.1.10": 1, "11.1.12": 0, "11.1.16": 1} {
		t.Run(clause, func(t *testing.T) {
			t.Parallel()
			s := newScript(t)
			s.overrule = func(prompt string) (string, bool) {
				atTheHeight := strings.Contains(prompt, "heard at")
				if atTheHeight && clause != "11.1.10" && clause != "11.1.4" {
					s.cancel()
				}
				return endOfInput, atTheHeight
			}
			report := s.run(clause, "11.2.1")
			if report.count(NotRun) != 2 || report.Err() == nil {
				t.Errorf("the report is %+v", report)
			}
			s.leftNothing(report, incidents)
		})
	}
}

func TestTheTestersVerdict(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		clause   string
		answers  map[string]string
		verdicts []string
		want     Outcome
		details  string
	}{
		"fails what the server passed": {"11.1.3", nil, []string{"f 显示乱码"}, Failed, "Tester: 显示乱码"},
		"cannot pass what failed":      {"11.1.3", map[string]string{"arrive at": "n blank"}, []string{"pass", "fail"}, Failed, "No. blank"},
		"skips":                        {"11.1.3", nil, []string{"again", "SKIP no keypad"}, Skipped, "Tester: no keypad"},
		"is needed":                    {"11.1.3", nil, []string{endOfInput}, NotRun, ""},
		"cannot pass a slow set-up":    {"11.2.1", nil, []string{"pass", "fail"}, Failed, "took 1500.1 ms, and the limit is 1500 ms"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newScript(t)
			s.answering(c.answers)
			other := s.overrule
			s.overrule = func(prompt string) (answer string, overruled bool) {
				switch {
				case strings.Contains(prompt, "Your verdict"):
					answer, c.verdicts = c.verdicts[0], c.verdicts[1:]
					return answer, true
				case strings.Contains(prompt, "What was the set-up time"):
					return strings.Replace(s.obey(prompt), "420", "1500.1", 1), true
				}
				return other(prompt)
			}
			result := s.run(c.clause).Results[0]
			if result.Outcome != c.want || !strings.Contains(strings.Join(result.Details(), "\n"), c.details) || len(c.verdicts) > 0 {
				t.Errorf("the result is %+v, with the verdicts %q unused", result, c.verdicts)
			}
		})
	}
}

func TestAPlanMustFitTheSite(t *testing.T) {
	t.Parallel()
	s := newScript(t)
	dispatcher, err := sit(t.Context(), s.site.login, 9000007)
	if err != nil {
		t.Fatal(err)
	}
	defer leave(dispatcher)
	for want, edit := range map[string]func(*Live){
		"the directory has no group 1800009":                            func(l *Live) { l.Plan.Open.Group = 1800009 },
		"group 1800003 must be on just lines 1 and 2, and is on line 1": func(l *Live) { l.Plan.SharedGroup = 1800003 },
		"admin is at desk 9000007":                                      func(l *Live) { l.Plan.SecondDesk = 9000007 },
		"hunt number 9000100 rings desk 9000003":                        func(l *Live) { l.Plan.Desk = 9000003 },
		"status 0 is an emergency":                                      func(l *Live) { l.Plan.Status = 0 },
		"(wrong_password)":                                              func(l *Live) { l.Login.Password = "not the password" },
		`there is no test "11.3"`:                                       func(l *Live) { l.Clauses = []string{"11.3"} },
	} {
		live := s.live()
		edit(&live)
		if _, err := live.Run(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if len(s.prompts) > 0 {
		t.Errorf("the tester was told %q", s.prompts)
	}
}
