package tests

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// runLong is for builds, which outlast a process's patience on a new machine.
func runLong(t *testing.T, dir string, env []string, path string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), path, args...)
	command.Dir, command.Env = dir, append(os.Environ(), env...)
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", path, args, err, output)
	}
	return string(output)
}

// Not parallel, so that its builds starve no test of voice.
func TestEachWayToInstallRunsTheDemoAwayFromTheSource(t *testing.T) {
	dpkg, git := testenv.Program(t, "dpkg-deb"), testenv.Program(t, "git")
	if exec.Command(git, "rev-parse").Run() != nil {
		testenv.Skip(t, "the source is not a git checkout")
	}
	source, out := t.TempDir(), t.TempDir()
	runLong(t, "..", nil, "bash", "-o", "pipefail", "-c",
		`git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c | tar -x -C "$0"`, source)
	runLong(t, source, []string{"GOBIN=" + filepath.Join(out, "go"), "CGO_ENABLED=0"}, "go", "install", "-trimpath", "./cmd/crossline")
	runLong(t, source, nil, filepath.Join(source, "deploy", "package"), out)
	check(t, os.RemoveAll(source))

	only := func(pattern string) string {
		found := must(filepath.Glob(filepath.Join(out, pattern)))(t)
		if len(found) != 1 {
			t.Fatalf("%s matches %v", pattern, found)
		}
		return found[0]
	}
	runLong(t, out, nil, dpkg, "--extract", only("*.deb"), "root")
	runLong(t, out, nil, "tar", "-xf", only("*.tar.gz"))
	for _, program := range []string{only("go/crossline"), only("root/usr/bin/crossline"), only("crossline_*/crossline")} {
		contains(t, start(t, out, nil, program, "version").succeeds(), "crossline ", " go1.")
		demo := start(t, t.TempDir(), nil, program, "demo", "--http", "127.0.0.1:0")
		printed := demo.await(`(?s)Address: +(\S+).*\n +(CROSSLINE_SERVER=.* ctl) trains\n`)
		contains(t, get(t, printed[1]+"/"), "<script")
		testenv.Eventually(t, "the demo has trains", func() bool {
			return strings.Contains(start(t, out, nil, "/bin/sh", "-c", printed[2]+" trains").succeeds(), "1001011")
		})
		if status := demo.signal(syscall.SIGINT); status != 0 {
			t.Errorf("%s ended with status %d", program, status)
		}
	}

	root := only("root")
	unit := string(must(os.ReadFile(filepath.Join(root, "lib/systemd/system/crossline.service")))(t))
	command := regexp.MustCompile(`(?m)^ExecStart=(\S+) serve --config (\S+)$`).FindStringSubmatch(unit)
	contains(t, start(t, out, nil, root+command[1], "check", "--config", root+command[2]).succeeds(), "ok: 2 line(s)")
	contains(t, string(must(os.ReadFile(root+command[2]))(t)), "data_dir: /var/lib/crossline\n")
	contains(t, runLong(t, out, nil, "bash", "-c", `. root/usr/share/bash-completion/completions/crossline; complete -p`), "crossline")
	contains(t, runLong(t, out, nil, root+command[1], "__complete", "ctl", "inc"), "incidents")
	check(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && must(entry.Info())(t).Mode()&0o026 != 0o004 {
			t.Errorf("%s is not for everybody to read and only root to write", path)
		}
		return err
	}))
}
