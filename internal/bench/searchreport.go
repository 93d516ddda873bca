package bench

import (
	"fmt"
	"strings"

	"github.com/crossline-dispatch/crossline/recorder"
)

// SearchReport is what the search benchmark found.
type SearchReport struct {
	Benchmark   string                  `json:"benchmark"`
	Machine     Machine                 `json:"machine"`
	Records     int                     `json:"records"`
	Bytes       int64                   `json:"bytes"` // of the database
	BytesOfKind map[recorder.Kind]int64 `json:"bytes_of_kind"`
	Searches    int                     `json:"searches"` // of each kind
	Results     []SearchResult          `json:"results"`
	Met         bool                    `json:"met"`
}

// SearchResult describes the first pages of one kind of search.
type SearchResult struct {
	Name   string `json:"name"`
	Found  int    `json:"found"` // the median number of records
	Median Millis `json:"median_ms"`
	P95    Millis `json:"p95_ms"`
	Max    Millis `json:"max_ms"`
	Target Millis `json:"target_ms"`
	Scan   Millis `json:"scan_ms,omitzero"` // of the same rows by plain SQLite, where that was run
}

func (r *SearchReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "The first %d of %d records, %d searches of each kind\n%v\n\n", pageSize, r.Records, r.Searches, r.Machine)
	rows := [][]any{{"SEARCH", "FOUND", "MEDIAN", "P95", "MAX", "TARGET", "PLAIN SCAN"}}
	for _, s := range r.Results {
		rows = append(rows, []any{s.Name, s.Found, s.Median, s.P95, s.Max, verdict(s.P95 <= s.Target), "-"})
		if s.Scan > 0 {
			rows[len(rows)-1][6] = s.Scan
		}
	}
	writeTable(&text, rows)
	fmt.Fprintf(&text, "\nThe database has %d MB. Bytes for each record:", r.Bytes/1e6)
	for _, part := range historyMix {
		fmt.Fprintf(&text, " %s %d", part.kind, r.BytesOfKind[part.kind])
	}
	fmt.Fprintf(&text, ".\nThe target (p95 at most %g ms, or %g ms with text) is %s.", searchTarget.float(), textTarget.float(), verdict(r.Met))
	return text.String()
}
