package probe

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Status is the outcome of one check.
type Status string

// Only what was observed is Passed or Failed.
const (
	Passed    Status = "passed"
	Failed    Status = "failed"
	NotSeen   Status = "not_seen"   // the line never sent it
	NotTested Status = "not_tested" // the probe never tried it
)

// Verdict is what the probe found about one requirement. Text from the peer is quoted in it.
type Verdict struct {
	Check    string `json:"check"`
	Clause   string `json:"clause"`
	Status   Status `json:"status"`
	Expected string `json:"expected"`
	// Came and Hex describe the first failure or, without one, the first observation.
	Came     string   `json:"came,omitempty"`
	Hex      string   `json:"hex,omitempty"`
	Failures int      `json:"failures,omitempty"`
	Notes    []string `json:"notes,omitempty"`
}

// Report is the outcome of a run.
type Report struct {
	Verdicts []Verdict
	// Leftovers say what the probe did to the line's equipment and could not undo.
	Leftovers []string
}

func (r Report) count(status Status) (n int) {
	for _, verdict := range r.Verdicts {
		if verdict.Status == status {
			n++
		}
	}
	return n
}

// Err is nil if nothing failed and nothing is left to undo.
func (r Report) Err() error {
	var problems []error
	if failed := r.count(Failed); failed > 0 {
		problems = append(problems, fmt.Errorf("%d of %d checks failed", failed, len(r.Verdicts)))
	}
	for _, leftover := range r.Leftovers {
		problems = append(problems, errors.New("undo at the line: "+leftover))
	}
	return errors.Join(problems...)
}

// WriteJSON writes each verdict as an object on a line of its own.
func (r Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	for _, verdict := range r.Verdicts {
		if err := encoder.Encode(verdict); err != nil {
			return err
		}
	}
	return nil
}

// WriteTable writes the verdicts for people.
func (r Report) WriteTable(w io.Writer) error {
	var table strings.Builder
	row := func(clause, verdict, label, text string) {
		if text != "" {
			fmt.Fprintf(&table, "%-19s%-12s%-10s%s\n", clause, verdict, label, text)
		}
	}
	fmt.Fprintf(&table, "%-19s%-12s%s\n", "CLAUSE", "VERDICT", "DETAIL")
	for _, v := range r.Verdicts {
		status := strings.ReplaceAll(string(v.Status), "_", " ")
		if v.Status == Failed {
			status = "FAILED"
		}
		row(v.Clause, status, "expected", v.Expected)
		if v.Failures > 1 {
			v.Came += fmt.Sprintf(" (the first of %d)", v.Failures)
		}
		row("", "", "came", v.Came)
		row("", "", "bytes", v.Hex)
		for _, note := range v.Notes {
			row("", "", "note", note)
		}
	}
	fmt.Fprintf(&table, "\n%d passed, %d failed, %d not seen, %d not tested\n", r.count(Passed), r.count(Failed), r.count(NotSeen), r.count(NotTested))
	_, err := io.WriteString(w, table.String())
	return err
}
