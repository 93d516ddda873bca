package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestAStuckDestinationDelaysNoOtherAndAFailureIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, metrics := switching.New(switching.Config{}), prometheus.NewRegistry()
		n := New(config.Alarms{Heartbeat: time.Hour}, core, 1, faults.New("notify", nil, metrics))
		var mu sync.Mutex
		var got []string
		failed := false
		n.destinations = []destination{
			{"stuck", func(ctx context.Context, _ notice) error { <-ctx.Done(); return ctx.Err() }, make(chan notice, 2)},
			{"sound", func(_ context.Context, n notice) error {
				mu.Lock()
				defer mu.Unlock()
				if !failed {
					failed = true
					return errors.New("refused")
				}
				got = append(got, fmt.Sprint(n.event, " ", n.alarm.Condition, " ", n.standing))
				return nil
			}, make(chan notice, maxWaiting)},
		}
		core.RaiseAlarm(switching.Alarm{Condition: "old", Severity: switching.Minor})
		go n.Run(t.Context())
		synctest.Wait()
		core.RaiseAlarm(switching.Alarm{Condition: "new", Severity: switching.Minor})
		core.RaiseAlarm(switching.Alarm{Condition: "new", Severity: switching.Major})
		core.ClearCondition("old")
		if _, err := core.AcknowledgeAlarm(switching.Operator{User: "ann"}, 2, true); err != nil {
			t.Fatal(err)
		}
		check := func(after time.Duration, want ...string) {
			time.Sleep(after)
			mu.Lock()
			defer mu.Unlock()
			if got = slices.DeleteFunc(got, func(s string) bool { return s == "heartbeat  1" }); !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
			got = nil
		}
		check(2*time.Second, "raised old 1", "raised new 2", "raised new 2", "cleared old 1", "acknowledged new 0", "cleared new 0")
		check(time.Hour, "heartbeat  0")
		if testenv.Faults(t, metrics, "notice_dropped") == 0 || testenv.Faults(t, metrics, "notice_delayed") == 0 {
			t.Error("what the stuck one missed was not counted")
		}
	})
}

func TestAMutedNodeHoldsItsNoticesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := New(config.Alarms{Heartbeat: time.Hour}, switching.New(switching.Config{}), 1, faults.New("notify", nil, nil))
		until, sent := time.Now().Add(time.Second), make(chan time.Time, 1)
		n.Muted = func() bool { return time.Now().Before(until) }
		n.destinations = []destination{{"one", func(context.Context, notice) error { sent <- time.Now(); return nil }, make(chan notice, 1)}}
		go n.Run(t.Context())
		if at := <-sent; at.Before(until) {
			t.Errorf("the heartbeat went %v early", until.Sub(at))
		}
	})
}

func TestAlarmsWaitForAReceiverThatIsAwayButNotForOneThatIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, metrics := switching.New(switching.Config{}), prometheus.NewRegistry()
		n := New(config.Alarms{Heartbeat: 24 * time.Hour}, core, 1, faults.New("notify", nil, metrics))
		back, got := time.Now().Add(time.Hour), make(chan string, 100)
		n.destinations = []destination{{"away", func(_ context.Context, n notice) error {
			if time.Now().Before(back) {
				return errors.New("connection refused")
			}
			if got <- fmt.Sprint(n.event, " ", n.alarm.Condition, " ", n.standing); n.alarm.Condition == "odd" {
				return errNotTaken
			}
			return nil
		}, make(chan notice, maxWaiting)}}
		core.RaiseAlarm(switching.Alarm{Condition: "flood", Severity: switching.Critical})
		core.RaiseAlarm(switching.Alarm{Condition: "odd", Severity: switching.Minor})
		go n.Run(t.Context())
		synctest.Wait()
		core.ClearCondition("flood")
		time.Sleep(time.Hour + time.Minute)
		var all []string
		for len(got) > 0 {
			if next := <-got; !strings.HasPrefix(next, heartbeat) {
				all = append(all, next)
			}
		}
		want := slices.Concat([]string{"raised flood 2"}, slices.Repeat([]string{"raised odd 2"}, attempts), []string{"cleared flood 1"})
		if lost := testenv.Faults(t, metrics, "notice_not_sent"); !slices.Equal(all, want) || lost != 1 {
			t.Errorf("got %q with %v given up, want %q", all, lost, want)
		}
	})
}

var awkward = notice{event: raised, time: time.Unix(0, 0), standing: 1, alarm: switching.Alarm{
	ID: 7, Condition: "a\nb", Line: 2, Severity: switching.Major, Text: "积水\"}\n<0>1 " + strings.Repeat("水", 1000),
}}

func TestTextStaysTextInSyslog(t *testing.T) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0")))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := (syslogSender{conn.LocalAddr().(*net.UDPAddr).AddrPort(), "noc"}).send(t.Context(), awkward); err != nil {
		t.Fatal(err)
	}
	datagram := make([]byte, 9000)
	size, err := conn.Read(datagram)
	want := "<27>1 1970-01-01T00:00:00.000Z noc crossline - raised - \uFEFF" +
		`standing=1 id=0-7 severity=major line=2 condition="a\nb" 积水"}\n<0>1 ` + strings.Repeat("水", 195)
	if got := string(datagram[:size]); got != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAWebhookGetsJSONAndIsNotRedirected(t *testing.T) {
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var body struct {
			Event string
			Alarm struct{ Text, Severity string }
		}
		if err := json.NewDecoder(r.Body).Decode(&body); body.Event != raised || body.Alarm.Text != awkward.alarm.Text || body.Alarm.Severity != "major" {
			t.Errorf("got %+v, %v", body, err)
		}
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/", http.StatusTemporaryRedirect)
		case "/busy":
			w.WriteHeader(http.StatusServiceUnavailable)
		case "/broken":
			panic(http.ErrAbortHandler)
		}
	}))
	defer hook.Close()
	for path, want := range map[string]string{
		"/": "<nil>", "/busy": "HTTP status 503",
		"/moved": "the receiver did not take it: HTTP status 307", "/broken": "the receiver did not take it: EOF",
	} {
		if err := (webhookSender{hook.URL + path, "noc"}).send(t.Context(), awkward); fmt.Sprint(err) != want {
			t.Errorf("%s gives %v", path, err)
		}
	}
	hook.Close()
	if err := (webhookSender{hook.URL + "/?key=secret", "noc"}).send(t.Context(), awkward); err == nil || errors.Is(err, errNotTaken) || strings.Contains(err.Error(), "secret") {
		t.Errorf("a receiver that is away gives %v", err)
	}
}
