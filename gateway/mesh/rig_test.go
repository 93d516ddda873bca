package mesh

import (
	"context"
	"database/sql"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/internal/mesh/sim"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	one, two, leader = 7100001, 7100002, 7100003
	team             = 7100900
	toneTime         = 480 * time.Millisecond
)

// rig is a core with one mesh line on plain UDP. Each start is a server at the other of two addresses.
type rig struct {
	*testing.T
	db        *sql.DB
	addresses []netip.AddrPort
	line      config.Line

	run       uint32
	core      *switching.Switch
	gateway   *Gateway
	metrics   *prometheus.Registry
	stallDisk func()
	crash     func()
}

func keyOf(number uint32) string { return fmt.Sprintf("%040d", number) }

func newRig(t *testing.T) *rig {
	t.Parallel()
	host := testenv.Loopback(t)
	r := &rig{T: t, addresses: []netip.AddrPort{netip.AddrPortFrom(host, 7500), netip.AddrPortFrom(host, 7501)}, line: config.DefaultLine()}
	r.line.ID, r.line.Kind, r.line.Numbers, r.line.Mesh = 91, config.KindMesh, []switching.Range{{First: 7100000, Last: 7100999}}, &config.Mesh{}
	for number, priority := range map[uint32]int{one: 0, two: 0, leader: 5} {
		r.line.Mesh.Terminals = append(r.line.Mesh.Terminals, config.MeshTerminal{Number: switching.Number(number), Key: config.Password(keyOf(number)), Priority: priority})
	}
	var err error
	r.db, err = database.Open(t.Context(), t.TempDir())
	r.check(err)
	t.Cleanup(func() {
		r.crash()
		r.db.Close()
	})
	r.start(nil)
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func background(work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() { cancel(); running.Wait() }
}

func (r *rig) start(calls map[string][]byte) {
	r.run++
	r.metrics = prometheus.NewRegistry()
	store, relay := journal.New(r.db, r.run, time.Now, faults.New("store", nil, nil)), media.New(media.Options{})
	site := config.Default()
	site.Lines = []config.Line{r.line}
	settings := site.Core()
	settings.Run, settings.Router, settings.Keeper, settings.Clustered = r.run, relay, store, true
	core := switching.New(settings)
	core.SetDirectory(switching.Directory{Groups: map[switching.Number]switching.Group{team: {Lines: []switching.LineID{91}}}})
	kept, err := store.Lasting(r.Context())
	r.check(err)
	core.Restore(kept)
	gateway := New(Config{Core: core, Relay: relay, Journal: store, Metrics: r.metrics, Groups: func(switching.LineID) []switching.Number { return []switching.Number{team} }})
	stopStore := background(store.Run)
	r.core, r.gateway, r.stallDisk = core, gateway, stopStore
	r.crash = func() {
		stopStore()
		gateway.Close()
		core.Close()
		relay.Close()
	}
	r.line.Mesh.Listen = r.addresses[r.run%2]
	r.check(gateway.SetLines([]config.Line{r.line}))
	core.Resume(calls, nil)
}

func (r *rig) failOver() {
	calls := r.core.ChangedCalls(true)
	r.crash()
	r.start(calls)
}

type handheld struct {
	*sim.Terminal
	cut func()
}

func (r *rig) switchOn(number uint32, key string) *handheld {
	terminal, err := sim.NewTerminal(number, key, r.addresses...)
	r.check(err)
	h := &handheld{Terminal: terminal}
	r.connect(h)
	return h
}

func (r *rig) connect(h *handheld) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(r.addresses[0].Addr(), 0)))
	r.check(err)
	h.cut = background(func(ctx context.Context) { h.RunUDP(ctx, conn) })
	r.Cleanup(h.cut)
}

// member returns a terminal that is in the team's group.
func (r *rig) member(number uint32) *handheld {
	h := r.switchOn(number, keyOf(number))
	h.Join(team)
	r.until("it has joined", func() bool { return h.View().Group == team })
	return h
}

func (r *rig) until(what string, holds func() bool) {
	r.Helper()
	testenv.Eventually(r, what, holds)
}

func (r *rig) awaitFault(reason string) {
	r.Helper()
	r.until(reason+" is counted", func() bool { return testenv.Faults(r, r.metrics, reason) > 0 })
}

func (r *rig) awaitStage(h *handheld, stage talk.Stage) {
	r.Helper()
	r.until(fmt.Sprintf("%d's call is at stage %d", h.Number, stage), func() bool { return h.View().Stage == stage })
}

func (r *rig) write(h *handheld, to uint32, text string, want talk.Outcome) (sent sim.Sent) {
	r.Helper()
	_, err := h.Write(to, text)
	r.check(err)
	return r.awaitOutcome(h, want)
}

func (r *rig) awaitOutcome(h *handheld, want talk.Outcome) (sent sim.Sent) {
	r.Helper()
	r.until(fmt.Sprint("the outcome is ", want), func() bool {
		sent = h.Sent()[len(h.Sent())-1]
		return sent.Outcome == want
	})
	return sent
}

func (r *rig) gets(h *handheld, want ...string) {
	r.Helper()
	r.until("the texts arrive", func() bool { return len(h.Texts()) >= len(want) })
	if !slices.EqualFunc(h.Texts(), want, func(text talk.Text, body string) bool { return text.Body == body }) {
		r.Errorf("%d got %v, want %q", h.Number, h.Texts(), want)
	}
}

func tone(hz float64) []int16 { return sound.Tone(hz, -12, toneTime) }

// hold keeps a terminal talking, and returns once it has the floor.
func (r *rig) hold(h *handheld, hz float64, emergency bool) <-chan error {
	r.Helper()
	ended := make(chan error, 1)
	go func() { ended <- h.Talk(r.Context(), sound.Tone(hz, -12, 25*time.Second), emergency) }()
	r.until("it has the floor", func() bool { return h.View().Floor == talk.Granted })
	return ended
}

func (r *rig) hears(h *handheld, want ...float64) {
	r.Helper()
	r.until(fmt.Sprint(h.Number, " hears ", want), func() bool { return sound.ToneTime(h.Heard(), want[len(want)-1]) >= toneTime-40*time.Millisecond })
	if got := sound.Tones(h.Heard(), 400, 700, 1000, 1300); !slices.Equal(got, want) {
		r.Errorf("%d heard %v, want %v", h.Number, got, want)
	}
}

func (r *rig) terminal(number switching.Number) switching.Terminal {
	for _, t := range r.core.Snapshot(switching.FieldTopic).Terminals {
		if t.Number == number {
			return t
		}
	}
	return switching.Terminal{}
}
