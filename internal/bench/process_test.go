package bench

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func script(t *testing.T, text string, ready bool) program {
	testenv.Loopback(t) // skips where the benchmarks cannot run
	return program{
		name: "script", path: "sh", args: []string{"script"}, files: map[string]string{"script": text},
		ready: func(context.Context) bool { return ready },
	}
}

func TestAServerThatEndsIsReportedWithItsLog(t *testing.T) {
	for _, ready := range []bool{false, true} {
		err := script(t, "echo no port >&2; exit 3", ready).run(t.Context(), func(ctx context.Context, _ int) error {
			<-ctx.Done()
			return nil
		})
		if err == nil || !strings.Contains(err.Error(), "exit status 3") || !strings.HasSuffix(err.Error(), "no port") {
			t.Errorf("got %v", err)
		}
	}
}

func TestWorkersAreCountedAndStopped(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	worker := filepath.Join(t.TempDir(), "worker")
	server := script(t, `sh -c 'while [ -d "$0" ]; do :; done' "$KEEP" & echo $! >"$KEEP/worker"; wait`, true)
	server.env = []string{"KEEP=" + filepath.Dir(worker)}
	err := server.run(ctx, func(_ context.Context, pid int) error {
		testenv.Eventually(t, "the worker's CPU time shows", func() bool {
			used, _ := groupCPU(pid)
			return used > 100*time.Millisecond
		})
		interrupt()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	pid, err := os.ReadFile(worker)
	if err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, "the worker has ended", func() bool {
		stat, err := os.ReadFile("/proc/" + strings.TrimSpace(string(pid)) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
