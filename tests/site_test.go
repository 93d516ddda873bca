package tests

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// site is the whole server in this process, with three simulated lines on real sockets. Line 1 is
// open, line 2 is open over TCP with µ-law in 30 ms packets, and line 3 is closed with two channels.
// Each has the radios N000001 to N000003.
type site struct {
	*server.Server
	t      *testing.T
	config config.Site
	lines  map[int]*simline.Line
}

func startSite(t *testing.T, edits ...func(*config.Site)) *site {
	t.Helper()
	s := &site{t: t, config: config.Default(), lines: map[int]*simline.Line{}}
	host := testenv.Loopback(t)
	at := func(port uint16) netip.AddrPort { return netip.AddrPortFrom(host, port) }
	s.config.DataDir, s.config.MonitorOnly = t.TempDir(), false
	s.config.Alarms.Thresholds, s.config.Alarms.RaiseAfter = config.Thresholds{}, time.Hour // a busy machine must raise nothing
	s.config.Listen = config.Listen{LIS: at(7400), GRPC: at(7401), HTTP: at(7480), SIP: at(5060), RTP: config.Ports{Addr: host, First: 20000, Last: 20999}}
	s.config.HuntNumbers = []config.HuntNumber{{Number: 9000100, Name: "NOC", Desks: []switching.Number{9000001, 9000002}}}
	for i, line := range []simline.Config{
		{},
		{TCP: true, MuLaw: true, PacketTime: 30 * time.Millisecond},
		{Closed: &simline.Closed{Channels: 2, KeyUp: 200 * time.Millisecond, EchoTail: 100 * time.Millisecond, Noise: -60}},
	} {
		first := uint32(i+1) * 1000000
		line.ID, line.Name, line.Address = uint8(i+1), fmt.Sprint("Line ", i+1), testenv.Loopback(t)
		line.Numbers = switching.Range{First: switching.Number(first), Last: switching.Number(first + 999999)}
		s.lines[i+1] = must(simline.New(line))(t)
		t.Cleanup(s.lines[i+1].Close)
		check(t, s.lines[i+1].SetRadios(simline.Radio{Number: first + 1}, simline.Radio{Number: first + 2}, simline.Radio{Number: first + 3}))
		s.config.Lines = append(s.config.Lines, s.lines[i+1].Site())
	}
	for _, edit := range edits {
		edit(&s.config)
	}
	s.boot()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, line := range s.lines {
		running.Go(func() { _ = line.Run(ctx, s.Listen.LIS, s.Listen.SIP) })
	}
	t.Cleanup(func() {
		s.Close()
		cancel()
		running.Wait()
	})
	s.awaitLinks()
	return s
}

func (s *site) boot() {
	log := zaptest.NewLogger(s.t, zaptest.Level(zap.WarnLevel))
	s.Server = must(server.Start(s.t.Context(), s.config, log, password))(s.t)
}

func (s *site) restart() {
	s.Close()
	s.boot()
	s.awaitLinks()
}

func (s *site) awaitLinks() {
	testenv.Eventually(s.t, "every link is up", func() bool {
		return !slices.ContainsFunc(s.Core.Snapshot(switching.LineTopic).Lines, func(l switching.LineStatus) bool {
			return slices.ContainsFunc(l.Links, func(k switching.LinkStatus) bool { return !k.Up }) || (s.lines[int(l.ID)] != nil && !s.lines[int(l.ID)].Attached())
		})
	})
}

func (s *site) load(kind directory.Kind, csv string) {
	s.t.Helper()
	must(s.Directory.Import(s.t.Context(), directory.Import{Kind: kind, File: []byte(csv)}))(s.t)
}

// awaitLegs waits until each of some lines has its leg in a group.
func (s *site) awaitLegs(group uint32, lines ...int) {
	s.t.Helper()
	for _, line := range lines {
		testenv.Eventually(s.t, fmt.Sprintf("line %d has a leg in %d", line, group), func() bool { return s.lines[line].CallOf(group) != nil })
	}
}

func (s *site) login(desk uint32) *client.Client { return s.loginAs("admin", desk) }
func (s *site) sit(desk uint32) *client.Seat     { return s.sitAs("admin", desk) }

func (s *site) loginAs(user string, desk uint32) *client.Client {
	s.t.Helper()
	api := must(client.Dial(s.t.Context(), client.Options{Server: s.Listen.GRPC.String(), User: user, Password: password, Desk: desk}))(s.t)
	s.t.Cleanup(func() { api.Conn.Close() })
	return api
}

func (s *site) sitAs(user string, desk uint32) *client.Seat {
	s.t.Helper()
	return must(s.loginAs(user, desk).Sit(s.t.Context()))(s.t)
}

func until(t *testing.T, seat *client.Seat, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	if err := seat.Until(ctx, holds); err != nil {
		t.Fatalf("waiting until %s: %v", what, err)
	}
}

func refused(t *testing.T, err error, reason string) {
	t.Helper()
	if got := client.Reason(err); got != reason {
		t.Errorf("the refusal is %q (%v), want %q", got, err, reason)
	}
}

func everything(*pb.AudioResponse) bool { return true }

const toneTime = 400 * time.Millisecond

// Every tone that these tests play. A recording is searched for all of them.
var allTones = []float64{440, 700, 1000, 1300, 1600, 1900, 2200, 2500}

func tones(frequencies ...float64) (pcm []int16) {
	for _, hz := range frequencies {
		pcm = append(pcm, sound.Tone(hz, -12, toneTime)...)
	}
	return pcm
}

// hears checks that a recording holds these tones, each nearly whole and in order, and no other.
func hears(t *testing.T, who string, pcm []int16, want ...float64) {
	t.Helper()
	if got := sound.Tones(pcm, allTones...); !slices.Equal(got, want) {
		t.Errorf("%s heard the tones %v, want %v", who, got, want)
	}
	for _, hz := range want {
		if got := sound.ToneTime(pcm, hz); got < toneTime-60*time.Millisecond {
			t.Errorf("%s heard only %v of %v Hz", who, got, hz)
		}
	}
}

// awaitHears waits for the last tone to finish, and then checks like hears.
func awaitHears(t *testing.T, who string, heard func() []int16, want ...float64) {
	t.Helper()
	for deadline := time.Now().Add(testenv.Patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if sound.ToneTime(heard(), want[len(want)-1]) >= toneTime-60*time.Millisecond {
			break
		}
	}
	hears(t, who, heard(), want...)
}

func (s *site) hears(line int, number uint32, want ...float64) {
	s.t.Helper()
	awaitHears(s.t, fmt.Sprintf("%d on line %d", number, line), func() []int16 { return s.lines[line].Heard(number) }, want...)
}

func (s *site) call(to uint32) (call switching.Call) {
	for _, c := range s.Core.Snapshot(switching.CallTopic).Calls {
		if uint32(c.To) == to {
			call = c
		}
	}
	return call
}

// awaitTalker waits until a line holds a group's floor, or with line 0 until nobody does.
func (s *site) awaitTalker(group uint32, line switching.LineID) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprintf("the floor of %d is line %d's", group, line), func() bool {
		talker := s.call(group).Talker
		return (talker == nil && line == 0) || (talker != nil && talker.Line == line)
	})
}
