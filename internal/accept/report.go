package accept

import (
	_ "embed" // for the page
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"time"
)

// Outcome is how a test ended.
type Outcome string

// The outcomes.
const (
	Passed  Outcome = "passed"
	Failed  Outcome = "failed"
	Skipped Outcome = "skipped" // by the tester
	NotRun  Outcome = "not_run" // to its end, since the run was cut short
)

// Words returns the outcome for people.
func (o Outcome) Words() string { return strings.ReplaceAll(string(o), "_", " ") }

// Result is what one test found.
type Result struct {
	Clause  string   `json:"clause"`
	Title   string   `json:"title"`
	Outcome Outcome  `json:"outcome"`
	Does    string   `json:"does"`
	Saw     []string `json:"saw,omitempty"`
	Problem string   `json:"problem,omitempty"`
	Times   []Time   `json:"times,omitempty"`
	// Verdict and Note are the tester's.
	Verdict string `json:"verdict,omitempty"`
	Note    string `json:"note,omitempty"`
}

// Time is one call's set-up time.
type Time struct {
	Way          string  `json:"way"`
	Milliseconds float64 `json:"ms"`
}

func (t test) notRun() Result {
	return Result{Clause: t.clause, Title: t.title, Does: t.does, Outcome: NotRun}
}

// Details lists the times, what went wrong, and the tester's note.
func (r Result) Details() (details []string) {
	for i, took := range r.Times {
		if i == 0 || took.Way != r.Times[i-1].Way {
			details = append(details, fmt.Sprintf("%s: %.1f ms", took.Way, took.Milliseconds))
		} else {
			details[len(details)-1] += fmt.Sprintf(", %.1f ms", took.Milliseconds)
		}
	}
	if r.Problem != "" {
		details = append(details, r.Problem)
	}
	if r.Note != "" {
		details = append(details, "Tester: "+r.Note)
	}
	return details
}

// Report is the outcome of a run.
type Report struct {
	Simulated    bool
	Server, User string // of a live run
	Began, Ended time.Time
	Results      []Result
	// Leftovers say what a live run set up and could not undo.
	Leftovers []string
}

func newReport(chosen []test) Report {
	report := Report{Began: time.Now()}
	for _, test := range chosen {
		report.Results = append(report.Results, test.notRun())
	}
	return report
}

func (r Report) count(outcome Outcome) int {
	return len(slices.DeleteFunc(slices.Clone(r.Results), func(result Result) bool { return result.Outcome != outcome }))
}

// Summary counts the outcomes.
func (r Report) Summary() string {
	summary := fmt.Sprintf("%d of %d passed", r.count(Passed), len(r.Results))
	for _, outcome := range []Outcome{Failed, Skipped, NotRun} {
		if n := r.count(outcome); n > 0 {
			summary += fmt.Sprintf(", %d %s", n, outcome.Words())
		}
	}
	return summary
}

// Basis says what the results rest on.
func (r Report) Basis() string {
	if r.Simulated {
		return "The radios and lines were simulated, and the times hold no air interface. This tests the server, and accepts no site."
	}
	return fmt.Sprintf("Run on %s as %s. What happened at the radios, and the times, are as the tester reported them.", r.Server, r.User)
}

// Err is nil if the run came to its end, nothing failed and nothing is left to undo.
func (r Report) Err() error {
	var problems []error
	if failed := r.count(Failed); failed > 0 {
		problems = append(problems, fmt.Errorf("%d of %d tests failed", failed, len(r.Results)))
	}
	if r.count(NotRun) > 0 {
		problems = append(problems, errors.New("the run was cut short"))
	}
	for _, leftover := range r.Leftovers {
		problems = append(problems, errors.New("left to undo: "+leftover))
	}
	return errors.Join(problems...)
}

// WriteJSON writes each result as an object on a line of its own.
func (r Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	for _, result := range r.Results {
		line := struct {
			Result
			Passed    bool `json:"passed"`
			Simulated bool `json:"simulated"`
		}{result, result.Outcome == Passed, r.Simulated}
		if err := encoder.Encode(line); err != nil {
			return err
		}
	}
	return nil
}

// WriteTable writes the results for a terminal.
func (r Report) WriteTable(w io.Writer) error {
	var table strings.Builder
	row := func(clause, outcome, text string) { fmt.Fprintf(&table, "%-9s%-9s%s\n", clause, outcome, text) }
	row("CLAUSE", "RESULT", "TEST")
	for _, result := range r.Results {
		outcome := result.Outcome.Words()
		if result.Outcome == Failed {
			outcome = "FAILED"
		}
		row(result.Clause, outcome, result.Title)
		for _, detail := range result.Details() {
			row("", "", "  "+detail)
		}
	}
	fmt.Fprintf(&table, "\n%s, in %v.\n%s\n", r.Summary(), r.Ended.Sub(r.Began).Round(time.Second), r.Basis())
	_, err := io.WriteString(w, table.String())
	return err
}

//go:embed report.html
var pageSource string

var page = template.Must(template.New("report").Parse(pageSource))

// WriteHTML writes a page that needs no other file.
func (r Report) WriteHTML(w io.Writer) error { return page.Execute(w, r) }
