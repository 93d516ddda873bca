package tests

import (
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
	meshsim "github.com/crossline-dispatch/crossline/internal/mesh/sim"
	meshtalk "github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestATeamThreeHopsIntoATunnelIsPatchedToTETRA(t *testing.T) {
	t.Parallel()
	const farthest, nearest, team, drivers = 7100001, 7100002, 7100900, 1800001
	tunnel := must(meshsim.NewTunnel(meshsim.TunnelConfig{
		ID: 91, Name: "Mesh", Numbers: switching.Range{First: 7100000, Last: 7100999}, Server: netip.AddrPortFrom(testenv.Loopback(t), 7600),
		Nodes: 3, Terminals: map[uint32]int{farthest: 2, nearest: 0},
	}))(t)
	runLine(t, tunnel.Run)
	s := startSite(t, recordAll, func(site *config.Site) { site.Lines = append(site.Lines, tunnel.Site()) })
	check(t, s.config.Validate())
	s.load(directory.Groups, "number,lines\n7100900,91\n1800001,1\n")
	desk, far, near := s.sit(9000007), tunnel.Terminal(farthest), tunnel.Terminal(nearest)
	far.Move(36.6, 117.1)
	far.Join(team)
	near.Join(team)
	must(desk.CreatePatch(t.Context(), &pb.CreatePatchRequest{Groups: []uint32{team, drivers}}))(t)
	must(desk.UpdateMonitorList(t.Context(), &pb.UpdateMonitorListRequest{Add: []uint32{team}}))(t)
	s.awaitLegs(drivers, 1)
	testenv.Eventually(t, "the team has joined", func() bool { return far.View().Group == team && near.View().Group == team })
	testenv.Eventually(t, "the topology is whole", func() bool {
		all := s.Core.Snapshot(switching.FieldTopic).Topologies
		return len(all) == 1 && len(all[0].Nodes) == 4 && len(all[0].Links) == 3 && all[0].Nodes[0].Gateway &&
			all[0].Nodes[3].Hops == 3 && slices.Equal(all[0].Nodes[3].Terminals, []switching.Number{farthest}) &&
			slices.ContainsFunc(all[0].Nodes, func(n switching.FieldNode) bool { return n.Master })
	})

	// The mesh drops speech that is late, so each tone is long enough to outlast a stall of the machine.
	check(t, far.Talk(t.Context(), tones(700, 700, 700), false))
	s.hears(1, drivers, 700)
	awaitHears(t, "the desk", func() []int16 { return desk.Heard(everything) }, 700)
	s.talk(1, drivers, 1300, 1300, 1300)
	awaitHears(t, "the far terminal", far.Heard, 1300)
	awaitHears(t, "the near terminal", near.Heard, 700, 1300)
	record := awaitRecord(t, desk.Client, calls(team), withSpeech(4))
	hears(t, "the recording", must(replay(t, desk.Client, &pb.ReplayRequest{Filter: byID(record.GetId())}))(t), 700, 1300)

	t.Log("a radio calls a terminal, in full duplex")
	call := must(s.lines[2].Dial(t.Context(), simline.Setup{From: 2000001, To: farthest}))(t)
	testenv.Eventually(t, "the terminal knows", func() bool { return far.View().Stage == meshtalk.Active && far.View().Duplex })
	check(t, call.Talk(t.Context(), tones(1900, 1900, 1900)))
	awaitHears(t, "the far terminal", far.Heard, 1300, 1900)
	check(t, far.Talk(t.Context(), tones(440, 440, 440), false))
	s.hears(2, 2000001, 440)
	call.Hangup()

	t.Log("what is written during a cut arrives after it")
	tunnel.Change(func(w *meshsim.World) { w.Link(1, 2, 1) })
	must(far.Write(1000001, "水位一米"))(t)
	must(far.Emergency("有人被困"))(t)
	check(t, s.lines[1].Send(simline.Text{From: 1000001, To: farthest, Body: "撤离"}))
	testenv.Eventually(t, "the cut shows", func() bool { return len(s.Core.Snapshot(switching.FieldTopic).Topologies[0].Links) == 2 })
	tunnel.Change(func(w *meshsim.World) { w.Link(1, 2, 0) })
	testenv.Eventually(t, "both texts and the receipt arrive", func() bool {
		return len(far.Texts()) == 1 && len(s.lines[1].Texts(1000001)) == 1 && len(s.lines[1].Receipts(1000001)) > 0
	})
	alert := awaitEvent(t, desk, "the emergency shows", func(e *pb.Event) bool { return e.GetEmergency().GetFrom() == farthest }).GetEmergency()
	if far.Texts()[0].Body != "撤离" || s.lines[1].Texts(1000001)[0].Body != "水位一米" || alert.GetText() != "有人被困" || alert.GetPlace().GetLatitude() != 36.6 {
		t.Errorf("got %v, %v and %v", far.Texts(), s.lines[1].Texts(1000001), alert)
	}
}

