package bench

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// MaxSoak bounds the soak benchmark.
const MaxSoak = 24 * time.Hour

const (
	soakRound    = time.Minute
	dropInterval = 500 * time.Millisecond
	// The first part of a soak fills the tables that keep the latest events and messages.
	warmUpShare = 5
	// SIP remembers a transaction for 32 s.
	longestRest = 40 * time.Second
	heapSlack   = 0.1
	// A spare connection to the database has a goroutine and two descriptors.
	goroutineSlack, descriptorSlack = 2, 4
)

// SoakOptions describes the soak benchmark.
type SoakOptions struct {
	CityLoad
	Duration  time.Duration
	Crossline string // the executable
	Progress  io.Writer
}

// SoakReport is what the soak benchmark found.
type SoakReport struct {
	Benchmark string   `json:"benchmark"`
	Machine   Machine  `json:"machine"`
	Load      CityLoad `json:"load"`
	Seconds   float64  `json:"seconds"`
	Start     Holdings `json:"start"`
	Warm      Holdings `json:"warm"`
	End       Holdings `json:"end"`
	Drops     int      `json:"drops"` // each of a line and a console
	Packets   int64    `json:"packets"`
	Lost      int64    `json:"lost"`
	Met       bool     `json:"met"`
}

// Holdings are what a server has at rest, with its lines attached.
type Holdings struct {
	Goroutines  float64 `json:"goroutines"`
	Descriptors float64 `json:"descriptors"`
	Ports       float64 `json:"ports"`
	HeapBytes   float64 `json:"heap_bytes"` // just after a garbage collection
}

func (r *SoakReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%v, for %g s\n%v\n\n", r.Load, r.Seconds, r.Machine)
	rows := [][]any{{"AT REST", "GOROUTINES", "DESCRIPTORS", "PORTS", "HEAP"}}
	for i, h := range []Holdings{r.Start, r.Warm, r.End} {
		rows = append(rows, []any{[]string{"at the start", "after a fifth", "at the end"}[i], h.Goroutines, h.Descriptors, h.Ports, fmt.Sprintf("%.1f MB", h.HeapBytes/1e6)})
	}
	writeTable(&text, rows)
	fmt.Fprintf(&text, "\nA line and a console dropped %d times, and %d of %d packets were lost.\n", r.Drops, r.Lost, r.Packets)
	fmt.Fprintf(&text, "The target (the counts as at the start, and at most %g%% more heap than after a fifth) is %s.", 100*heapSlack, verdict(r.Met))
	return text.String()
}

// Soak runs a city in rounds, each with new calls and connections, while lines and consoles drop.
func Soak(ctx context.Context, o SoakOptions) (*SoakReport, error) {
	if o.Duration < MinDuration || o.Duration > MaxSoak {
		return nil, fmt.Errorf("--duration: %v is outside %v to %v", o.Duration, MinDuration, MaxSoak)
	} else if err := cmp.Or(o.validate(), checkRuns(MinDuration, 1)); err != nil {
		return nil, err
	}
	r := &SoakReport{Benchmark: "soak", Machine: thisMachine(), Load: o.CityLoad, Seconds: o.Duration.Seconds()}
	rest := min(o.Duration/warmUpShare, longestRest)
	err := o.run(ctx, o.Crossline, func(ctx context.Context, c *city) (err error) {
		var done time.Duration
		for _, stage := range []struct {
			until time.Duration
			held  *Holdings
		}{{0, &r.Start}, {o.Duration / warmUpShare, &r.Warm}, {o.Duration, &r.End}} {
			for length := time.Duration(0); done < stage.until; done += length {
				length = min(soakRound, stage.until-done)
				if err := r.round(ctx, c, length); err != nil {
					return err
				}
			}
			sleep(ctx, rest)
			if *stage.held, err = c.holdings(ctx); err != nil {
				return err
			}
			fmt.Fprintf(o.Progress, "after %v: %.0f goroutines, %.1f MB of heap\n", done, stage.held.Goroutines, stage.held.HeapBytes/1e6)
		}
		return nil
	})
	r.Met = r.End.Goroutines <= r.Start.Goroutines+goroutineSlack && r.End.Descriptors <= r.Start.Descriptors+descriptorSlack &&
		r.End.Ports == r.Start.Ports && r.End.HeapBytes <= r.Warm.HeapBytes*(1+heapSlack)
	return r, err
}

func (r *SoakReport) round(ctx context.Context, c *city, length time.Duration) error {
	traffic, err := c.live(ctx, length, func(func()) (err error) {
		for end := time.Now().Add(length); err == nil && time.Now().Before(end); r.Drops++ {
			line, desk := r.Drops%cityLines, r.Drops%c.Consoles
			c.town.lines[line].stop()
			c.desks.leave[desk]()
			sleep(ctx, min(dropInterval, length))
			c.town.connect(ctx, line)
			err = c.desks.sit(ctx, desk)
		}
		return err
	})
	r.Packets, r.Lost = r.Packets+traffic.Speech.Due, r.Lost+traffic.Speech.Lost+traffic.Speech.Wrong
	return err
}

// holdings reads the metrics until that has caused a garbage collection.
func (c *city) holdings(ctx context.Context) (Holdings, error) {
	const lastCollection = "go_memstats_last_gc_time_seconds"
	web := &http.Transport{}
	defer web.CloseIdleConnections()
	first, err := scrape(ctx, web, c.server)
	now := first
	for err == nil && now[lastCollection] == first[lastCollection] {
		now, err = scrape(ctx, web, c.server)
	}
	// The next collection is due at twice what the last found alive.
	return Holdings{now["go_goroutines"], now["process_open_fds"], now["crossline_media_ports"], now["go_memstats_next_gc_bytes"] / 2}, err
}

func scrape(ctx context.Context, web http.RoundTripper, server crossline) (map[string]float64, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, fmt.Sprintf("http://%v/metrics", server.web), nil)
	if err != nil {
		return nil, err
	}
	response, err := web.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	values, lines := map[string]float64{}, bufio.NewScanner(response.Body)
	for lines.Scan() {
		name, value, _ := strings.Cut(lines.Text(), " ")
		values[name], _ = strconv.ParseFloat(value, 64) // comments and labelled series are not asked for
	}
	return values, lines.Err()
}
