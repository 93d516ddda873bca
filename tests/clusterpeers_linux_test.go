package tests

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestBaresipKeepsItsCallAndItsRegistrationThroughAFailover(t *testing.T) {
	t.Parallel()
	c := newClusterRig(t, "  - {id: 4, name: Phones, kind: sip, numbers: [4000001-4000099], phones: {accounts: [{number: 4000001, password: depot-gate}]}}\n")
	c.bootBoth()
	a, b := c.nodes[0], c.nodes[1]
	account := fmt.Sprintf("<sip:4000001@%v>;auth_pass=depot-gate;regint=600;answermode=auto", a.host)
	phone, heard := baresip(t, testenv.Loopback(t).String(), account, sound.Tone(700, -12, 3*testenv.Patience))
	a.await("phone registered")
	call := must(c.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: phoneNumber}))(t)
	hearsPhone := func(radio uint32) {
		c.lines[1].Forget()
		testenv.Eventually(t, "the radio hears the phone", func() bool { return sound.ToneTime(c.lines[1].Heard(radio), 700) >= toneTime })
	}
	hearsPhone(1000001)
	check(t, call.Talk(t.Context(), withPause(1300)))

	a.kill()
	b.await(`"calls_resumed": 1`)
	hearsPhone(1000001)
	check(t, call.Talk(t.Context(), slices.Concat(withPause(1600), withPause(1600))))
	call.Hangup()
	phone.await("Call with sip:1000001@.* terminated")
	if got := sound.Tones(heard(), allTones...); !slices.Equal(got, []float64{1300, 1600}) {
		t.Errorf("baresip heard %v", got)
	}
	must(c.lines[1].Dial(t.Context(), simline.Setup{From: 1000002, To: phoneNumber}))(t)
	hearsPhone(1000002)
}

func TestThePageFollowsAFailoverWithoutALogin(t *testing.T) {
	c := newClusterRig(t, "")
	c.bootBoth()
	a, b := c.nodes[0], c.nodes[1]
	c.ctl(c.login(c.addresses(), 0).Token, "groups", "import", writeFile(t, t.TempDir(), "groups.csv", "number,name,lines\n1800001,Control,1\n")).succeeds()
	// The page comes from the standby, and is told by it to call the other node.
	s := &site{Server: &server.Server{Listen: config.Listen{HTTP: netip.AddrPortFrom(b.host, 7480)}}, t: t, lines: c.lines}
	desk := s.openScreen(nil)
	desk.sitDown("admin")
	desk.show("talkgroups")
	desk.click(tileOf("Control")+".face", "")
	desk.listenTo(1, 1800001, 700)

	a.kill()
	b.awaitActive()
	desk.listenTo(1, 1800001, 1600)
	desk.sees(".connection:not(.down)", "Connected")
	s.talk(1, 1800001, 700) // it returns once the floor is free
	desk.seesNo(tileOf("Control")+".live", "1000001")
	letGo := desk.holdKey(" ", "Space")
	desk.isHeardBy(1, 1800001)
	letGo()

	c.boot(a)
	desk.show("system")
	desk.click("button", "Cluster")
	desk.sees(".cluster-nodes .row", "Standby")
	desk.seesNo(".cluster-nodes .row", "Not reached")
	desk.click(".cluster-nodes .button", "Switch over")
	desk.click(".dialog .button", "Switch over")
	a.awaitActive()
	desk.hasNoErrors("ERR_", "503")
}

func TestTheScriptStartsAClusterThatSwitchesOver(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "redis-server")
	dir, ip := must(os.MkdirTemp("", "crossline-cluster-"))(t), testenv.Loopback(t).As4() // PostgreSQL's user must reach it
	t.Cleanup(func() { os.RemoveAll(dir) })
	network := fmt.Sprintf("127.%d.%d", ip[1], ip[2])
	script := start(t, "", []string{"CROSSLINE=" + binary(t), "NETWORK=" + network, "CROSSLINE_ADMIN_PASSWORD=" + password}, "../deploy/local-cluster", dir)
	t.Cleanup(func() { script.signal(syscall.SIGTERM) })
	env := []string{"CROSSLINE_SERVER=" + script.await(`CROSSLINE_SERVER=(\S+)`)[1], "CROSSLINE_PASSWORD=" + password}
	ctl := func(args ...string) *process {
		return start(t, "", env, binary(t), append([]string{"ctl", "cluster"}, args...)...)
	}
	ready := regexp.MustCompile(`standby\s+1\s+(true|yes)\s+(true|yes)`)
	testenv.Eventually(t, "the standby reaches Redis and PostgreSQL", func() bool { return ready.MatchString(ctl().succeeds()) })
	contains(t, ctl("switchover", "c").fails(), `no other node "c" is heard`)
	contains(t, ctl("switchover").succeeds(), "node b is active, with epoch 2")
}

func TestTheFailoverBenchmarkRuns(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "redis-server")
	var report struct {
		Dropped int
		Kill    struct {
			Worst float64 `json:"worst_ms"`
		}
	}
	lines := strings.Split(strings.TrimSpace(run(t, binary(t), "bench", "failover", "--json", "--failovers", "1", "--calls", "3")), "\n")
	// A takeover cannot come before most of the lease has run out.
	if check(t, json.Unmarshal([]byte(lines[len(lines)-1]), &report)); report.Dropped != 0 || report.Kill.Worst < 500 {
		t.Errorf("the report is %+v", report)
	}
}