// namespace is a network namespace, which lasts as long as the test.
type namespace struct {
	t   *testing.T
	pid string
}

func newNamespace(t *testing.T) namespace {
	holder := start(t, "", nil, "unshare", "--net", "sh", "-c", "echo ready; exec sleep 600")
	holder.await("ready")
	return namespace{t, fmt.Sprint(holder.cmd.Process.Pid)}
}

const meshKey = "0123456789abcdef0123456789abcdef"

func (n namespace) start(args ...string) *process {
	env := []string{"CROSSLINE_MESH_SECRET=secret " + meshKey, "CROSSLINE_MESH_KEY=" + meshKey, "CROSSLINE_ADMIN_PASSWORD=" + password}
	return start(n.t, "", env, "nsenter", append([]string{"--target", n.pid, "--net"}, args...)...)
}

func (n namespace) ip(words string) { n.start(strings.Fields("ip " + words)...).succeeds() }

func skipWithoutTAP(t *testing.T) {
	for _, program := range []string{"unshare", "nsenter", "ip", "ping"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(err)
		}
	}
	if output, err := exec.Command("unshare", "--net", "ip", "tuntap", "add", "probe", "mode", "tap").CombinedOutput(); err != nil {
		t.Skipf("this user may not make a TAP device in a network namespace: %v: %s", err, output)
	}
}

// The nodes are 1-2-3-4-5, with 6 later beside 3, and a server's as 7 beside 2. All run in one namespace,
// whose loopback is the air, and each end's TAP device is moved into a namespace of its own.
func TestPingCrossesFourHopsAndOutlivesARelay(t *testing.T) {
	t.Parallel()
	skipWithoutTAP(t)
	air := newNamespace(t)
	air.ip("link set lo up")
	startNode := func(serial int, inRange ...int) *process {
		words := fmt.Sprintf("mesh node --serial %d --listen 127.0.0.1:760%[1]d", serial)
		if len(inRange) == 1 {
			words += fmt.Sprint(" --tap mesh", serial)
		}
		for _, peer := range inRange {
			words += fmt.Sprint(" --peer 127.0.0.1:760", peer)
		}
		node := air.start(append([]string{binary(t)}, strings.Fields(words)...)...)
		node.await("the node is on")
		return node
	}
	first, _, relay, _, last := startNode(1, 2), startNode(2, 1, 3, 6, 7), startNode(3, 2, 4), startNode(4, 3, 5, 6), startNode(5, 4)
	ends := map[int]namespace{1: newNamespace(t), 5: newNamespace(t)}
	for serial, end := range ends {
		air.ip(fmt.Sprintf("link set mesh%d netns %s", serial, end.pid))
		end.ip(fmt.Sprintf("address add 10.42.0.%d/24 dev mesh%[1]d", serial))
		end.ip(fmt.Sprintf("link set mesh%d up", serial))
	}
	ping := func() {
		t.Helper()
		testenv.Eventually(t, "a full-sized ping is answered", func() bool {
			return ends[1].start(strings.Fields("ping -n -c 1 -W 2 -s 1472 10.42.0.5")...).wait() == 0
		})
	}
	first.await(`"5":4`)
	ping()
	startNode(6, 2, 4)
	first.await(`"6":2`)
	relay.signal(syscall.SIGKILL)
	ping()

	t.Log("a terminal on a real IP stack reaches the node inside a server")
	folder := t.TempDir()
	air.start(binary(t), "serve", "--config", writeFile(t, folder, "site.yaml", `
lines:
  - id: 91
    kind: mesh
    numbers: [7100000-7100999]
    mesh:
      serial: 7
      node: {listen: "127.0.0.1:7607", peers: ["127.0.0.1:7602"], secret: "secret `+meshKey+`", address: "10.42.0.7:7500"}
      terminals: [{number: 7100001, key: "`+meshKey+`"}]
`))
	script := writeFile(t, folder, "script", "write 7100001 to myself\n")
	terminal := ends[5].start("sh", "-c", `exec "$0" mesh terminal --number 7100001 --gateway 10.42.0.7:7500 < "$1"`, binary(t), script)
	terminal.await(`text from 7100001 to 7100001 at .*: "to myself"`)
	terminal.await(`sent \w+: read`)
	if status := last.signal(syscall.SIGINT); status != 0 {
		t.Errorf("a node that was interrupted ended with %d", status)
	}
}
