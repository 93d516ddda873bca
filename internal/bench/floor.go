package bench

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"
)

// MaxFloorCalls is what the server's RTP ports allow.
const MaxFloorCalls = 1400

const (
	grantTarget = Millis(5 * time.Millisecond)
	burstTime   = time.Second
)

// FloorOptions describes the floor benchmark.
type FloorOptions struct {
	Calls     int
	Duration  time.Duration
	Runs      int
	Crossline string // the executable
	Progress  io.Writer
}

// FloorReport is what the floor benchmark found.
type FloorReport struct {
	Benchmark  string   `json:"benchmark"`
	Machine    Machine  `json:"machine"`
	Calls      int      `json:"calls"`
	Seconds    float64  `json:"seconds"` // of one run
	Grant      Spread   `json:"grant"`
	Runs       []Spread `json:"runs"`
	Unanswered int64    `json:"unanswered"`
	Lost       int64    `json:"lost"` // packets of speech, or wrong
	Met        bool     `json:"met"`
}

func (r *FloorReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "From request to grant, with %d recorded group calls talking: medians of %d run(s) of %g s\n%v\n\n", r.Calls, len(r.Runs), r.Seconds, r.Machine)
	writeTable(&text, [][]any{
		{"GRANTS", "UNANSWERED", "MEDIAN", "P99", "MAX", "PACKETS LOST"},
		{r.Grant.Count, r.Unanswered, r.Grant.Median, r.Grant.P99, r.Grant.Max, r.Lost},
	})
	fmt.Fprintf(&text, "\nNo peer is measured. The target (p99 at most %g ms) is %s.", grantTarget.float(), verdict(r.Met))
	return text.String()
}

// Floor has the talker of each group call release the floor and ask for it again, once a second.
func Floor(ctx context.Context, o FloorOptions) (*FloorReport, error) {
	if o.Calls < 1 || o.Calls > MaxFloorCalls {
		return nil, fmt.Errorf("--calls: %d is outside 1 to %d", o.Calls, MaxFloorCalls)
	} else if err := checkRuns(o.Duration, o.Runs); err != nil {
		return nil, err
	}
	r := &FloorReport{Benchmark: "floor", Machine: thisMachine(), Calls: o.Calls, Seconds: o.Duration.Seconds()}
	for run := range o.Runs {
		c := &chorus{burst: int(burstTime / packetTime)}
		err := voiceLoad{lines: 2, groups: o.Calls, recording: true}.run(ctx, o.Crossline, c, func(ctx context.Context, _ int) error {
			speech := c.speak(ctx, o.Duration)
			r.Lost, r.Unanswered, r.Runs = r.Lost+speech.Lost+speech.Wrong, r.Unanswered+c.unanswered, append(r.Runs, c.grants.spread())
			return nil
		})
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(o.Progress, "run %d of %d: p99 %v\n", run+1, o.Runs, r.Runs[run].P99)
	}
	r.Grant = medianSpread(r.Runs, func(s Spread) Spread { return s })
	r.Met = r.Grant.P99 <= grantTarget && r.Unanswered == 0 && r.Lost == 0
	return r, nil
}
