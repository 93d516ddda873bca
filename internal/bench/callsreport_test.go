package bench

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

// runOf returns 200 calls whose shares are 200 down to 1 times the step.
func runOf(step, late time.Duration, failure string) CallsFigures {
	outcomes := make([]outcome, 200)
	for i := range outcomes {
		outcomes[i] = outcome{share: time.Duration(200-i) * step, late: late}
	}
	outcomes[0].failure = failure
	return figuresOf(outcomes, 4000*step)
}

func reportOf(runs ...CallsFigures) *CallsReport {
	report := &CallsReport{Rate: 200, Crossline: &CallsResult{Name: "Crossline"}}
	for _, run := range runs {
		report.Crossline.add(run)
	}
	report.judge()
	return report
}

func TestRunsAreTakenTogether(t *testing.T) {
	report := reportOf(
		runOf(time.Millisecond, 0, "no ACK at the callee"), runOf(10*time.Microsecond, 0, ""), runOf(50*time.Microsecond, time.Millisecond, ""))
	got, err := json.Marshal(report.Crossline.CallsFigures)
	const want = `{"calls":600,"failed":1,"failures":{"no ACK at the callee":1},` +
		`"median_ms":5.050,"p99_ms":9.950,"max_ms":200.000,"p99_from_due_ms":10.950,"cpu_per_call_ms":1.000}`
	if err != nil || string(got) != want {
		t.Errorf("got %s and %v", got, err)
	}
	text := strings.Join(strings.Fields(report.String()), " ")
	for _, want := range []string{
		"Crossline 600 1 5.05 ms 9.95 ms 200.00 ms 10.95 ms 1.00 ms", "failed 1 call(s): no ACK", "Kamailio is not installed", "is missed",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in %q", want, text)
		}
	}
}

func TestTarget(t *testing.T) {
	for name, c := range map[string]struct {
		run CallsFigures
		met bool
	}{
		"fast":     {runOf(75*time.Microsecond, 0, ""), true},
		"slow":     {runOf(76*time.Microsecond, 0, ""), false},
		"late":     {runOf(time.Microsecond, 15*time.Millisecond, ""), false},
		"one lost": {runOf(time.Microsecond, 0, "no response to BYE"), false},
	} {
		if got := reportOf(c.run).Met; got != c.met {
			t.Errorf("%s: met is %v", name, got)
		}
	}
}
