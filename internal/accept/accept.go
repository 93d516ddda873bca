// Package accept runs the acceptance tests of DB37/T 4585 clause 11. Each test is written once: it
// drives the console's side through the API, and the radios' side through a field, which is either
// simulated lines or a tester on a running site.
package accept

import (
	"fmt"
	"slices"
	"strings"
)

// test is one test of clause 11.
type test struct {
	clause, title string
	does          string
	run           func(*trial)
}

var tests = []test{
	roaming, crossLineCalls, crossLineTexts, monitoring, trainPositions, deskCalls, deskGroupCalls, multiSelect,
	regrouping, patching, deskTexts, emergencies, trainCalls, bargeIn, broadcasts, rights,
	records, recordings, networkManagement, individualSetUp, groupSetUp,
}

// timed reports whether a test measures, and so must have the machine to itself.
func (t test) timed() bool { return strings.HasPrefix(t.clause, "11.2.") }

// choose returns the tests of some clauses in the standard's order, or all if none is named.
func choose(clauses []string) ([]test, error) {
	for _, clause := range clauses {
		if !slices.ContainsFunc(tests, func(t test) bool { return t.clause == clause }) {
			return nil, fmt.Errorf("there is no test %q: they are 11.1.1 to 11.1.19, 11.2.1 and 11.2.2", clause)
		}
	}
	return slices.DeleteFunc(slices.Clone(tests), func(t test) bool { return len(clauses) > 0 && !slices.Contains(clauses, t.clause) }), nil
}
