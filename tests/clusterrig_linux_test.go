package tests

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

const clusterSite = `data_dir: data
monitor_only: false
recording: {all_calls: true, low_disk_mib: 1}
listen: {lis: "HOST:7400", grpc: "HOST:7401", http: "HOST:7480", sip: "HOST:5060", rtp: "HOST:20000-20999"}
cluster:
  node: %s
  listen: HOST:7402
  peers: ["%v:7402", "%v:7402"]
  secret: a secret of the tests, long enough to pass
  redis: %q
  postgres: %q
  archive_dir: %q
lines:
%s`

const clusterLine = `  - {id: %d, name: Line %[1]d, numbers: [%[1]d000000-%[1]d999999], lsss: {addresses: [%v], handshake: 1s},
     trunk: {address: "%v", transport: %s, floor: %s, keep_alive: 1s}}
`

// clusterRig is two `crossline serve`, two Redis servers under three Sentinels, and PostgreSQL. Its three
// lines are as in [site].
type clusterRig struct {
	t        *testing.T
	nodes    [2]*clusterNode
	postgres *dbtest.Postgres
	redis    []*redisProcess // the servers, then the Sentinels
	lines    map[int]*simline.Line

	mu    sync.Mutex
	texts map[string]int // how often each has reached line 2
}

type clusterNode struct {
	*process
	name, dir string
	host      netip.Addr
	wrapper   []string // starts it in a network namespace
}

type redisProcess struct {
	*process
	address netip.AddrPort
	args    []string
}

// newClusterRig starts everything but the nodes.
func newClusterRig(t *testing.T, moreLines string) *clusterRig {
	t.Helper()
	c := &clusterRig{t: t, postgres: dbtest.StartPostgres(t), lines: map[int]*simline.Line{}, texts: map[string]int{}}
	a, b := testenv.Loopback(t), testenv.Loopback(t)
	both := func(port uint16) []netip.AddrPort {
		return []netip.AddrPort{netip.AddrPortFrom(a, port), netip.AddrPortFrom(b, port)}
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	t.Cleanup(func() { cancel(); running.Wait() })
	for i, config := range []simline.Config{{}, {TCP: true, MuLaw: true, OnText: c.noteText}, {Closed: &simline.Closed{Channels: 2}}} {
		first := uint32(i+1) * 1000000
		config.ID, config.Address, config.Handshake = uint8(i+1), testenv.Loopback(t), time.Second
		config.Numbers = switching.Range{First: switching.Number(first), Last: switching.Number(first + 999999)}
		line := must(simline.New(config))(t)
		for radio := first + 1; radio <= first+4; radio++ {
			check(t, line.SetRadios(simline.Radio{Number: radio}))
		}
		trunk := line.Site().Trunk
		moreLines += fmt.Sprintf(clusterLine, i+1, config.Address, trunk.Address, trunk.Transport, trunk.Floor)
		running.Go(func() { _ = line.RunOnCluster(ctx, both(7400), both(5060)) })
		c.lines[i+1] = line
	}
	redisURL, archive := c.startRedis(), t.TempDir()
	for i, host := range []netip.Addr{a, b} {
		node := &clusterNode{name: "ab"[i : i+1], dir: t.TempDir(), host: host}
		site := fmt.Sprintf(clusterSite, node.name, a, b, redisURL, c.postgres.URL, archive, moreLines)
		writeFile(t, node.dir, "site.yaml", strings.ReplaceAll(site, "HOST", host.String()))
		c.nodes[i] = node
	}
	return c
}

func (c *clusterRig) noteText(text simline.Text) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.texts[text.Body]++
}

func (c *clusterRig) startRedis() (url string) {
	host := testenv.Loopback(c.t)
	common := fmt.Sprintf("bind %v\nbind-source-addr %[1]v\nprotected-mode no\n", host)
	server := "save \"\"\nrepl-diskless-sync-delay 0\n"
	sentinel := fmt.Sprintf("sentinel monitor crossline %v 6379 2\n", host) +
		"sentinel down-after-milliseconds crossline 1000\nsentinel failover-timeout crossline 3000\n"
	for i, settings := range []string{server, server + fmt.Sprintf("replicaof %v 6379\n", host), sentinel, sentinel, sentinel} {
		dir, r := c.t.TempDir(), &redisProcess{address: netip.AddrPortFrom(host, uint16(6379+i))}
		r.args = []string{writeFile(c.t, dir, "redis.conf", fmt.Sprintf("%sport %d\ndir %q\n%s", common, r.address.Port(), dir, settings))}
		if i == 2 { // Sentinels ask the master for its replicas only every 10 s
			c.redis[1].await("Finished with success")
		}
		if i >= 2 {
			r.args = append(r.args, "--sentinel")
		}
		c.bootRedis(r)
		c.redis = append(c.redis, r)
	}
	return fmt.Sprintf("redis://%v:6381?addr=%[1]v:6382&addr=%[1]v:6383&master_name=crossline", host)
}

