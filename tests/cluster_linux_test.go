package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func startLoadedCluster(t *testing.T) *clusterLoad {
	c := newClusterRig(t, "")
	c.bootBoth()
	l := c.startLoad()
	l.stillWorks()
	return l
}

// prepare waits until the cluster is whole again, and finishes a call just before the next failure.
func (l *clusterLoad) prepare(failure string) (active, standby *clusterNode) {
	l.t.Helper()
	l.t.Log(failure)
	l.awaitStandby()
	active, standby = l.settle()
	l.finishCall()
	return active, standby
}

func TestCallsTextsAndRecordsOutliveTheActiveNode(t *testing.T) {
	t.Parallel()
	l := startLoadedCluster(t)

	active, standby := l.prepare("kill the active node")
	active.kill()
	standby.awaitActive()
	l.stillWorks()
	l.awaitAlarm("failover", true)
	contains(t, l.ctl("incidents")+l.ctl("cluster"), "区间积水", "silent")
	contains(t, get(t, fmt.Sprintf("http://%v:7480/metrics", standby.host)), "crossline_cluster_active 1", "crossline_cluster_redis_up 1")
	contains(t, l.clusterRig.ctl(l.desk.Token, "cluster", "switchover").fails(), "no other node is heard")
	l.boot(active)

	active, standby = l.prepare("freeze it and thaw it")
	active.send(syscall.SIGSTOP)
	standby.awaitActive()
	l.stillWorks()
	active.send(syscall.SIGCONT)
	active.await("another node has a higher epoch")
	l.settle()
	l.stillWorks()

	_, standby = l.prepare("switch over")
	contains(t, l.ctl("cluster", "switchover"), "node "+standby.name+" is active")
	l.stillWorks()

	active, standby = l.prepare("stop it, as for an upgrade")
	if status := active.signal(syscall.SIGTERM); status != 0 {
		t.Errorf("it ended with status %d", status)
	}
	standby.awaitActive()
	l.stillWorks()
	l.boot(active)
	l.checkRecords(4)
}

func TestLosingRedisOrPostgreSQLStopsNothing(t *testing.T) {
	t.Parallel()
	l := startLoadedCluster(t)
	epoch := l.awaitStandby()

	l.prepare("kill all of Redis")
	for _, r := range l.redis {
		r.signal(syscall.SIGKILL)
	}
	l.stillWorks()
	l.finishCall()
	l.awaitAlarm("redis_down", false)
	for _, r := range l.redis {
		l.bootRedis(r) // empty
	}
	l.awaitAlarm("redis_down", true)

	l.prepare("stop PostgreSQL")
	l.postgres.Stop()
	l.stillWorks()
	l.finishCall()
	newcomer := l.login(l.addresses(), 9000002)
	must(newcomer.OpenIncident(t.Context(), &pb.OpenIncidentRequest{Name: "机房断电", Lines: []uint32{1}}))(t)
	l.awaitAlarm("records_spooled", false)
	l.postgres.Start()
	l.awaitAlarm("records_spooled", true)

	l.prepare("kill the Redis master")
	master := l.redisMaster()
	master.signal(syscall.SIGKILL)
	l.stillWorks()
	l.redis[2].await("switch-master")
	if now := l.awaitStandby(); now != epoch {
		t.Errorf("the epoch went from %d to %d, with no node lost", epoch, now)
	}
	l.restartRedis(master)

	master = l.redisMaster()
	active, standby := l.prepare("kill it together with the active node")
	began := time.Now()
	active.send(syscall.SIGKILL)
	master.signal(syscall.SIGKILL)
	standby.awaitActive()
	t.Logf("the standby was active after %v", time.Since(began).Round(time.Millisecond))
	l.stillWorks()
	contains(t, l.ctl("incidents"), "区间积水", "机房断电")
	l.boot(active)
	l.checkRecords(1)
}

// rerunInNamespace runs the test again in a network namespace of its own.
func rerunInNamespace(t *testing.T) {
	unshare := []string{testenv.Program(t, "unshare"), "--net"}
	if os.Geteuid() != 0 { // not as root inside, which PostgreSQL would refuse
		unshare = append(unshare, "--map-current-user", "--keep-caps")
	}
	if output, err := exec.Command(unshare[0], append(unshare[1:], "true")...).CombinedOutput(); err != nil {
		testenv.Skip(t, fmt.Sprintf("no network namespace can be made: %s", output))
	}
	inner := exec.CommandContext(t.Context(), unshare[0], append(unshare[1:], os.Args[0], "-test.v", "-test.timeout=5m", "-test.run=^"+t.Name()+"$")...)
	inner.Env = append(os.Environ(), inNamespace+"="+binary(t))
	output, err := inner.CombinedOutput()
	if t.Logf("%s", output); err != nil {
		t.Fatal(err)
	}
}

