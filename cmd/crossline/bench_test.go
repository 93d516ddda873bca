package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/bench"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// A benchmark starts its own executable as the server, which here is the test binary.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		main()
		return
	}
	m.Run()
}

func runBench(ctx context.Context, args string) (string, error) {
	var out strings.Builder
	root := newRootCommand()
	root.SetArgs(strings.Fields("bench " + args))
	root.SetOut(&out)
	root.SetErr(io.Discard)
	err := root.ExecuteContext(ctx)
	return out.String(), err
}

// benchFolder gives benchmarks a temporary folder, which they must leave empty.
func benchFolder(t *testing.T) string {
	testenv.Loopback(t) // skips where the benchmarks cannot run
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Cleanup(func() {
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	})
	return dir
}

func TestBenchArguments(t *testing.T) {
	if out, err := runBench(t.Context(), ""); err != nil || !strings.HasPrefix(out, "calls ") {
		t.Errorf("got the list %q and %v", out, err)
	}
	for args, want := range map[string]string{
		"cals":                 `unknown benchmark "cals"`,
		"calls --rate 0":       "--rate: 0 is outside",
		"calls --rate 2001":    "--rate: 2001 is outside",
		"calls --duration 1ms": "--duration: 1ms is outside",
		"calls --duration 1h":  "--duration: 1h0m0s is outside",
		"calls --runs 0":       "--runs: 0 is outside",
		"record --calls 901":   "--calls: 901 is outside",
		"record --talkers 3":   "--talkers: 3 is outside",
		"search --records 1":   "--records: 1 is outside",
		"search --searches 0":  "--searches: 0 is outside",
		"search --data .":      "is not empty",
		"relay --streams 3":    "--streams: 3 is not an even number",
		"fanout --groups 0":    "--groups: 0 is outside",
		"floor --calls 0":      "--calls: 0 is outside",
		"city --scale 11":      "--scale: 11 is outside",
		"soak --consoles 0":    "--consoles: 0 is outside",
		"failover --calls 121": "--calls: 121 is outside",
		"calls --runs 16":      "--runs: 16 is outside",
	} {
		if _, err := runBench(t.Context(), args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", args, err)
		}
	}
}

func TestBenchCalls(t *testing.T) {
	benchFolder(t)
	out, err := runBench(t.Context(), "calls --json --rate 20 --duration 1s --runs 2")
	if err != nil {
		t.Fatal(err, out)
	}
	type result struct {
		Calls, Failed int
		Median        float64 `json:"median_ms"`
		CPU           float64 `json:"cpu_per_call_ms"`
	}
	var report struct{ Crossline, Kamailio *result }
	if err := json.Unmarshal([]byte(out), &report); err != nil {
		t.Fatal(err, out)
	}
	if got := report.Crossline; got.Calls != 40 || got.Failed != 0 || got.Median <= 0 || got.CPU <= 0 {
		t.Errorf("got %s", out)
	}
	if installed := bench.FindKamailio() != ""; installed != (report.Kamailio != nil) {
		t.Errorf("Kamailio installed: %v, but got %s", installed, out)
	}
}

func TestBenchRecord(t *testing.T) {
	benchFolder(t)
	out, err := runBench(t.Context(), "record --json --calls 3 --duration 1s")
	var report struct {
		Sent, Recorded int
		Bytes          int `json:"bytes_per_second"`
	}
	if err != nil || json.Unmarshal([]byte(out), &report) != nil || report.Sent != 300 || report.Recorded != 300 || report.Bytes < 8000 {
		t.Errorf("got %s and %v", out, err)
	}
}

func TestTheOtherBenchmarksCarryTheirLoad(t *testing.T) {
	testenv.Program(t, "rtpengine")
	benchFolder(t)
	const brief, town = " --json --duration 1s --runs 1", " --consoles 2 --calls 2 --radios 3000"
	for args, patterns := range map[string][]string{
		"relay --streams 4" + brief:             {`recording","due":200,"lost":0,"wrong":0`, `rtpengine [^"]+","due":200,"lost":0,"wrong":0`, `"cpu_ratio"`},
		"fanout --groups 1 --streams 2" + brief: {`recording","due":[1-9]\d*0,"lost":0,"wrong":0`},
		"floor --calls 3" + brief:               {`"grant":{"count":[1-9]`},
		"city --scale 2" + town + brief:         {`"radios":6000`, `"due":[1-9]\d+,"lost":0`, `"delivered":[1-9]`, `"event_delay":{"count":[1-9]`},
		"soak --json --duration 1s" + town:      {`"end":{"goroutines":[1-9]`, `"drops":[1-9]\d*,"packets":[1-9]`},
	} {
		out, err := runBench(t.Context(), args)
		for _, pattern := range patterns {
			if err != nil || !regexp.MustCompile(pattern).MatchString(out) {
				t.Errorf("%s: no %s in %s (%v)", args, pattern, out, err)
			}
		}
	}
}

func TestBenchSearch(t *testing.T) {
	data := t.TempDir()
	benchFolder(t)
	out, err := runBench(t.Context(), "search --records 500 --searches 1 --data "+data)
	if err != nil || !regexp.MustCompile(`\neverything +100 `).MatchString(out) || !regexp.MustCompile(`\ntext that is nowhere +0 `).MatchString(out) {
		t.Errorf("got %s and %v", out, err)
	}
	if _, err := runBench(t.Context(), "search --records 501 --data "+data); err == nil || !strings.Contains(err.Error(), "holds 500 records") {
		t.Errorf("got %v", err)
	}
}

func TestBenchCleansUpWhenInterrupted(t *testing.T) {
	dir := benchFolder(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	done := make(chan error, 1)
	go func() {
		_, err := runBench(ctx, "calls --rate 20 --duration 10m")
		done <- err
	}()
	testenv.Eventually(t, "the server has started", func() bool {
		data, _ := filepath.Glob(filepath.Join(dir, "*", "data"))
		return len(data) > 0
	})
	interrupt()
	if err := <-done; err == nil || !strings.Contains(err.Error(), "interrupted") {
		t.Errorf("got %v", err)
	}
}
