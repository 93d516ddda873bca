package tests

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/redis/go-redis/v9"

	beidousim "github.com/crossline-dispatch/crossline/internal/beidou/sim"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/client"
	meshsim "github.com/crossline-dispatch/crossline/internal/mesh/sim"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/peertls/certtest"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (n *clusterNode) addToSite(t *testing.T, keys, lines string) {
	site := must(os.ReadFile(filepath.Join(n.dir, "site.yaml")))(t)
	writeFile(t, n.dir, "site.yaml", keys+string(site)+strings.ReplaceAll(lines, "HOST", n.host.String()))
}

func TestASwitchoverThatFailsDropsNoCall(t *testing.T) {
	t.Parallel()
	l := startLoadedCluster(t)
	switchOver := func() *process { return l.clusterRig.ctl(l.desk.Token, "cluster", "switchover") }

	l.prepare("PostgreSQL has only just gone")
	l.postgres.Stop()
	if _, err := l.desk.SwitchOver(t.Context(), &pb.SwitchOverRequest{}); client.Reason(err) != "no_standby" {
		t.Errorf("got %v", err)
	}
	testenv.Eventually(t, "both nodes have noticed", func() bool {
		list, _ := l.desk.ListNodes(t.Context(), &pb.ListNodesRequest{})
		return len(list.GetNodes()) == 2 && !slices.ContainsFunc(list.GetNodes(), (*pb.ClusterNode).GetReachesDatabase)
	})
	l.postgres.Start()

	active, standby := l.prepare("the successor finds a port in use")
	squatter := must(net.Listen("tcp", standby.host.String()+":7400"))(t)
	defer squatter.Close()
	contains(t, switchOver().fails(), "did not take over, and node "+active.name+" is active")
	standby.await("listen.lis")
	l.stillWorks()
	squatter.Close()

	l.prepare("Redis refuses the copy")
	master := redis.NewClient(&redis.Options{Addr: l.redisMaster().address.String()})
	defer master.Close()
	check(t, master.Do(t.Context(), "ACL", "SETUSER", "default", "resetkeys", "~crossline:lease", "~crossline:epoch").Err())
	must(l.desk.SwitchOver(t.Context(), &pb.SwitchOverRequest{}))(t)
	active.await(`(?s)handover_failed.*"calls_resumed": [1-9]`)
	l.stillWorks()
	check(t, master.Do(t.Context(), "ACL", "SETUSER", "default", "allkeys").Err())
	l.checkRecords(2)
}

func TestFieldLinesAndSRTPCarryOverToAStandbyThatWasReloaded(t *testing.T) {
	t.Parallel()
	c := newClusterRig(t, "")
	a, b := c.nodes[0], c.nodes[1]
	both := func(port uint16) []netip.AddrPort {
		return []netip.AddrPort{netip.AddrPortFrom(a.host, port), netip.AddrPortFrom(b.host, port)}
	}
	own, nodes := certtest.SelfSigned(t), certtest.SelfSigned(t)
	secure := must(simline.New(simline.Config{
		ID: 4, Address: testenv.Loopback(t), Closed: &simline.Closed{}, TLS: &simline.TLS{Certificate: own.File, Key: own.File, Server: nodes.File, SRTP: true},
	}))(t)
	check(t, secure.SetRadios(simline.Radio{Number: 4000001}))
	runLine(t, func(ctx context.Context) { _ = secure.RunOnCluster(ctx, both(7400), both(5060)) })
	for _, node := range c.nodes {
		node.addToSite(t, fmt.Sprintf("tls: {certificate: %q, key: %[1]q}\n", nodes.File), fmt.Sprintf(`
  - {id: 4, numbers: [4000000-4999999], trunk: {address: "%v", transport: tls, ca: %q, srtp: true, keep_alive: 0s}}
`, secure.Site().Trunk.Address, own.File))
	}

	sky := beidousim.NewSky(1)
	transmitter, listener := sky.Terminal(beidousim.Card{Number: platformCard, Interval: cardInterval}), must(net.Listen("tcp", testenv.Loopback(t).String()+":0"))(t)
	runLine(t, sky.Run)
	runLine(t, func(ctx context.Context) { transmitter.Listen(ctx, listener) })
	team := (&beidouSite{sky: sky}).team(4200001, beidousim.TeamOptions{Manual: true})
	team.SetOff(true)
	terminal, conn := must(meshsim.NewTerminal(7100001, meshKey, both(7500)...))(t), must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(testenv.Loopback(t), 0))))(t)
	runLine(t, func(ctx context.Context) { terminal.RunUDP(ctx, conn) })

	c.bootBoth()
	for _, node := range c.nodes {
		node.addToSite(t, "", fmt.Sprintf(`
  - {id: 90, kind: beidou, numbers: [7000000-7000999], terminals: ["tcp://%v"], cards: [{card: 4200001, number: 7000001}],
     beidou: {interval: %v, receipt_wait: 1s, tries: 100}}
  - {id: 91, kind: mesh, numbers: [7100000-7100999], mesh: {listen: "HOST:7500", terminals: [{number: 7100001, key: %q}]}}
`, listener.Addr(), cardInterval, meshKey))
		node.send(syscall.SIGHUP)
		node.await(`reloaded the site file\s+{"new_lines": 2`)
	}
	c.settle()
	check(t, c.lines[1].Send(simline.Text{From: 1000001, To: 7000001, Body: "撤离"}))
	testenv.Eventually(t, "the text has been tried, and the mesh terminal is on", func() bool { return len(transmitter.Sent()) > 0 && terminal.View().Revision != 0 })
	call := must(secure.Dial(t.Context(), simline.Setup{From: 4000001, To: 7100001}))(t)
	testenv.Eventually(t, "the terminal knows", func() bool { return terminal.View().Stage == talk.Active })
	speak := func(hz float64) {
		hearsAgain(t, "the terminal", hz, func(pcm []int16) error { return call.Talk(t.Context(), pcm) }, terminal.Heard)
		hearsAgain(t, "the radio", hz, func(pcm []int16) error { return terminal.Talk(t.Context(), pcm, false) }, func() []int16 { return secure.Heard(4000001) })
	}
	speak(700)

	a.send(syscall.SIGSTOP)
	b.await(`"calls_resumed": 1`)
	speak(1300)
	a.send(syscall.SIGCONT)
	a.await("another node has a higher epoch")
	speak(1600)
	team.SetOff(false)
	if got := heardBy[*wire.TaskMessage](t, team); got[0].Text != "撤离" {
		t.Errorf("the team got %q", got[0].Text)
	}
	testenv.Eventually(t, "the radio gets its receipt", func() bool { return len(c.lines[1].Receipts(1000001)) > 0 })
}
