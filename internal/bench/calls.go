// Package bench measures a real server process from outside, over loopback, beside a peer program.
// docs/performance.md gives the method.
package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"
)

// The bounds of CallsOptions.
const (
	MaxRate     = 2000
	MinDuration = time.Second
	MaxDuration = 10 * time.Minute
	MaxRuns     = 15
)

// Without keep-alives the trunks are up from the start. Line 2 has a number for each call of the longest run.
const callsLines = `lines:
  - id: 1
    name: Caller
    numbers: [1000000-1999999]
    trunk: {address: "%v", keep_alive: 0s}
  - id: 2
    name: Callee
    numbers: [%d-%d]
    trunk: {address: "%v", keep_alive: 0s}
`

var errNeedsLinux = errors.New("the benchmarks need Linux, for its loopback addresses and its /proc")

// CallsOptions describes the calls benchmark.
type CallsOptions struct {
	Rate      int           // calls a second
	Duration  time.Duration // of one run
	Runs      int           // of each server
	Crossline string        // the executable
	Kamailio  string        // the executable, or nothing to go without
	Progress  io.Writer     // gets a line after each run
}

func (o CallsOptions) validate() error {
	if o.Rate < 1 || o.Rate > MaxRate {
		return fmt.Errorf("--rate: %d is outside 1 to %d", o.Rate, MaxRate)
	}
	return checkRuns(o.Duration, o.Runs)
}

// A callServer returns a program that carries the calls of a load, and its SIP address.
type callServer func(*callLoad) (program, netip.AddrPort, error)

func (o CallsOptions) crossline(load *callLoad) (program, netip.AddrPort, error) {
	lines := fmt.Sprintf(callsLines, addressOf(load.caller), firstNumber, firstNumber+o.callsInRun(), addressOf(load.callee))
	server, err := newCrossline(o.Crossline, "data", rand.Text(), lines)
	return server.program, server.sip, err
}

func (o CallsOptions) kamailio(load *callLoad) (program, netip.AddrPort, error) {
	return kamailioRelay(o.Kamailio, addressOf(load.callee))
}

func (o CallsOptions) callsInRun() int { return int(time.Duration(o.Rate) * o.Duration / time.Second) }

// Calls measures the server's share of call set-up. The servers take turns, each in a new process, so
// that a change in the machine's load falls on both.
func Calls(ctx context.Context, o CallsOptions) (*CallsReport, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	report := &CallsReport{Benchmark: "calls", Machine: thisMachine(), Rate: o.Rate, Seconds: o.Duration.Seconds()}
	report.Crossline = &CallsResult{Name: "Crossline"}
	results, servers := []*CallsResult{report.Crossline}, []callServer{o.crossline}
	if o.Kamailio != "" {
		version, err := kamailioVersion(ctx, o.Kamailio)
		if err != nil {
			return nil, err
		}
		report.Kamailio = &CallsResult{Name: "Kamailio " + version}
		results, servers = append(results, report.Kamailio), append(servers, o.kamailio)
	}
	for run := range o.Runs {
		for i, result := range results {
			figures, err := o.measure(ctx, servers[i])
			if err != nil {
				return nil, err
			}
			result.add(figures)
			fmt.Fprintf(o.Progress, "run %d of %d, %s: p99 %v, %d failed\n", run+1, o.Runs, result.Name, figures.P99, figures.Failed)
		}
	}
	report.judge()
	return report, nil
}

func (o CallsOptions) measure(ctx context.Context, server callServer) (CallsFigures, error) {
	load, err := openCallLoad()
	if err != nil {
		return CallsFigures{}, err
	}
	defer load.close()
	program, address, err := server(load)
	if err != nil {
		return CallsFigures{}, err
	}
	var outcomes []outcome
	var cpu time.Duration
	err = program.run(ctx, func(ctx context.Context, pid int) (err error) {
		cpu, err = cpuDuring(pid, func() { outcomes = load.run(ctx, address, o.Rate, o.callsInRun()) })
		return err
	})
	if err != nil {
		return CallsFigures{}, err
	}
	return figuresOf(outcomes, cpu), nil
}
