package simline

import (
	"context"
	"flag"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap/zaptest"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	ms = time.Millisecond

	readyGroup  = 8000001 // on all three lines, with standing legs
	calledGroup = 8000002 // on lines 1 and 2, with none
	desk        = 9000001
)

func TestMain(m *testing.M) {
	// The tests spend their time waiting for speech, so more may run at once than there are cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

func tone(hz float64, d time.Duration) []int16 { return sound.Tone(hz, -15, d) }

// rig is a real server with three lines, of which the third is closed. Radios 1 and 2 of each line
// are on, and listen to readyGroup.
type rig struct {
	*server.Server
	t               *testing.T
	one, two, three *Line
}

func newRig(t *testing.T, adjust ...func(*config.Site)) *rig {
	t.Parallel()
	r, site := &rig{t: t}, config.Default()
	site.MonitorOnly = false
	anyPort := netip.AddrPortFrom(localhost, 0)
	site.DataDir = t.TempDir()
	site.Listen = config.Listen{LIS: anyPort, GRPC: anyPort, HTTP: anyPort, SIP: anyPort, RTP: config.Ports{Addr: localhost}}
	var lines []*Line
	for i, c := range []Config{
		{},
		{Address: testenv.Loopback(t), TCP: true, MuLaw: true, PacketTime: 30 * ms},
		{Closed: &Closed{Channels: 2, KeyUp: 240 * ms, EchoTail: 160 * ms, Noise: -55}},
	} {
		first := uint32(i+1) * 1_000_000
		c.ID, c.Numbers = uint8(i+1), switching.Range{First: switching.Number(first), Last: switching.Number(first + 999_999)}
		l, err := New(c)
		r.must(err)
		t.Cleanup(l.Close)
		r.must(l.SetRadios(Radio{Number: first + 1, Group: readyGroup}, Radio{Number: first + 2, Group: readyGroup}))
		lines, site.Lines = append(lines, l), append(site.Lines, l.Site())
	}
	r.one, r.two, r.three = lines[0], lines[1], lines[2]
	for _, change := range adjust {
		change(&site)
	}

	var err error
	r.Server, err = server.Start(t.Context(), site, zaptest.NewLogger(t), "a password for tests")
	r.must(err)
	t.Cleanup(r.Close)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for _, l := range lines {
		running.Go(func() {
			if err := l.Run(t.Context(), r.Listen.LIS, r.Listen.SIP); err != nil {
				t.Error(err)
			}
		})
	}
	groups := "number,name,lines,ready\n8000001,ready,1 2 3,yes\n8000002,called,1 2,no\n"
	_, err = r.Directory.Import(t.Context(), directory.Import{Kind: directory.Groups, File: []byte(groups)})
	r.must(err)
	r.until("the lines are attached", func() bool {
		return len(r.state().Radios) == 6 && !slices.ContainsFunc(lines, func(l *Line) bool {
			return !l.Attached() || l.CallOf(readyGroup) == nil
		})
	})
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) until(what string, holds func() bool) {
	r.t.Helper()
	testenv.Eventually(r.t, what, holds)
}

func (r *rig) state() switching.Snapshot { return r.Core.Snapshot(switching.AllTopics) }

func (r *rig) ctx() context.Context {
	ctx, cancel := context.WithTimeout(r.t.Context(), testenv.Patience)
	r.t.Cleanup(cancel)
	return ctx
}

func (r *rig) awaitTone(l *Line, number uint32, hz float64, length time.Duration) {
	r.t.Helper()
	defer func() {
		r.t.Logf("%d on line %d heard %v Hz for %v of %v", number, l.config.ID, hz, sound.ToneTime(l.Heard(number), hz), length)
	}()
	r.until("the tone is heard", func() bool { return sound.ToneTime(l.Heard(number), hz) >= length })
}

// talkers lists who has been granted a floor since a cursor.
func (r *rig) talkers(since switching.Cursor) (lines []switching.LineID) {
	events, err := r.Core.Events(r.ctx(), since)
	r.must(err)
	for _, event := range events {
		if call, ok := event.Change.(switching.Call); ok && call.Talker != nil {
			lines = append(lines, call.Talker.Line)
		}
	}
	return slices.Compact(lines)
}

// awaitQuiet waits until nobody talks, and the closed line's echo has come and gone.
func (r *rig) awaitQuiet() {
	r.t.Helper()
	r.until("the floor is free", func() bool {
		return !slices.ContainsFunc(r.state().Calls, func(c switching.Call) bool { return c.Talker != nil })
	})
	time.Sleep(time.Second)
}
