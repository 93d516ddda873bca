package bench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/prometheus/procfs"
)

const (
	eventTarget     = Millis(50 * time.Millisecond)
	reconnectTarget = Millis(3 * time.Second)
	memoryTarget    = 512e6
	// For the last texts to be delivered and shown.
	textTail = time.Second
)

// CityOptions describes the city benchmark.
type CityOptions struct {
	CityLoad
	Scale     int // above 1, a second city has this many times the radios and texts
	Duration  time.Duration
	Runs      int
	Crossline string // the executable
	Progress  io.Writer
}

// CityReport is what the city benchmark found.
type CityReport struct {
	Benchmark string        `json:"benchmark"`
	Machine   Machine       `json:"machine"`
	Seconds   float64       `json:"seconds"` // of one run
	Cities    []*CityResult `json:"cities"`
	Met       bool          `json:"met"`
}

// CityResult holds the runs of one load, and their figures taken together.
type CityResult struct {
	Load CityLoad `json:"load"`
	CityFigures
	Runs []CityFigures `json:"runs"`
}

// CityFigures describes a run.
type CityFigures struct {
	Traffic
	Cores     float64 `json:"cores"`
	PeakBytes float64 `json:"peak_bytes"` // resident, since the server started
	Reconnect Millis  `json:"reconnect_ms"`
}

// add takes medians over the runs, but sums the counts and keeps the highest peak.
func (r *CityResult) add(run CityFigures) {
	r.Runs, r.PeakBytes = append(r.Runs, run), max(r.PeakBytes, run.PeakBytes)
	r.Texts, r.Delivered = r.Texts+run.Texts, r.Delivered+run.Delivered
	r.Speech = Speech{
		Due: r.Speech.Due + run.Speech.Due, Lost: r.Speech.Lost + run.Speech.Lost, Wrong: r.Speech.Wrong + run.Speech.Wrong,
		Late: max(r.Speech.Late, run.Speech.Late), Delay: medianSpread(r.Runs, func(f CityFigures) Spread { return f.Speech.Delay }),
	}
	r.Events = medianSpread(r.Runs, func(f CityFigures) Spread { return f.Events })
	r.Cores = percentile(50, r.Runs, func(f CityFigures) float64 { return f.Cores })
	r.Reconnect = percentile(50, r.Runs, func(f CityFigures) Millis { return f.Reconnect })
}

func (r *CityResult) unseen() int64 { return r.Texts*int64(r.Load.Consoles) - r.Events.Count }

func (r *CityResult) whole() bool {
	return r.Speech.Lost == 0 && r.Speech.Wrong == 0 && r.Delivered == r.Texts && r.unseen() == 0
}

func (r *CityReport) judge(scale float64) {
	one, large := r.Cities[0], r.Cities[len(r.Cities)-1]
	r.Met = one.whole() && one.Events.P99 <= eventTarget && one.Reconnect <= reconnectTarget && one.PeakBytes <= memoryTarget &&
		large.whole() && large.Cores <= scale*one.Cores && large.PeakBytes <= scale*one.PeakBytes &&
		large.Events.P99.float() <= scale*one.Events.P99.float() && large.Reconnect.float() <= scale*one.Reconnect.float()
}

func (r *CityReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%v: medians of %d run(s) of %g s\n%v\n\n", r.Cities[0].Load, len(r.Cities[0].Runs), r.Seconds, r.Machine)
	rows := [][]any{{"RADIOS", "TEXTS", "UNDELIVERED", "UNSEEN", "EVENT MEDIAN", "P99", "CORES", "PEAK MEMORY", "RECONNECT", "PACKETS", "LOST", "SPEECH P99"}}
	for _, c := range r.Cities {
		rows = append(rows, []any{
			c.Load.Radios, c.Texts, c.Texts - c.Delivered, c.unseen(), c.Events.Median, c.Events.P99, fmt.Sprintf("%.2f", c.Cores),
			fmt.Sprintf("%.0f MB", c.PeakBytes/1e6), c.Reconnect, c.Speech.Due, c.Speech.Lost + c.Speech.Wrong, c.Speech.Delay.P99,
		})
	}
	writeTable(&text, rows)
	growth := ""
	if len(r.Cities) > 1 {
		growth = ", and no figure growing faster than the load"
	}
	fmt.Fprintf(&text, "\nNo peer is measured. The target (nothing lost, an event in %g ms, %.0f MB, reconnection in %g ms%s) is %s.",
		eventTarget.float(), memoryTarget/1e6, reconnectTarget.float(), growth, verdict(r.Met))
	return text.String()
}

// City runs a whole network, and at the end of each run has every line reconnect at once.
func City(ctx context.Context, o CityOptions) (*CityReport, error) {
	if err := cmp.Or(o.validate(), checkRuns(o.Duration, o.Runs)); err != nil {
		return nil, err
	} else if o.Scale < 1 || o.Scale > MaxScale || o.Scale*o.Radios > MaxScale*cityRadios {
		return nil, fmt.Errorf("--scale: %d is outside 1 to %d, or makes over %d radios", o.Scale, MaxScale, MaxScale*cityRadios)
	}
	r := &CityReport{Benchmark: "city", Machine: thisMachine(), Seconds: o.Duration.Seconds(), Cities: []*CityResult{{Load: o.CityLoad}}}
	if large := o.CityLoad; o.Scale > 1 {
		large.Radios, large.TextRate = o.Scale*large.Radios, o.Scale*large.TextRate
		r.Cities = append(r.Cities, &CityResult{Load: large})
	}
	for run := range o.Runs {
		for _, result := range r.Cities {
			var f CityFigures
			if err := result.Load.run(ctx, o.Crossline, func(ctx context.Context, c *city) error { return f.measure(ctx, c, o.Duration) }); err != nil {
				return nil, err
			}
			result.add(f)
			fmt.Fprintf(o.Progress, "run %d of %d, %d radios: p99 %v, %.0f MB\n", run+1, o.Runs, result.Load.Radios, f.Events.P99, f.PeakBytes/1e6)
		}
	}
	r.judge(float64(o.Scale))
	return r, nil
}

func (f *CityFigures) measure(ctx context.Context, c *city, length time.Duration) (err error) {
	f.Traffic, err = c.live(ctx, length, func(stopTexts func()) error {
		cpu, err := cpuDuring(c.pid, func() { sleep(ctx, length) })
		f.Cores = cpu.Seconds() / length.Seconds()
		stopTexts()
		sleep(ctx, textTail)
		took, reconnectErr := c.town.reconnect(ctx, c.admin)
		f.Reconnect = Millis(took)
		return cmp.Or(err, reconnectErr)
	})
	if err != nil {
		return err
	}
	process, err := procfs.NewProc(c.pid)
	if err != nil {
		return err
	}
	status, err := process.NewStatus()
	f.PeakBytes = float64(status.VmHWM)
	return err
}
