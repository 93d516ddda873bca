package tests

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestTheDemoDoesWhatItPrintsAndStopsCleanly(t *testing.T) {
	t.Parallel()
	temporary := t.TempDir()
	demo := start(t, "", []string{"TMPDIR=" + temporary}, binary(t), "demo", "--http", "127.0.0.1:0")
	printed := demo.await(`(?s)Address: +(\S+).*\n +(CROSSLINE_SERVER=.* ctl) trains\n`)
	contains(t, get(t, printed[1]+"/readyz")+get(t, printed[1]+"/healthz"), "ok\nok\n")
	ctl := func(words string) string { return start(t, "", nil, "/bin/sh", "-c", printed[2]+" "+words).succeeds() }
	for words, want := range map[string]string{
		"trains":        "1001011",
		"radios --json": `"state":"RADIO_STATE_ON"`,
		"groups":        "换乘站联动",
		"stations":      "306",
		"desks":         "9000001, 9000002, 9000003",
		"calls":         "8000001",
		"messages":      "read",
		"activity":      "pressed",
		"terminals":     "36.6335",
		"topology":      "7200004",
	} {
		testenv.Eventually(t, "ctl "+words+" prints "+want, func() bool { return strings.Contains(ctl(words), want) })
	}
	if lines := ctl("lines"); strings.Count(lines, "lsss up, trunk up") != 3 {
		t.Errorf("not every link is up:\n%s", lines)
	}
	ctl("incidents open 演练 1 2 90 91")
	ctl("tasks issue 7000002 抽水 --at 36.631,116.992")
	contains(t, ctl("messages send 2000001 你好 --wait 30s"), "line 2: ")

	recording := filepath.Join(t.TempDir(), "heard.wav")
	ctl("calls place 1000001 --for 3s --record " + recording)
	if level := sound.Level(readWAV(t, recording)); level < -35 {
		t.Errorf("the station master's answer is at %.0f dBFS", level)
	}
	// The mesh drops speech that is late, so a busy machine may need another call.
	testenv.Eventually(t, "the team in the tunnel is heard", func() bool {
		recording := filepath.Join(t.TempDir(), "tunnel.wav")
		return start(t, "", nil, "/bin/sh", "-c", printed[2]+" calls place 7100002 --for 4s --record "+recording).wait() == 0 && sound.Level(readWAV(t, recording)) > -40
	})
	testenv.Eventually(t, "the team reports on its task", func() bool { return strings.Contains(ctl("beidou"), "assembled") })

	if status := demo.signal(syscall.SIGINT); status != 0 {
		t.Errorf("Ctrl-C gave status %d", status)
	}
	if left := must(os.ReadDir(temporary))(t); len(left) > 0 {
		t.Errorf("the demo left %v behind", left)
	}
}

func TestTheDemoKeepsOffRealDataAndOtherAddresses(t *testing.T) {
	t.Parallel()
	s := serve(t)
	for want, args := range map[string][]string{
		"a real site's data": {"demo", "--data", filepath.Join(s.dir, "data")},
		"not a loopback":     {"demo", "--http", "0.0.0.0:0"},
		"no such key":        {"check", "--config", writeFile(t, s.dir, "bad.yaml", "lisen: 1")},
	} {
		command := start(t, "", nil, binary(t), args...)
		if command.wait() != 1 {
			t.Errorf("%v did not fail", args)
		}
		contains(t, command.output(), want)
	}
}
