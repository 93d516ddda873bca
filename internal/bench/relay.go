package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/crossline-dispatch/crossline/internal/accounts"
)

// The bounds of the benchmarks that carry speech, which the server's RTP ports set.
const (
	MaxStreams = 4000
	MaxGroups  = 90
)

const fanoutLines = 30

// RelayOptions describes the relay and fanout benchmarks.
type RelayOptions struct {
	Streams   int // of duplex calls, two to a call
	Groups    int // if set, these take the place of Crossline's streams
	Duration  time.Duration
	Runs      int
	Crossline string // the executable
	RTPEngine string // the executable, or nothing to go without
	Progress  io.Writer
}

func checkRuns(duration time.Duration, runs int) error {
	switch {
	case duration < MinDuration || duration > MaxDuration:
		return fmt.Errorf("--duration: %v is outside %v to %v", duration, MinDuration, MaxDuration)
	case runs < 1 || runs > MaxRuns:
		return fmt.Errorf("--runs: %d is outside 1 to %d", runs, MaxRuns)
	case runtime.GOOS != "linux":
		return errNeedsLinux
	}
	return nil
}

// Relay measures the CPU for each packet, and its delay. The servers take turns, each in a new process.
func Relay(ctx context.Context, o RelayOptions) (*RelayReport, error) {
	if o.Streams < 2 || o.Streams > MaxStreams || o.Streams%2 != 0 {
		return nil, fmt.Errorf("--streams: %d is not an even number from 2 to %d", o.Streams, MaxStreams)
	} else if o.Groups < 0 || o.Groups > MaxGroups {
		return nil, fmt.Errorf("--groups: %d is outside 1 to %d", o.Groups, MaxGroups)
	} else if err := checkRuns(o.Duration, o.Runs); err != nil {
		return nil, err
	}
	r := &RelayReport{Benchmark: "relay", Machine: thisMachine(), Streams: o.Streams, Groups: o.Groups, Seconds: o.Duration.Seconds()}
	r.Crossline = []*RelayResult{{Name: "Crossline", Target: 0.75}, {Name: "Crossline, recording", Target: 1, recording: true}}
	if o.Groups > 0 {
		r.Benchmark, r.Crossline = "fanout", []*RelayResult{{Name: "Crossline, recording", Target: 0.5, recording: true}}
	}
	servers := r.Crossline
	if o.RTPEngine != "" {
		r.RTPEngine = &RelayResult{Name: "rtpengine " + rtpengineVersion(ctx, o.RTPEngine)}
		servers = append(servers, r.RTPEngine)
	}
	for run := range o.Runs {
		for _, server := range servers {
			measure := o.measureCrossline
			if server == r.RTPEngine {
				measure = o.measureRTPEngine
			}
			figures, err := measure(ctx, server.recording)
			if err != nil {
				return nil, err
			}
			server.add(figures)
			fmt.Fprintf(o.Progress, "run %d of %d, %s: %.2f µs a packet, p99 %v, %d lost\n", run+1, o.Runs, server.Name, figures.CPU, figures.Delay.P99, figures.Lost)
		}
	}
	r.judge()
	return r, nil
}

func (o RelayOptions) measureSpeech(ctx context.Context, pid int, c *chorus) (f RelayFigures, err error) {
	cpu, err := cpuDuring(pid, func() { f.Speech = c.speak(ctx, o.Duration) })
	if f.Delay.Count == 0 {
		return f, errors.New("no packet came through")
	}
	f.CPU = float64(cpu) / float64(time.Microsecond) / float64(f.Delay.Count)
	return f, err
}

func (o RelayOptions) measureRTPEngine(ctx context.Context, _ bool) (f RelayFigures, err error) {
	c, engine := &chorus{}, newRTPEngine(o.RTPEngine)
	defer c.close()
	err = engine.run(ctx, func(ctx context.Context, pid int) (err error) {
		if err = engine.duplexCalls(c, o.Streams/2); err == nil {
			f, err = o.measureSpeech(ctx, pid, c)
		}
		return err
	})
	return f, err
}

func (o RelayOptions) measureCrossline(ctx context.Context, recording bool) (f RelayFigures, err error) {
	c, calls := &chorus{}, voiceLoad{lines: 2, duplex: o.Streams / 2, recording: recording}
	if o.Groups > 0 {
		calls = voiceLoad{lines: 1 + fanoutLines, groups: o.Groups, recording: recording}
	}
	err = calls.run(ctx, o.Crossline, c, func(ctx context.Context, pid int) (err error) {
		f, err = o.measureSpeech(ctx, pid, c)
		return err
	})
	return f, err
}

// A voiceLoad is calls between lines that have only trunks.
type voiceLoad struct {
	lines, duplex, groups int
	recording             bool
}

// run starts a server, and calls work once the chorus has the calls' parties.
func (v voiceLoad) run(ctx context.Context, executable string, c *chorus, work func(ctx context.Context, pid int) error) error {
	defer c.close()
	data, err := os.MkdirTemp("", "crossline-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(data)
	lines, err := openTrunks(v.lines)
	if err != nil {
		return err
	}
	defer lines.close()
	server, err := newCrossline(executable, data, rand.Text(), lines.site(false))
	if err != nil {
		return err
	}
	if lines.server = server.sip; !v.recording {
		server.recordNothing()
	}
	err = server.run(ctx, func(ctx context.Context, pid int) error {
		admin, err := server.login(ctx, accounts.Admin)
		if err != nil {
			return err
		}
		if v.groups > 0 {
			err = lines.groupCalls(ctx, c, admin, v.groups)
		} else {
			err = lines.duplexCalls(ctx, c, v.duplex)
		}
		if admin.Close(); err != nil {
			return err
		}
		return work(ctx, pid)
	})
	if err == nil && v.recording {
		err = c.checkRecorded(data)
	}
	return err
}

// checkRecorded makes sure that recording was part of what was measured. The record benchmark reads the audio back.
func (c *chorus) checkRecorded(data string) error {
	var spoken int64
	for _, p := range c.parties {
		spoken += int64(p.sent) * packetSamples
	}
	size, err := sizeOfFiles(filepath.Join(data, "recordings"))
	if err == nil && size < spoken {
		err = fmt.Errorf("%d bytes were spoken, and the recordings have only %d", spoken, size)
	}
	return err
}
