package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/redis/go-redis/v9"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

const password = "hunter2"

// A rig is a Redis and the addresses of three nodes.
type rig struct {
	*testing.T
	host    netip.Addr
	redis   *redis.Client
	metrics *prometheus.Registry
	faults  *faults.Reporter
	logs    *observer.ObservedLogs
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, host: testenv.Loopback(t), metrics: prometheus.NewRegistry()}
	core, logs := observer.New(zap.InfoLevel)
	r.faults, r.logs = faults.New("cluster", zap.New(core), r.metrics), logs
	server := exec.Command(testenv.Program(t, "redis-server"), "--bind", r.host.String(), "--requirepass", password, "--save", "", "--dir", t.TempDir())
	r.check(server.Start())
	r.redis = redis.NewClient(&redis.Options{Addr: r.host.String() + ":6379", Password: password})
	t.Cleanup(func() { _, _, _ = r.redis.Close(), server.Process.Kill(), server.Wait() })
	testenv.Eventually(t, "Redis answers", func() bool { return r.redis.Ping(t.Context()).Err() == nil })
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) address(node int) netip.AddrPort { return netip.AddrPortFrom(r.host, uint16(7400+node)) }

func (r *rig) site(node int, peers ...int) config.Site {
	c := config.DefaultCluster()
	c.Node, c.Listen, c.Secret = fmt.Sprint("n", node), r.address(node), "the secret"
	c.Redis = config.Password(fmt.Sprintf("redis://:%s@%v", password, r.host))
	for _, peer := range peers {
		c.Peers = append(c.Peers, r.address(peer))
	}
	return config.Site{DataDir: r.TempDir(), Cluster: c}
}

func (r *rig) join(site config.Site) *Member {
	r.Helper()
	m, err := Join(r.Context(), site, "test", r.faults)
	r.check(err)
	m.SetDatabase(true)
	r.Cleanup(func() { crash(m) })
	return m
}

func crash(m *Member) {
	select {
	case <-m.peers.stop:
	default:
		m.Close()
	}
}

func (r *rig) lead(m *Member) *Term {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), testenv.Patience)
	defer cancel()
	term, err := m.AwaitLease(ctx)
	r.check(err)
	r.Cleanup(term.End)
	term.Serving(func() bool { return true })
	return term
}

func (r *rig) hears(m *Member, node string, role Role) {
	r.Helper()
	testenv.Eventually(r, fmt.Sprint(node, " is heard as ", role), func() bool {
		return slices.ContainsFunc(m.Peers(), func(p Peer) bool { return p.Heard && p.Node == node && p.Role == role })
	})
}

func (r *rig) counts(reason string) {
	r.Helper()
	testenv.Eventually(r, reason+" is counted", func() bool { return testenv.Faults(r, r.metrics, reason) > 0 })
}

func (r *rig) isOutranked(term *Term) {
	r.Helper()
	testenv.Eventually(r, "the term ends", func() bool { return errors.Is(context.Cause(term.Context()), ErrOutranked) })
	if term.End(); !term.InDoubt() {
		r.Error("it may still speak")
	}
}

func TestThreeNodesOutliveACrashAndADeadSuccessor(t *testing.T) {
	r := newRig(t)
	one, two, three := r.join(r.site(1, 2, 3)), r.join(r.site(2, 1, 3)), r.join(r.site(3, 1, 2))
	r.lead(one)
	r.hears(two, "n1", Active)
	r.hears(three, "n1", Active)
	crash(one)
	second := r.lead(two)
	if fallen, again := two.Fallen(), two.Fallen(); second.Epoch != 2 || fallen != "n1" || again != "" {
		t.Errorf("epoch %d follows the fall of %q, and then of %q", second.Epoch, fallen, again)
	}

	r.hears(three, "n2", Active)
	r.check(second.Pass(t.Context(), Peer{Status: three.Status()}))
	third := r.lead(three)
	r.isOutranked(second)
	r.hears(three, "n2", Leaving)
	if fallen := three.Fallen(); third.Epoch != 3 || fallen != "" {
		t.Errorf("a switchover gave epoch %d, and blames %q", third.Epoch, fallen)
	}

	r.check(third.Pass(t.Context(), Peer{Status: one.Status()}))
	third.End()
	three.StandBy()
	if epoch := r.lead(three).Epoch; epoch != 4 {
		t.Errorf("it came back with epoch %d", epoch)
	}
}

func TestANodeThatRestartsAtOnceHasStillFallen(t *testing.T) {
	r := newRig(t)
	one, two := r.join(r.site(1, 2)), r.join(r.site(2, 1))
	r.lead(one)
	r.hears(two, "n1", Active)
	crash(one)
	r.join(r.site(1, 2))
	r.hears(two, "n1", Standby)
	if fallen := two.Fallen(); fallen != "n1" {
		t.Errorf("%q has fallen", fallen)
	}
}

func TestOfTwoWithOneEpochOnlyOneStepsDown(t *testing.T) {
	r := newRig(t)
	low, high := r.join(r.site(1, 2)), r.join(r.site(2, 1))
	if low.Status().Instance > high.Status().Instance {
		low, high = high, low
	}
	r.check(r.redis.MSet(t.Context(), leaseKeys[0], high.Status().Instance, leaseKeys[1], 5).Err())
	winner, loser := low.beginTerm(5), high.beginTerm(5)
	defer winner.End()
	r.isOutranked(loser)
	r.hears(low, high.config.Node, Leaving)
	testenv.Eventually(t, "the winner has the lease", func() bool { return r.redis.Get(t.Context(), leaseKeys[0]).Val() == low.Status().Instance })
	if err := winner.Context().Err(); err != nil || low.Status().Epoch != 5 {
		t.Errorf("the winner is %+v", low.Status())
	}
}

