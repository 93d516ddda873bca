package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestAnOperatorMovesASubnetToAnotherFrequency(t *testing.T) {
	t.Parallel()
	host, pipe := testenv.Loopback(t), filepath.Join(t.TempDir(), "commands")
	run(t, testenv.Program(t, "mkfifo"), pipe)
	commands := must(os.OpenFile(pipe, os.O_RDWR, 0))(t)
	defer commands.Close()
	node := func(serial int, more string) *process {
		script := fmt.Sprintf(`exec "$0" mesh node --serial %d --listen %v:760%[1]d --peer %[2]v:760%d --frequencies 1437,1440.5 %s`, serial, host, 3-serial, more)
		return start(t, "", []string{"CROSSLINE_MESH_SECRET=" + meshKey}, "sh", "-c", script, binary(t), pipe)
	}
	other := node(1, "")
	other.await(`"frequency": 1437, "bandwidth": "20"`)
	asking := node(2, `--commands <"$1"`)
	asking.await(`"1":1`)
	must(fmt.Fprintln(commands, "change frequency 1450"))(t)
	asking.await("1450 MHz is not in the list")
	// A stall of the machine can part the two, and then the request is lost.
	failures, asked := func() int {
		return strings.Count(asking.output(), "change_failed") + strings.Count(asking.output(), "nothing was changed")
	}, 0
	testenv.Eventually(t, "both nodes have moved", func() bool {
		if asked < failures() {
			asked = failures()
			must(fmt.Fprintln(commands, "change frequency 1440.5 bandwidth 5 cell 7"))(t)
		}
		const moved = `"frequency": 1440.5, "bandwidth": "5", "cell": 7`
		return strings.Contains(asking.output(), moved) && strings.Contains(other.output(), moved)
	})
}
