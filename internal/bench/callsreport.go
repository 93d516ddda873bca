package bench

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// One hundredth of the 1,500 ms that DB37/T 4585, 8.2 allows from end to end.
const setUpTarget = Millis(15 * time.Millisecond)

// Of the CPU for each call, to Kamailio's.
const cpuTarget = 2.0

// CallsReport is what the calls benchmark found.
type CallsReport struct {
	Benchmark string       `json:"benchmark"`
	Machine   Machine      `json:"machine"`
	Rate      int          `json:"rate"`
	Seconds   float64      `json:"seconds"` // of one run
	Crossline *CallsResult `json:"crossline"`
	Kamailio  *CallsResult `json:"kamailio"` // nil if it is not installed
	Target    Millis       `json:"target_ms"`
	Met       bool         `json:"met"`
}

// CallsResult holds one server's runs, and their figures taken together.
type CallsResult struct {
	Name string `json:"name"`
	CallsFigures
	Runs []CallsFigures `json:"runs"`
}

// CallsFigures describes a number of calls. The times are the server's share of set-up.
type CallsFigures struct {
	Calls      int            `json:"calls"`
	Failed     int            `json:"failed"`
	Failures   map[string]int `json:"failures"` // by cause
	Median     Millis         `json:"median_ms"`
	P99        Millis         `json:"p99_ms"`
	Max        Millis         `json:"max_ms"`
	P99FromDue Millis         `json:"p99_from_due_ms"` // with the time by which each call started late
	CPU        Millis         `json:"cpu_per_call_ms"`
}

func figuresOf(outcomes []outcome, cpu time.Duration) CallsFigures {
	share := func(o outcome) Millis { return Millis(o.share) }
	f := CallsFigures{
		Calls: len(outcomes), Failures: map[string]int{}, CPU: Millis(cpu) / Millis(len(outcomes)),
		Median: percentile(50, outcomes, share), P99: percentile(99, outcomes, share), Max: percentile(100, outcomes, share),
		P99FromDue: percentile(99, outcomes, func(o outcome) Millis { return Millis(o.late + o.share) }),
	}
	for _, o := range outcomes {
		if o.failure != "" {
			f.Failed++
			f.Failures[o.failure]++
		}
	}
	return f
}

// add takes medians over the runs, but sums the counts and keeps the worst call, which a median would hide.
func (r *CallsResult) add(run CallsFigures) {
	r.Runs = append(r.Runs, run)
	r.Calls, r.Failed, r.Max = r.Calls+run.Calls, r.Failed+run.Failed, max(r.Max, run.Max)
	if r.Failures == nil {
		r.Failures = map[string]int{}
	}
	for cause, count := range run.Failures {
		r.Failures[cause] += count
	}
	r.Median = percentile(50, r.Runs, func(f CallsFigures) Millis { return f.Median })
	r.P99 = percentile(50, r.Runs, func(f CallsFigures) Millis { return f.P99 })
	r.P99FromDue = percentile(50, r.Runs, func(f CallsFigures) Millis { return f.P99FromDue })
	r.CPU = percentile(50, r.Runs, func(f CallsFigures) Millis { return f.CPU })
}

func (r *CallsReport) judge() {
	r.Target, r.Met = setUpTarget, r.Crossline.Failed == 0 && r.Crossline.P99FromDue <= setUpTarget
}

func (r *CallsReport) String() string {
	var text, failures strings.Builder
	fmt.Fprintf(&text, "The server's share of call set-up at %d calls a second: medians of %d run(s) of %g s\n%v\n\n",
		r.Rate, len(r.Crossline.Runs), r.Seconds, r.Machine)
	rows := [][]any{{"SERVER", "CALLS", "FAILED", "MEDIAN", "P99", "MAX", "P99 FROM DUE", "CPU/CALL"}}
	for _, s := range []*CallsResult{r.Crossline, r.Kamailio} {
		if s == nil {
			continue
		}
		rows = append(rows, []any{s.Name, s.Calls, s.Failed, s.Median, s.P99, s.Max, s.P99FromDue, s.CPU})
		for _, cause := range slices.Sorted(maps.Keys(s.Failures)) {
			fmt.Fprintf(&failures, "%s failed %d call(s): %s.\n", s.Name, s.Failures[cause], cause)
		}
	}
	writeTable(&text, rows)
	fmt.Fprintf(&text, "\n%s", &failures)
	if r.Kamailio == nil {
		text.WriteString("Kamailio is not installed, so there is no peer to compare with.\n")
	} else {
		ratio := r.Crossline.CPU.float() / r.Kamailio.CPU.float()
		fmt.Fprintf(&text, "Crossline uses %.2f times the CPU of Kamailio, which moves no media and keeps no records. The target of %g times is %s.\n",
			ratio, cpuTarget, verdict(ratio <= cpuTarget))
	}
	fmt.Fprintf(&text, "The target (no failure, and p99 from due at most %g ms) is %s at this rate.", r.Target.float(), verdict(r.Met))
	return text.String()
}