func (c *clusterRig) bootRedis(r *redisProcess) {
	r.process = start(c.t, "", nil, testenv.Program(c.t, "redis-server"), r.args...)
	r.outdated = true
	r.await("Ready to accept|Sentinel ID is")
}

// redisMaster waits until every Sentinel could replace the master, and returns that.
func (c *clusterRig) redisMaster() (master *redisProcess) {
	c.t.Helper()
	ctx := c.t.Context()
	for _, r := range c.redis[2:] {
		sentinel := redis.NewSentinelClient(&redis.Options{Addr: r.address.String()})
		testenv.Eventually(c.t, "a Sentinel knows the others and a replica that is in step", func() bool {
			state, replicas := sentinel.Master(ctx, "crossline").Val(), sentinel.Replicas(ctx, "crossline").Val()
			if master = c.redis[0]; state["port"] != "6379" {
				master = c.redis[1]
			}
			return state["flags"] == "master" && state["num-other-sentinels"] == "2" && slices.ContainsFunc(replicas, func(replica map[string]string) bool {
				return replica["flags"] == "slave" && replica["master-link-status"] == "ok"
			})
		})
		sentinel.Close()
	}
	return master
}

// restartRedis brings a server back as the other's replica, as the Sentinels would within 20 s.
func (c *clusterRig) restartRedis(r *redisProcess) {
	other := c.redis[1-slices.Index(c.redis, r)].address
	r.args = append(r.args[:1], "--replicaof", other.Addr().String(), fmt.Sprint(other.Port()))
	c.bootRedis(r)
	r.args = r.args[:1]
}

func (c *clusterRig) boot(node *clusterNode) {
	c.t.Helper()
	args := append(slices.Clone(node.wrapper), binary(c.t), "serve", "--config", filepath.Join(node.dir, "site.yaml"))
	node.process = start(c.t, "", []string{"CROSSLINE_ADMIN_PASSWORD=" + password}, args[0], args[1:]...)
	node.await("standing by")
}

// bootBoth makes a the active node.
func (c *clusterRig) bootBoth() {
	c.t.Helper()
	c.boot(c.nodes[0])
	c.nodes[0].await("serving")
	c.boot(c.nodes[1])
	c.settle()
}

func (n *clusterNode) send(signal os.Signal) { check(n.t, n.cmd.Process.Signal(signal)) }

func (n *clusterNode) kill() { n.signal(syscall.SIGKILL) }

// ask returns the status of an HTTP request, or zero.
func (n *clusterNode) ask(path string) int {
	response, err := (&http.Client{Timeout: time.Second, Transport: &http.Transport{DisableKeepAlives: true}}).Get(fmt.Sprintf("http://%v:7480%s", n.host, path))
	if err != nil {
		return 0
	}
	response.Body.Close()
	return response.StatusCode
}

func (n *clusterNode) awaitActive() {
	n.t.Helper()
	testenv.Eventually(n.t, n.name+" is active", func() bool { return n.ask("/readyz") == http.StatusOK })
}

// settle waits until one node is active, with every line attached, and the other stands by.
func (c *clusterRig) settle() (active, standby *clusterNode) {
	c.t.Helper()
	testenv.Eventually(c.t, "one node is active and the other stands by", func() bool {
		if active, standby = c.nodes[0], c.nodes[1]; active.ask("/readyz") != http.StatusOK {
			active, standby = standby, active
		}
		return active.ask("/readyz") == http.StatusOK && standby.ask("/readyz") == http.StatusServiceUnavailable &&
			standby.ask("/healthz") == http.StatusOK && c.lines[1].Attached() && c.lines[2].Attached() && c.lines[3].Attached()
	})
	return active, standby
}

func (c *clusterRig) addresses() string {
	return fmt.Sprintf("%v:7401,%v:7401", c.nodes[0].host, c.nodes[1].host)
}

func (c *clusterRig) login(servers string, desk uint32) *client.Client {
	c.t.Helper()
	api := must(client.Dial(c.t.Context(), client.Options{Server: servers, User: "admin", Password: password, Desk: desk}))(c.t)
	c.t.Cleanup(func() { api.Conn.Close() })
	return api
}

func (c *clusterRig) ctl(token string, args ...string) *process {
	return start(c.t, "", []string{"CROSSLINE_SERVER=" + c.addresses(), "CROSSLINE_TOKEN=" + token}, binary(c.t), append([]string{"ctl"}, args...)...)
}
