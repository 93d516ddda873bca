package narrowband

import (
	"context"
	"errors"
	"math"
	"net"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/narrowband/modem"
	"github.com/crossline-dispatch/crossline/internal/narrowband/sim"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var team = []uint32{7001, 7002, 7003}

func north(metres float64) Place { return Place{Latitude: 36.65 + metres/111_320, Longitude: 117.12} }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// background runs something until the returned function is called or the test ends.
func background(t testing.TB, run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() { run(ctx) })
	stop = func() { cancel(); done.Wait() }
	t.Cleanup(stop)
	return stop
}

type rig struct {
	*Gateway
	metrics *prometheus.Registry
	lock    sync.Mutex
	seen    []Event
}

// newRig has a gateway that concludes each text from inside its handler.
func newRig(t testing.TB, at string) *rig {
	r := &rig{metrics: prometheus.NewRegistry()}
	var err error
	r.Gateway, err = New(Config{Modem: at, Handsets: team, Faults: faults.New("narrowband", nil, r.metrics), Handle: func(event Event) {
		if text, ok := event.(Text); ok {
			if err := r.Conclude(text.Ticket, map[bool]Outcome{true: Delivered, false: Failed}[text.To == 9001]); err != nil {
				t.Error(err)
			}
		}
		r.lock.Lock()
		defer r.lock.Unlock()
		r.seen = append(r.seen, event)
	}})
	must(t, err)
	return r
}

func seen[E any](r *rig) (events []E) {
	r.lock.Lock()
	defer r.lock.Unlock()
	for _, event := range r.seen {
		if e, ok := event.(E); ok {
			events = append(events, e)
		}
	}
	return events
}

func await[E comparable](t *testing.T, r *rig, want E) {
	t.Helper()
	testenv.Eventually(t, reflect.TypeOf(want).Name(), func() bool { return slices.Contains(seen[E](r), want) })
}

func newScene(t testing.TB) *sim.Sim {
	scene, err := sim.New(sim.Config{Handsets: team, Modem: north(0), Speed: 1000})
	must(t, err)
	for i, number := range team {
		must(t, scene.Handset(number).Move(north(710*float64(i+1))))
	}
	return scene
}

func serve(t testing.TB, scene *sim.Sim, at string) (stop func()) {
	listener, err := net.Listen("tcp", at)
	must(t, err)
	return background(t, func(ctx context.Context) {
		if err := scene.Serve(ctx, listener); err != nil {
			t.Error(err)
		}
	})
}

func TestATeamInATunnel(t *testing.T) {
	t.Parallel()
	at, scene := testenv.Loopback(t).String()+":7400", newScene(t)
	stopModem := serve(t, scene, at)
	r, far := newRig(t, "tcp://"+at), scene.Handset(7003)
	background(t, r.Run)

	await(t, r, Presence{Number: 7003, Reachable: true})
	testenv.Eventually(t, "the position", func() bool {
		return slices.ContainsFunc(seen[Position](r), func(p Position) bool {
			return p.Number == 7003 && math.Abs(p.Latitude-north(2130).Latitude) < 1e-5 && math.Abs(p.Longitude-117.12) < 1e-5
		})
	})
	testenv.Eventually(t, "the topology", func() bool {
		return slices.ContainsFunc(seen[Topology](r), func(got Topology) bool {
			h := got.Handsets[2]
			return h.Hops == 3 && h.Stable && slices.Equal(h.Relays, team[:2]) && len(got.Links) == 3 && got.Links[2] == Link{A: 7002, B: 7003, Signal: -96, Stable: true}
		})
	})

	must(t, r.Send(1, 9001, 7003, "立即撤离"))
	await(t, r, Result{Ref: 1, Outcome: Delivered})
	got := far.Inbox()
	if len(got) != 1 || got[0].From != 9001 || got[0].Text != "立即撤离" {
		t.Fatalf("the handset has %+v", got)
	}
	must(t, far.MarkRead(got[0]))
	await(t, r, Result{Ref: 1, Outcome: Read})

	must(t, errors.Join(far.Send(9001, "收到"), far.Send(404, "lost"), far.PressEmergency()))
	testenv.Eventually(t, "the receipts", func() bool {
		return far.Sent()[0].Outcome == Delivered && far.Sent()[1].Outcome == Failed && !far.Calling() && len(seen[Text](r)) == 2
	})
	if text, alarms := seen[Text](r)[0], seen[Emergency](r); text.From != 7003 || text.Text != "收到" || len(alarms) != 1 || alarms[0].Number != 7003 {
		t.Errorf("the gateway has %+v and %+v", text, alarms)
	}

	stopModem()
	testenv.Eventually(t, "the loss of the modem", func() bool { return len(seen[Modem](r)) == 2 })
	must(t, r.Send(2, 9001, 7003, "still there?"))
	serve(t, scene, at)
	await(t, r, Result{Ref: 2, Outcome: Delivered})
	if m := seen[Modem](r); len(m) != 3 || !m[0].Up || m[1].Cause == nil || !m[2].Up {
		t.Errorf("the modem was %+v", m)
	}

	far.Switch(false)
	testenv.Eventually(t, "the handset to go", func() bool { return !r.Topology().Handsets[2].Reachable })
	await(t, r, Presence{Number: 7003})
}

func TestWithNoModemATextFailsAfterFiveMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, cause := newRig(t, "serial:///unused"), errors.New("unplugged")
		r.open = func(context.Context) (Radio, error) { return nil, cause }
		must(t, r.Send(1, 9001, 7001, "hello"))
		background(t, r.Run)
		time.Sleep(299 * time.Second)
		early := len(seen[Result](r))
		time.Sleep(3 * time.Second)
		want := []Event{Modem{Cause: cause}, Result{Ref: 1, Outcome: Failed, Detail: "not sent in five minutes: there is no path"}}
		if got := slices.DeleteFunc(seen[Event](r), func(e Event) bool { _, is := e.(Topology); return is }); early != 0 || !slices.Equal(got, want) {
			t.Errorf("got %+v, %d of them early", got, early)
		}
	})
}

func TestAModemThatWrapsSkipsAndThenTalksRubbish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "serial:///unused")
		host, device := net.Pipe()
		r.open = func(context.Context) (Radio, error) { return modem.New(host), nil }
		background(t, r.Run)
		conn := modem.New(device)
		for _, slot := range []uint32{math.MaxUint32, 0, 3, 4, 0} {
			_, err := conn.Report(slot, wire.Reception{})
			must(t, err)
		}
		for err := error(nil); err == nil; time.Sleep(900 * time.Millisecond) {
			_, err = device.Write([]byte("RX 5*0000\r\n"))
		}
		if m := seen[Modem](r); len(m) != 2 || !strings.Contains(m[1].Cause.Error(), "timeout") {
			t.Errorf("the modem was %+v", m)
		}
		if missed, bad := testenv.Faults(t, r.metrics, "slots_missed"), testenv.Faults(t, r.metrics, "bad_modem_line"); missed != 2 || bad != 6 {
			t.Errorf("%d gaps and %d bad lines were counted", missed, bad)
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	for cause, config := range map[string]Config{"tcp://HOST:PORT": {Modem: "COM1", Handsets: team}, "1 to 30 handsets": {Modem: "serial:///unused"}} {
		if err := config.Check(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
