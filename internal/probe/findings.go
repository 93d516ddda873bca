package probe

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
)

const (
	maxNotes      = 8   // for each check
	maxShownBytes = 256 // enough for any message but a long list
)

// findings gathers observations. One failure outweighs any number of passes.
type findings map[check]*finding

type finding struct {
	Verdict
	whyUntested string
}

func newFindings() findings {
	all := findings{}
	for _, entry := range catalogue {
		all[entry.check] = &finding{Verdict: Verdict{Check: string(entry.check), Clause: entry.clause, Expected: entry.expected}}
	}
	return all
}

func (f findings) pass(c check, format string, args ...any) {
	if found := f[c]; found.Status == "" {
		found.Status, found.Came = Passed, fmt.Sprintf(format, args...)
	}
}

func (f findings) fail(c check, offending []byte, format string, args ...any) {
	found := f[c]
	found.Failures++
	if found.Status == Failed {
		return
	}
	found.Status, found.Came = Failed, fmt.Sprintf(format, args...)
	found.Hex = hex.EncodeToString(offending[:min(len(offending), maxShownBytes)])
	if len(offending) > maxShownBytes {
		f.note(c, "these are the first %d of %d bytes", maxShownBytes, len(offending))
	}
}

// judge is for an observation that reads the same whether it is right or wrong.
func (f findings) judge(c check, right bool, offending []byte, format string, args ...any) {
	if right {
		f.pass(c, format, args...)
	} else {
		f.fail(c, offending, format, args...)
	}
}

func (f findings) note(c check, format string, args ...any) {
	found, note := f[c], fmt.Sprintf(format, args...)
	if len(found.Notes) < maxNotes && !slices.Contains(found.Notes, note) {
		found.Notes = append(found.Notes, note)
	}
}

// skip gives the reason to report if the checks end with no observation.
func (f findings) skip(why string, checks ...check) {
	for _, c := range checks {
		f[c].whyUntested = cmp.Or(f[c].whyUntested, why)
	}
}

func (f findings) failed(c check) bool { return f[c].Status == Failed }

func (f findings) verdicts() []Verdict {
	var verdicts []Verdict
	for _, entry := range catalogue {
		found := f[entry.check]
		verdict := found.Verdict
		switch {
		case verdict.Status != "":
		case found.whyUntested == "" && entry.provoke != "":
			verdict.Status, verdict.Notes = NotSeen, append(verdict.Notes, "to see it, "+entry.provoke)
		default:
			verdict.Status, verdict.Notes = NotTested, append(verdict.Notes, cmp.Or(found.whyUntested, "the run did not get this far"))
		}
		verdicts = append(verdicts, verdict)
	}
	return verdicts
}
