package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const (
	startLimit  = 30 * time.Second
	stopLimit   = 10 * time.Second
	probePeriod = 50 * time.Millisecond
	logTailSize = 2000
)

// A program is a server to run in a temporary folder.
type program struct {
	name  string
	path  string
	args  []string
	env   []string                   // beside our own
	files map[string]string          // written to the folder first
	ready func(context.Context) bool // asks the server once
}

// run starts the program, calls work once it is ready, and then stops it and removes its folder. If
// the program ends by itself, so does the context of work.
func (p program) run(ctx context.Context, work func(ctx context.Context, pid int) error) error {
	dir, err := os.MkdirTemp("", "crossline-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for name, content := range p.files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			return err
		}
	}
	// A file, because a pipe would have this process compete with the one that it measures.
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	command := exec.CommandContext(ctx, p.path, p.args...)
	command.Dir, command.Env, command.Stdout, command.Stderr = dir, append(os.Environ(), p.env...), log, log
	command.Cancel, command.WaitDelay = func() error { return command.Process.Signal(syscall.SIGTERM) }, stopLimit
	if err := startGroup(command); err != nil {
		return fmt.Errorf("starting %s: %w", p.name, err)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = command.Wait() // the state below tells the same
		killGroup(command.Process.Pid)
		stop(fmt.Errorf("%s ended early (%v); its log ends:\n%s", p.name, command.ProcessState, tail(log.Name())))
	}()
	defer func() { stop(nil); <-ended }()

	if p.awaitReady(ctx) {
		err = work(ctx, command.Process.Pid)
	} else {
		err = fmt.Errorf("%s was not ready in %v; its log ends:\n%s", p.name, startLimit, tail(log.Name()))
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// A spawned program runs until it is stopped.
type spawned struct {
	pid  int
	stop func()
}

// spawn is run for a program that may be killed while the benchmark goes on.
func (p program) spawn(ctx context.Context) (*spawned, error) {
	ctx, cancel := context.WithCancel(ctx)
	started, ended := make(chan int), make(chan struct{})
	var err error
	go func() {
		defer close(ended)
		defer cancel()
		err = p.run(ctx, func(ctx context.Context, pid int) error {
			started <- pid
			<-ctx.Done()
			return nil
		})
	}()
	select {
	case pid := <-started:
		return &spawned{pid, func() { cancel(); <-ended }}, nil
	case <-ended:
		return nil, err
	}
}

func (p program) awaitReady(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	for !p.ready(ctx) {
		if !sleep(ctx, probePeriod) {
			return false
		}
	}
	return true
}

// sleep reports false if the context has ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func tail(path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		return err.Error()
	}
	return strings.TrimSpace(string(text[max(0, len(text)-logTailSize):]))
}
