package netwatch

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type rig struct {
	*Watch
	t    *testing.T
	core *switching.Switch
}

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func startRig(t *testing.T, edit func(*Options)) *rig {
	site := config.Default()
	options := Options{
		Alarms: site.Alarms, Clock: site.Clock, Core: switching.New(switching.Config{Lines: []switching.Line{{ID: 1}}}),
		DB: must(database.Open(t.Context(), t.TempDir())), Write: func(context.Context) error { return nil }, Metrics: prometheus.NewRegistry(),
	}
	t.Cleanup(func() { options.DB.Close() })
	edit(&options)
	r := &rig{must(Start(t.Context(), options)), t, options.Core}
	t.Cleanup(r.Close)
	return r
}

func (r *rig) standing() (alarms []string) {
	for _, alarm := range r.core.Snapshot(switching.AlarmTopic).Alarms {
		if alarm.Cleared.IsZero() {
			alarms = append(alarms, alarm.Severity.String()+" "+alarm.Condition)
		}
	}
	slices.Sort(alarms)
	return alarms
}

func (r *rig) after(d time.Duration, want ...string) {
	r.t.Helper()
	time.Sleep(d)
	synctest.Wait()
	if got := r.standing(); !slices.Equal(got, want) {
		r.t.Errorf("the alarms are %q, want %q", got, want)
	}
}

func TestALinksAlarmIsDamped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRig(t, func(*Options) {})
		lsss, trunk := must(r.core.Attach(1, switching.Adapter{Name: "lsss"})), must(r.core.Attach(1, switching.Adapter{Name: "trunk"}))
		r.after(9 * time.Second)
		lsss.Up()
		trunk.Up()
		r.after(time.Minute)
		for range 20 {
			trunk.Down("no answer")
			time.Sleep(time.Second)
			trunk.Up()
			time.Sleep(5 * time.Second)
		}
		r.after(20*time.Second, "major link_down:1:trunk")
		r.after(10 * time.Second)
		if all := r.core.Snapshot(switching.AlarmTopic).Alarms; len(all) != 1 || all[0].Repeats != 0 {
			t.Errorf("flapping made %+v", all)
		}
		trunk.Down("no answer")
		lsss.Down("closed")
		r.after(11*time.Second, "critical line_down:1", "major link_down:1:lsss", "major link_down:1:trunk")
	})
}

func TestTheServersOwnHealth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var broken atomic.Bool
		r := startRig(t, func(o *Options) {
			o.CertificateEnd = time.Now().AddDate(0, 0, 30).Add(2 * time.Minute)
			o.Core.RaiseAlarm(switching.Alarm{Condition: "link_down:9:trunk", Severity: switching.Major}) // of a line that has gone
			o.Core.RaiseAlarm(switching.Alarm{Condition: "disk_low", Severity: switching.Major})          // the recorder's
			o.Write = func(context.Context) error { return map[bool]error{true: errors.New("disk I/O error")}[broken.Load()] }
		})
		broken.Store(true)
		r.after(time.Minute, "critical database_failed", "major disk_low")
		broken.Store(false)
		r.after(2*time.Minute, "major disk_low", "minor certificate_expiring")
	})
}

func TestLossRaisesItsThresholdAndFiguresAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		packets := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "crossline_media_packets_total"}, []string{"kind"})
		r := startRig(t, func(o *Options) { o.Metrics.MustRegister(packets) })
		time.Sleep(time.Second)
		for range 4 {
			packets.WithLabelValues("received").Add(95)
			packets.WithLabelValues("lost").Add(5)
			time.Sleep(5 * time.Second)
		}
		r.after(0, "minor threshold:loss")
		r.after(65 * time.Minute)
		figures := r.Figures(ServerID, 0)
		if lost := figures[2].GetPoints(); len(figures[0].GetPoints()) != maxPoints || len(lost) != 4 || lost[3].GetValue() != 5 {
			t.Errorf("%d points of calls, and the loss is %v", len(figures[0].GetPoints()), lost)
		}
	})
}

func TestAStepOfTheClockIsNoted(t *testing.T) {
	for step, want := range map[time.Duration]string{time.Millisecond: "", -time.Hour: "1h0m0s behind", time.Minute: "1m0s ahead of"} {
		j := judge{found: map[string]finding{}}
		j.findStep(step)
		if text := j.found["clock_stepped"].Text; (text == "") != (want == "") || !strings.Contains(text, want) {
			t.Errorf("a step of %v gives %q", step, text)
		}
	}
}
