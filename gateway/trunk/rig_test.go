package trunk

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Line n has the numbers n00 to n99, and the group is on all three lines.
const group = "800"

// numbering lets line 3 know its radios as 1 to 99, and know nothing of 199.
type numbering struct{}

func (numbering) ToNetwork(line switching.LineID, n switching.Number) (switching.Number, bool) {
	if line == 3 && n < 100 {
		return n + 300, true
	}
	return n, line != 3 || n != 199
}

func (numbering) ToLocal(line switching.LineID, n switching.Number) (switching.Number, bool) {
	if line == 3 && n/100 == 3 {
		return n - 300, n != 300
	}
	return n, line != 3 || n != 199
}

func directory(barred switching.Number) switching.Directory {
	return switching.Directory{
		Groups: map[switching.Number]switching.Group{800: {Lines: []switching.LineID{1, 2, 3}}},
		Rights: map[switching.Number]switching.Rights{barred: 0},
	}
}

// A site is what a test may change before the server starts. No wait runs out unless the test shortens it.
type site struct {
	lines  []config.Line
	rules  switching.Rules
	timing timing
	log    *zap.Logger
	relay  media.Options
}

func (s *site) trunk(line int) *config.Trunk { return s.lines[line-1].Trunk }

func withMCPTT(s *site) {
	for _, l := range s.lines {
		l.Trunk.Floor = config.FloorMCPTT
	}
}

// A rig is the real core, relay and gateway, with a raw peer for each of three lines.
type rig struct {
	*testing.T
	core    *switching.Switch
	relay   *media.Relay
	gateway *Gateway
	metrics *prometheus.Registry
	peers   [4]*siptest.Peer // by line
}

func newRig(t *testing.T, network string, changes ...func(*site)) *rig {
	r, ip, never := &rig{T: t, metrics: prometheus.NewRegistry()}, testenv.Loopback(t), time.Hour
	s := site{
		rules:  switching.Rules{Ring: never, Hang: never, MaxBurst: never, SilentTalker: never},
		timing: timing{response: never, retry: never, straggler: defaultTiming.straggler, drain: never, goodbye: 2 * testenv.Patience},
		relay:  media.Options{Address: ip, Metrics: r.metrics},
	}
	for id := 1; id <= 3; id++ {
		r.peers[id] = siptest.Listen(t, network, testenv.Loopback(t))
		l := config.DefaultLine()
		l.ID, l.Numbers = switching.LineID(id), []switching.Range{{First: switching.Number(100 * id), Last: switching.Number(100*id + 99)}}
		l.Trunk = config.DefaultTrunk(r.peers[id].Address)
		l.Trunk.Transport, l.Trunk.KeepAlive, l.Trunk.Probe = network, 0, never
		s.lines = append(s.lines, l)
	}
	for _, change := range changes {
		change(&s)
	}

	relay := media.New(s.relay)
	core := config.Site{Lines: s.lines, ConsoleNumbers: switching.Range{First: 901, Last: 999}}.Core()
	core.Router, core.Rules, core.DynamicNumbers = relay, s.rules, switching.Range{First: 851, Last: 859}
	core.Statuses = map[uint16]switching.StatusMeaning{32768: {Text: "请求通话"}}
	r.core = switching.New(core)
	r.core.SetDirectory(directory(166))
	r.relay = relay
	var err error
	r.gateway, err = start(Config{
		Listen: netip.AddrPortFrom(ip, 0), Lines: s.lines, Core: r.core, Relay: relay, Numbering: numbering{}, Log: s.log, Metrics: r.metrics,
	}, s.timing)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		r.gateway.agent.Close() // first, since the raw peers confirm no BYE by themselves
		r.gateway.Close()
		r.core.Close()
		relay.Close()
		if testenv.Faults(t, r.metrics, "panic") > 0 {
			t.Error("something panicked")
		}
	})
	for _, p := range r.peers[1:] {
		p.Server = r.gateway.Address()
	}
	return r
}

func overBoth(t *testing.T, test func(*rig), changes ...func(*site)) {
	t.Parallel()
	for _, network := range []string{"udp", "tcp"} {
		t.Run(network, func(t *testing.T) {
			t.Parallel()
			test(newRig(t, network, changes...))
		})
	}
}

func overUDP(t *testing.T, changes ...func(*site)) *rig {
	t.Parallel()
	return newRig(t, "udp", changes...)
}

func (r *rig) expectText(text string, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			r.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func (r *rig) expectFault(reason string) {
	r.Helper()
	testenv.Eventually(r, reason+" is counted", func() bool { return testenv.Faults(r, r.metrics, reason) > 0 })
}

func (r *rig) calls() []switching.Call { return r.core.Snapshot(switching.CallTopic).Calls }

func (r *rig) expectNothingHeld() {
	r.Helper()
	testenv.Eventually(r, "every call, leg and port is freed", func() bool {
		held := len(r.calls())
		for _, l := range r.gateway.table.Load().lines {
			l.mu.Lock()
			held += len(l.legs)
			l.mu.Unlock()
		}
		return held == 0 && r.portsInUse() == 0
	})
}

func (r *rig) portsInUse() int {
	families, _ := r.metrics.Gather()
	for _, family := range families {
		if family.GetName() == "crossline_media_ports" {
			return int(family.GetMetric()[0].GetGauge().GetValue())
		}
	}
	r.Fatal("the relay has no gauge of its ports")
	return 0
}

// connect makes a call from line 1 to line 2.
func (r *rig) connect(headers ...string) (caller, callee *party) {
	r.Helper()
	caller, callee = r.party(1), r.party(2)
	caller.invite("101", "201", headers...)
	callee.accept()
	caller.connected()
	return caller, callee
}

// gather starts the group's call from line 1, with each party changed as given.
func (r *rig) gather(changes ...func(*party)) (one, two, three *party) {
	r.Helper()
	one, two, three = r.party(1, changes...), r.party(2, changes...), r.party(3, changes...)
	one.invite("101", group)
	one.connected()
	two.accept()
	three.accept()
	return one, two, three
}
