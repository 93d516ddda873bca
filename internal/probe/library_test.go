package probe

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/lsss"
)

func TestOurLibraryPasses(t *testing.T) {
	t.Parallel()
	const period = 500 * time.Millisecond
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	must := func(errs ...error) {
		if err := errors.Join(errs...); err != nil {
			t.Error(err)
		}
	}
	var client *lsss.Client
	client, err = lsss.New(lsss.Config{
		Servers: []string{listener.Addr().String()}, Line: testLine, Period: period,
		Handlers: lsss.Handlers{
			SDS: func(m wire.SDSRequest) { must(client.Send(wire.SDSReply{SDS: m.SDS})) },
			Regroup: func(m wire.RegroupRequest) {
				must(client.Send(wire.RegroupConfirm{Radio: m.Radio, Group: m.Group, Result: wire.RegroupDone}))
			},
			CancelRegroup: func(m wire.CancelRegroupRequest) {
				must(client.Send(wire.CancelRegroupConfirm{Radio: m.Radio, Group: m.Group, Result: wire.CancelDone}))
			},
			Monitor: func(m wire.MonitorRequest) {
				must(client.Send(wire.MonitorResponse{Monitor: m.Monitor, Monitored: m.Monitored, OK: true}),
					client.Send(wire.MonitorUpdate{Monitor: m.Monitor, State: wire.GroupLoaded, Group: testGroup}))
			},
			StopMonitor: func(m wire.MonitorStop) { must(client.Send(m)) },
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	must(client.UpdateTrain(testTrain), client.UpdateRadios(testRadios(450)...))
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { must(client.Run(ctx)) })
	defer running.Wait()
	defer stop()

	options := testOptions()
	// The scripted LSSS tests the timing, on a clock that a busy machine cannot disturb.
	options.Line, options.Period, options.Tolerance = testLine, period, longestPeriod
	options.Observe, options.AnswerWait = time.Millisecond, testenv.Patience
	options.Progress = progressFunc(func(line string) {
		if strings.HasPrefix(line, "Watching for") {
			must(client.UpdateTrain(testTrain), client.UpdateRadios(testRadios(1)...), client.Send(testCall()), client.Send(testNotice()))
		}
	})
	report, err := Run(ctx, listener, options)
	must(err, report.Err())

	// Nothing was refused, and the console stayed on.
	if unseen := withStatus(report, NotSeen); !slices.Equal(unseen, []check{checkMonitorCause, checkMonitorEnded}) || report.count(Passed) != len(catalogue)-2 {
		t.Errorf("got\n%s", table(t, report))
	}
	want := []string{"the 8-byte form as printed: granted", "the 9-byte form with subtype 01: granted"}
	if got := verdictOf(report, checkMonitorStart).Notes; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
