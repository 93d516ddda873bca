package tests

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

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

func TestANodeThatIsCutOffStepsDownAndComesBack(t *testing.T) {
	t.Parallel()
	if os.Getenv(inNamespace) == "" {
		rerunInNamespace(t)
		return
	}
	// Loopback addresses are routed over the cable, so that the rig is as in the other tests.
	const allowLoopback = "ip link set lo up && echo 1 >/proc/sys/net/ipv4/conf/all/route_localnet"
	shell := func(wrapper []string, script string, args ...any) {
		words := append(wrapper, "sh", "-ec", fmt.Sprintf(script, args...))
		run(t, words[0], words[1:]...)
	}
	testenv.Program(t, "ip")
	shell(nil, allowLoopback)
	c := newClusterRig(t, "")
	a, b := c.nodes[0], c.nodes[1]
	holder := start(t, "", nil, "unshare", "--net", "sh", "-c", "echo made && exec sleep 300")
	holder.await("made")
	a.wrapper = strings.Fields(fmt.Sprint("nsenter --preserve-credentials --net --target ", holder.cmd.Process.Pid))
	shell(nil, "ip link add cable type veth peer name eth0 netns %d; ip link set cable up; ip route add table local %v dev cable src 127.0.0.1", holder.cmd.Process.Pid, a.host)
	shell(a.wrapper, allowLoopback+"; ip address del 127.0.0.1/8 dev lo; ip address add %v/32 dev eth0 scope link; ip link set eth0 up; ip route add 127.0.0.0/8 dev eth0", a.host)
	c.bootBoth()
	l := c.startLoad()
	l.stillWorks()

	l.prepare("cut the active node off")
	shell(a.wrapper, "ip link set eth0 down")
	b.awaitActive()
	l.stillWorks()
	a.await("reaches no Redis, no other node and no line")
	shell(a.wrapper, "ip link set eth0 up; ip route add 127.0.0.0/8 dev eth0")
	if active, _ := l.settle(); active != b || a.ask("/healthz") != http.StatusOK {
		t.Errorf("node %s is active", active.name)
	}
	l.stillWorks()
	l.checkRecords(1)
}
