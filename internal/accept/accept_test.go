package accept

import (
	"context"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func TestMain(m *testing.M) {
	// The tests spend their time waiting for speech, so more may run at once than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

// unhurried is a simulation in which a busy machine fails nothing.
func unhurried() simulation {
	return simulation{patience: testenv.Patience, limit: time.Hour, log: zap.NewNop(), sabotage: func(*blueprint) {}}
}

func simulate(t *testing.T, s simulation, clauses ...string) Report {
	t.Helper()
	report, err := s.run(t.Context(), clauses)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// failsJust checks that some clauses failed, each with a problem that holds the given words, and that the rest passed.
func failsJust(t *testing.T, report Report, problems map[string]string) {
	t.Helper()
	for _, result := range report.Results {
		want := Passed
		words, broken := problems[result.Clause]
		if broken {
			want = Failed
		}
		if result.Outcome != want || !strings.Contains(result.Problem, words) {
			t.Errorf("%s: %s %q, want %s %q, after:\n%s", result.Clause, result.Outcome, result.Problem, want, words, strings.Join(result.Saw, "\n"))
		}
	}
	if failed := report.count(Failed) > 0; failed != (report.Err() != nil) {
		t.Errorf("%s, and the error is %v", report.Summary(), report.Err())
	}
}

func TestEveryClausePasses(t *testing.T) {
	t.Parallel()
	report := simulate(t, unhurried())
	failsJust(t, report, nil)
	if len(report.Results) != 21 || !report.Simulated {
		t.Fatalf("%d results, simulated %v", len(report.Results), report.Simulated)
	}
	individual, group := report.Results[19].Times, report.Results[20].Times
	if len(individual) != 6 || len(group) != 3 || slices.ContainsFunc(slices.Concat(individual, group), func(took Time) bool { return took.Milliseconds <= 0 }) {
		t.Errorf("the times are %v and %v", individual, group)
	}
}

func TestEachFaultFailsJustItsClauses(t *testing.T) {
	t.Parallel()
	s := unhurried()
	s.sabotage = func(design *blueprint) {
		design.lines[0].Faults.RegroupResult = wire.RegroupFailedCapacity
		design.lines[1].Faults.Crossed = map[uint32]uint32{2800002: 2002012}
		edit := func(table pb.Table, from, to string) {
			design.directory[table] = strings.Replace(design.directory[table], from, to, 1)
		}
		edit(pb.Table_TABLE_TRAINS, "1001021,1001022", "1001022,1001021")
		edit(pb.Table_TABLE_STATIONS, "2,2,老船厂\n", "")
	}
	failsJust(t, simulate(t, s), map[string]string{
		"11.1.5":  "the directory has no station 2 on line 2",
		"11.1.9":  "was not regrouped: regroup failed, capacity",
		"11.1.12": "radio 2002012 heard 9000001, and should not have",
		"11.1.13": "the server called radio 1001021, and not radio 1001022",
	})
}

// The server's own events show nothing wrong here: only the audio does.
func TestSilenceFails(t *testing.T) {
	t.Parallel()
	s := unhurried()
	s.patience = testenv.Patience / 2 // which these failures wait out
	s.sabotage = func(design *blueprint) {
		design.lines[0].Faults = simline.Faults{RegroupResult: wire.RegroupDone}
		design.lines[1].Faults = simline.Faults{Deaf: true}
	}
	failsJust(t, simulate(t, s, "11.1.2", "11.1.3", "11.1.4", "11.1.8", "11.1.9", "11.1.10"), map[string]string{
		"11.1.2": "until radio 2000001 hears 1000001",
		"11.1.8": "until radio 2000001 hears 9000001",
		"11.1.9": "until radio 1000001 hears 9000001",
	})
}

func TestASlowSetUpFails(t *testing.T) {
	t.Parallel()
	s := unhurried()
	s.limit = 0
	failsJust(t, simulate(t, s, "11.2.1", "11.2.2"), map[string]string{"11.2.1": "and the limit is 0 ms", "11.2.2": "and the limit is 0 ms"})
}

func TestAnInterruptedRunLeavesNothing(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	report, err := unhurried().run(ctx, []string{"11.1.6", "11.2.1"})
	if err != nil || report.count(NotRun) != 2 || report.Err() == nil {
		t.Errorf("the run gave %v and %+v", err, report)
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}