func TestAStandbyThatFindsRedisAgainListensFirst(t *testing.T) {
	r := newRig(t)
	m := r.join(r.site(1))
	m.joined = time.Time{}
	began := time.Now()
	if r.lead(m); time.Since(began) < m.config.Lease/4 { // a busy machine only makes it longer
		t.Error("it took the lease before an active node could answer")
	}
}

func TestStrangersAndReplaysAreNotHeard(t *testing.T) {
	r := newRig(t)
	one, stranger := r.join(r.site(1, 2)), r.site(2, 1)
	stranger.Cluster.Secret = "another"
	r.join(stranger)
	r.counts("wrong_cluster_secret")
	if peer := one.Peers()[0]; peer.Heard {
		t.Errorf("it hears %+v", peer)
	}

	answer := func(epoch uint64) uint64 {
		one.peers.take(datagram{"nonce", &Status{Node: "n2", Epoch: epoch}})
		return one.Status().Epoch
	}
	one.peers.mu.Lock()
	one.peers.open["nonce"] = question{0, time.Now().Add(time.Hour)}
	one.peers.mu.Unlock()
	if first, replayed := answer(7), answer(8); first != 7 || replayed != 7 {
		t.Errorf("an answer gave epoch %d, and a second to the same question %d", first, replayed)
	}
}

func TestASecondNodeOfOneNameDoesNotStart(t *testing.T) {
	r := newRig(t)
	r.join(r.site(1))
	twin := r.site(2, 1)
	twin.Cluster.Node, twin.Cluster.Lease = "n1", time.Minute
	if _, err := Join(t.Context(), twin, "test", r.faults); !errors.Is(err, errDuplicate) {
		t.Errorf("got %v", err)
	}
	r.counts("duplicate_node")
}

func TestThePasswordIsNeverShown(t *testing.T) {
	r := newRig(t)
	var shown []any
	for _, rest := range []string{"", ":6380", ":port", "/x", "?colour=red", "?master_name=m&password=" + password, "?master_name=m&db=x"} {
		site := r.site(1)
		site.Cluster.Redis = config.Password(fmt.Sprintf("redis://:not-%s@%v%s", password, r.host, rest))
		m, err := Join(t.Context(), site, "test", r.faults)
		if err == nil {
			err = m.renew(t.Context(), 1, "", time.Second)
			m.Close()
		}
		if shown = append(shown, err); err == nil {
			t.Errorf("%q works", rest)
		}
	}
	for _, entry := range r.logs.All() {
		shown = append(shown, entry.ContextMap())
	}
	if text := fmt.Sprint(shown...); strings.Contains(text, password) || !strings.Contains(text, "WRONGPASS") {
		t.Error(text)
	}
}

func TestRadiosAndTrainsComeBackFromAMirrorThatRedisOnceLost(t *testing.T) {
	r := newRig(t)
	term := r.lead(r.join(r.site(1)))
	newCore := func() *switching.Switch {
		core := switching.New(switching.Config{Clustered: true, Lines: []switching.Line{{ID: 1, Numbers: []switching.Range{{First: 1, Last: 9999}}}}})
		t.Cleanup(core.Close)
		return core
	}
	old, next := newCore(), newCore()
	link, err := old.Attach(1, switching.Adapter{Name: "lsss", Tables: true})
	r.check(err)
	link.Up()
	for n := range switching.Number(2*fieldsInWrite + 1) {
		link.UpdateRadio(switching.RadioReport{Number: n + 1, State: switching.RadioOn, BaseStation: 3, Group: 9000})
	}
	mirror := term.Mirror(old)
	written := func() bool { return mirror.Write(t.Context()) == nil }
	testenv.Eventually(t, "the copy is written", written)
	r.check(r.redis.FlushAll(t.Context()).Err())
	link.UpdateTrain(switching.TrainReport{Unit: 12, ServiceNumber: "0412", Direction: switching.DirectionUp, Station: 5})
	testenv.Eventually(t, "the copy is written again", written)
	link.UpdateRadio(switching.RadioReport{Number: 7, State: switching.RadioOff})
	testenv.Eventually(t, "the change is written", written)
	r.check(r.redis.Del(t.Context(), mirrorKeys[1:]...).Err())
	testenv.Eventually(t, "a handover finds the loss", func() bool { return mirror.Flush(t.Context()) == nil })

	term.Mirror(next).restorePresence(t.Context())
	link.Down("so that all is stale")
	presence := func(core *switching.Switch) string {
		state := core.Snapshot(switching.RadioTopic | switching.TrainTopic)
		slices.SortFunc(state.Radios, func(a, b switching.Radio) int { return int(a.Number) - int(b.Number) })
		text, _ := json.Marshal([]any{state.Trains, state.Radios})
		return string(text)
	}
	if got, want := presence(next), presence(old); got != want || !strings.Contains(got, "0412") {
		t.Errorf("got %.600s, want %.600s", got, want)
	}
}
