package tests

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestAcceptReportsAndCleansUp(t *testing.T) {
	t.Parallel()
	temporary, page := t.TempDir(), filepath.Join(t.TempDir(), "report.html")
	output := start(t, "", []string{"TMPDIR=" + temporary}, binary(t), "accept", "--json", "--only", "11.1.3,11.1.5", "--html", page).succeeds()
	contains(t, output, `{"clause":"11.1.3"`, `{"clause":"11.1.5"`)
	if strings.Count(output, `"passed":true,"simulated":true}`) != 2 {
		t.Errorf("not two passes:\n%s", output)
	}
	contains(t, string(must(os.ReadFile(page))(t)), "2 of 2 passed", "were simulated")

	entries := func() int { return len(must(os.ReadDir(temporary))(t)) }
	whole := start(t, "", []string{"TMPDIR=" + temporary}, binary(t), "accept")
	testenv.Eventually(t, "a server has started", func() bool { return entries() > 0 })
	if status := whole.signal(syscall.SIGINT); status != 1 || entries() > 0 {
		t.Errorf("Ctrl-C gave status %d, and left %d folders", status, entries())
	}
	contains(t, whole.output(), "11.2.2   not run", "the run was cut short")
}

func TestAcceptRefusesBadArguments(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for want, args := range map[string][]string{
		`no test "7.2"`:       {"--only", "7.2"},
		"--html: ":            {"--html", filepath.Join(dir, "absent", "report.html")},
		"missing [plan]":      {"--live"},
		`"closed" is missing`: {"--live", "--plan", writeFile(t, dir, "plan.yaml", "desk: 9000001")},
	} {
		command := start(t, "", nil, binary(t), append([]string{"accept"}, args...)...)
		if command.wait() != 1 {
			t.Errorf("%v did not fail", args)
		}
		contains(t, command.output(), want)
	}
}
