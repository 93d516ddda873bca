package accept

import (
	"io"
	"strings"
	"testing"
)

func TestTheReportInEachForm(t *testing.T) {
	report := Report{Server: "127.0.0.1:7401", User: "li", Leftovers: []string{"delete patch 9001001: lost"}, Results: []Result{
		{Clause: "11.1.1", Title: "Roaming", Outcome: Skipped, Verdict: "skip", Note: "<b>no train</b>"},
		{Clause: "11.2.1", Title: "Time", Outcome: Passed, Times: []Time{{"out", 410}, {"out", 420.5}, {"back", 430}}},
	}}
	for form, c := range map[string]struct {
		write func(io.Writer) error
		want  []string
	}{
		"table": {report.WriteTable, []string{"11.1.1   skipped  Roaming", "out: 410.0 ms, 420.5 ms\n", "1 of 2 passed, 1 skipped", "as the tester reported"}},
		"JSON":  {report.WriteJSON, []string{`"passed":false,"simulated":false}` + "\n{", `{"way":"back","ms":430}],"passed":true`}},
		"HTML":  {report.WriteHTML, []string{"Tester: &lt;b&gt;no train", "back: 430.0 ms", "Left to undo: delete patch 9001001"}},
	} {
		var written strings.Builder
		if err := c.write(&written); err != nil {
			t.Fatal(err)
		}
		for _, want := range c.want {
			if !strings.Contains(written.String(), want) {
				t.Errorf("the %s lacks %q:\n%s", form, want, &written)
			}
		}
	}
	if err := report.Err(); err == nil || err.Error() != "left to undo: delete patch 9001001: lost" {
		t.Errorf("the error is %v", err)
	}
}
