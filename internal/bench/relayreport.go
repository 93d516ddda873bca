package bench

import (
	"fmt"
	"strings"
)

// RelayReport is what the relay or the fanout benchmark found.
type RelayReport struct {
	Benchmark string         `json:"benchmark"`
	Machine   Machine        `json:"machine"`
	Streams   int            `json:"streams"`
	Groups    int            `json:"groups,omitempty"`
	Seconds   float64        `json:"seconds"` // of one run
	Crossline []*RelayResult `json:"crossline"`
	RTPEngine *RelayResult   `json:"rtpengine"` // nil if it is not installed
	Met       bool           `json:"met"`
}

// RelayResult holds one server's runs, and their figures taken together.
type RelayResult struct {
	Name string `json:"name"`
	RelayFigures
	Runs   []RelayFigures `json:"runs"`
	Ratio  float64        `json:"cpu_ratio,omitempty"` // to rtpengine's
	Target float64        `json:"target_ratio,omitempty"`

	recording bool
}

// RelayFigures describes the packets of a run.
type RelayFigures struct {
	Speech
	CPU float64 `json:"cpu_per_packet_us"` // for each that arrived
}

// add takes medians over the runs, but sums the counts and keeps the worst times.
func (r *RelayResult) add(run RelayFigures) {
	r.Runs = append(r.Runs, run)
	r.Due, r.Lost, r.Wrong, r.Late = r.Due+run.Due, r.Lost+run.Lost, r.Wrong+run.Wrong, max(r.Late, run.Late)
	r.CPU = percentile(50, r.Runs, func(f RelayFigures) float64 { return f.CPU })
	r.Delay = medianSpread(r.Runs, func(f RelayFigures) Spread { return f.Delay })
}

func medianSpread[T any](runs []T, of func(T) Spread) (s Spread) {
	for _, run := range runs {
		s.Count, s.Max = s.Count+of(run).Count, max(s.Max, of(run).Max)
	}
	s.Median = percentile(50, runs, func(run T) Millis { return of(run).Median })
	s.P99 = percentile(50, runs, func(run T) Millis { return of(run).P99 })
	return s
}

func (r *RelayReport) judge() {
	if r.RTPEngine == nil {
		return
	}
	r.Met = true
	for _, s := range r.Crossline {
		s.Ratio = s.CPU / r.RTPEngine.CPU
		r.Met = r.Met && s.Ratio <= s.Target && s.Lost == 0 && s.Wrong == 0 && (r.Groups > 0 || s.Delay.P99 <= r.RTPEngine.Delay.P99)
	}
}

func (r *RelayReport) String() string {
	var text strings.Builder
	load, delay := fmt.Sprintf("%d streams of G.711", r.Streams), ", and a p99 no worse"
	if r.Groups > 0 {
		load, delay = fmt.Sprintf("%d groups, each to %d lines, beside rtpengine with %s", r.Groups, fanoutLines, load), ""
	}
	fmt.Fprintf(&text, "%s: medians of %d run(s) of %g s\n%v\n\n", load, len(r.Crossline[0].Runs), r.Seconds, r.Machine)
	rows := [][]any{{"SERVER", "PACKETS", "LOST", "WRONG", "MEDIAN DELAY", "P99", "MAX", "CPU/PACKET", "RATIO", "TARGET"}}
	for _, s := range append(r.Crossline, r.RTPEngine) {
		if s == nil {
			continue
		}
		row := []any{s.Name, s.Due, s.Lost, s.Wrong, s.Delay.Median, s.Delay.P99, s.Delay.Max, fmt.Sprintf("%.2f µs", s.CPU)}
		if s.Ratio > 0 {
			row = append(row, fmt.Sprintf("%.2f", s.Ratio), s.Target)
		}
		rows = append(rows, row)
	}
	if writeTable(&text, rows); r.RTPEngine == nil {
		return text.String() + "\nrtpengine is not installed, so there is no peer to compare with."
	}
	fmt.Fprintf(&text, "\nThe target (those ratios with no loss%s) is %s.", delay, verdict(r.Met))
	return text.String()
}
