// Package tests holds the tests of the whole system: the real binary with real peers, and the whole
// server with simulated lines.
package tests

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

const password = "a password for tests"

// inNamespace is set, to the binary's path, for a test that has started itself in a network namespace.
const inNamespace = "CROSSLINE_TEST_NAMESPACE"

var buildFolder string

func TestMain(m *testing.M) {
	var err error
	if buildFolder, err = os.MkdirTemp("", "crossline-tests"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildFolder)
	m.Run()
}

var build = sync.OnceValues(func() ([]byte, error) {
	command := exec.Command("go", "build", "-trimpath", "-o", buildFolder, "../cmd/crossline")
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	return command.CombinedOutput()
})

func binary(t *testing.T) string {
	t.Helper()
	if built := os.Getenv(inNamespace); built != "" {
		return built
	}
	if output, err := build(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return filepath.Join(buildFolder, "crossline")
}

// process is a program that the test started, and stops when it ends.
type process struct {
	t    *testing.T
	cmd  *exec.Cmd
	done chan struct{}
	// outdated keeps its output out of the log of a failure.
	outdated bool

	mu      sync.Mutex
	printed bytes.Buffer
}

func start(t *testing.T, dir string, env []string, path string, args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(path, args...), done: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = dir, append(os.Environ(), env...), p, p
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.done)
	}()
	t.Cleanup(func() {
		p.signal(syscall.SIGKILL)
		if t.Failed() && !p.outdated {
			t.Logf("%s %v printed:\n%s", filepath.Base(path), args, p.output())
		}
	})
	return p
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.printed.Write(data)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.printed.String()
}

// await returns the groups of a pattern once the process has printed it.
func (p *process) await(pattern string) (groups []string) {
	p.t.Helper()
	compiled := regexp.MustCompile(pattern)
	testenv.Eventually(p.t, "it prints "+pattern, func() bool {
		ended := p.ended()
		groups = compiled.FindStringSubmatch(p.output())
		return groups != nil || ended
	})
	if groups == nil {
		p.t.Fatalf("it ended without printing %s", pattern)
	}
	return groups
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(2 * testenv.Patience):
		p.t.Fatalf("%s did not end", p.cmd.Path)
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) signal(signal syscall.Signal) int {
	_ = p.cmd.Process.Signal(signal) // it may have ended
	return p.wait()
}

// succeeds returns what the process printed, and fails the test unless its exit status is 0.
func (p *process) succeeds() string {
	p.t.Helper()
	if status := p.wait(); status != 0 {
		p.t.Fatalf("%v ended with status %d", p.cmd.Args, status)
	}
	return p.output()
}

// fails is like succeeds, for a process that must not.
func (p *process) fails() string {
	p.t.Helper()
	if p.wait() == 0 {
		p.t.Errorf("%v succeeded", p.cmd.Args[1:])
	}
	return p.output()
}

// served is `crossline serve` on deploy/site.yaml, moved from 127.0.0 to a loopback network of its own.
type served struct {
	*process
	dir     string
	network string
}

// serve applies pairs of old and new text to the site file.
func serve(t *testing.T, edits ...string) *served {
	t.Helper()
	addr := testenv.Loopback(t).As4()
	s := &served{dir: t.TempDir(), network: fmt.Sprintf("127.%d.%d.", addr[1], addr[2])}
	site, err := os.ReadFile("../deploy/site.yaml")
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, s.dir, "site.yaml", strings.ReplaceAll(strings.NewReplacer(edits...).Replace(string(site)), "127.0.0.", s.network))
	s.boot(t)
	return s
}

func (s *served) boot(t *testing.T) {
	t.Helper()
	s.process = start(t, "", []string{"CROSSLINE_ADMIN_PASSWORD=" + password}, binary(t), "serve", "--config", filepath.Join(s.dir, "site.yaml"))
	s.await("serving")
}

func (s *served) host(last int) string { return fmt.Sprint(s.network, last) }

func (s *served) addr(last, port int) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr(s.host(last)), uint16(port))
}

func (s *served) startCtl(args ...string) *process {
	env := []string{"CROSSLINE_SERVER=" + s.addr(1, 7401).String(), "CROSSLINE_USER=admin", "CROSSLINE_PASSWORD=" + password, "CROSSLINE_NEW_PASSWORD=" + password}
	return start(s.t, "", env, binary(s.t), append([]string{"ctl"}, args...)...)
}

func (s *served) ctl(args ...string) string {
	s.t.Helper()
	return s.startCtl(args...).succeeds()
}

// awaitCtl repeats a command until it prints a text.
func (s *served) awaitCtl(text string, args ...string) {
	s.t.Helper()
	repeatUntil(s.t, text, func() *process { return s.startCtl(args...) })
}

// repeatUntil runs a command until it prints a text, and returns all that it then printed.
func repeatUntil(t *testing.T, text string, run func() *process) string {
	t.Helper()
	last := run()
	testenv.Eventually(t, fmt.Sprintf("%v prints %q", last.cmd.Args[1:], text), func() bool {
		if strings.Contains(last.succeeds(), text) {
			return true
		}
		time.Sleep(200 * time.Millisecond) // each login costs a password hash
		last.outdated, last = true, run()
		return false
	})
	return last.output()
}

func get(t *testing.T, url string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s, %v", url, response.Status, err)
	}
	return string(body)
}

func (s *served) metrics() string { return get(s.t, "http://"+s.addr(1, 7480).String()+"/metrics") }

func writeFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