// startCabledCluster gives node a a namespace of its own, with one cable to all the rest. It returns nil to
// a test that has been run again elsewhere.
func startCabledCluster(t *testing.T) *clusterRig {
	t.Parallel()
	if os.Getenv(inNamespace) == "" {
		rerunInNamespace(t)
		return nil
	}
	// Loopback addresses are routed over the cable, so that the rig is as in the other tests.
	const allowLoopback = "ip link set lo up; echo 1 >/proc/sys/net/ipv4/conf/all/route_localnet"
	testenv.Program(t, "ip")
	shell(t, nil, allowLoopback)
	c := newClusterRig(t, "")
	a, holder := c.nodes[0], start(t, "", nil, "unshare", "--net", "sh", "-c", "echo made && exec sleep 300")
	holder.await("made")
	a.wrapper = strings.Fields(fmt.Sprint("nsenter --preserve-credentials --net --target ", holder.cmd.Process.Pid))
	shell(t, nil, "ip link add cable type veth peer name eth0 netns %d; ip link set cable up; ip route add table local %v dev cable src 127.0.0.1", holder.cmd.Process.Pid, a.host)
	shell(t, a.wrapper, allowLoopback+"; ip address del 127.0.0.1/8 dev lo; ip address add %v/32 dev eth0 scope link; "+plugIn, a.host)
	c.bootBoth()
	return c
}

const plugIn = "ip link set eth0 up; ip route replace 127.0.0.0/8 dev eth0"

func shell(t *testing.T, wrapper []string, script string, args ...any) {
	t.Helper()
	words := append(slices.Clone(wrapper), "sh", "-ec", fmt.Sprintf(script, args...))
	run(t, words[0], words[1:]...)
}

func TestANodeThatIsCutOffStepsDownAndComesBack(t *testing.T) {
	c := startCabledCluster(t)
	if c == nil {
		return
	}
	l := c.startLoad()
	l.stillWorks()
	a, b := l.prepare("cut the active node off")
	shell(t, a.wrapper, "ip link set eth0 down")
	b.awaitActive()
	l.stillWorks()
	a.await("reaches no Redis, no other node and no line")
	shell(t, a.wrapper, plugIn)
	if active, _ := l.settle(); active != b {
		t.Errorf("node %s is active", active.name)
	}
	l.stillWorks()
	l.checkRecords(1)
}

func TestBothSidesOfAPartitionServeAndTheirRecordsMerge(t *testing.T) {
	c := startCabledCluster(t)
	if c == nil {
		return
	}
	a, b, kept := c.nodes[0], c.nodes[1], c.lines[1].Site().Trunk.Address.Addr()
	shell(t, a.wrapper, "ip route add %v dev eth0; ip route del 127.0.0.0/8", kept)
	shell(t, nil, "ip rule add pref 10 table local; ip rule del pref 0; ip rule add pref 5 from %v to %v blackhole; ip rule add pref 5 from %[2]v to %[1]v blackhole", b.host, kept)
	b.await(`session began\s+{"line": 2`)
	for line := 1; line <= 2; line++ {
		radio := uint32(line)*1000000 + 1
		check(t, c.lines[line].Send(simline.Text{From: radio, To: 9000001, Body: fmt.Sprint("from line ", line)}))
		check(t, c.lines[line].SendStatus(t.Context(), simline.Status{From: radio, To: 9000001, Code: 0})) // an emergency
	}
	// Not by its alarm, which the log leaves out if another was raised in the same second.
	a.await(`(?s)session ended.*(recorder\s+fault[^\n]*database_write_failed.*){3}`)
	if strings.Contains(a.output(), "stepped_down") {
		t.Error("the node that kept a line has stepped down")
	}

	shell(t, nil, "ip rule del pref 5; ip rule del pref 5")
	shell(t, a.wrapper, plugIn)
	a.await("another node has a higher epoch")
	c.settle()
	desk := must(c.login(c.addresses(), 9000001).Sit(t.Context()))(t)
	for line := range uint32(2) {
		text := fmt.Sprint("from line ", line+1)
		until(t, desk, "the desk has the text and the emergency "+text, func() bool {
			return desk.Latest(func(e *pb.Event) bool { return e.GetMessage().GetText() == text }) != nil &&
				desk.Latest(func(e *pb.Event) bool { return e.GetEmergency().GetLine() == line+1 }) != nil
		})
		filter := &pb.RecordFilter{Kinds: []string{"message"}, Text: text}
		if awaitRecord(t, desk.Client, filter, sealed); len(search(t, desk.Client, filter)) != 1 {
			t.Errorf("%q is recorded twice", text)
		}
	}
	contains(t, run(t, binary(t), "verify", "--config", filepath.Join(b.dir, "site.yaml")), "ok")
}
