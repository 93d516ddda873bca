package platform

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/sim"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

const quick = 15 * time.Millisecond

// background runs f until the test ends or stop is called.
func background(t *testing.T, f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { f(ctx) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

// upstairs records the callbacks of one or more runs.
type upstairs struct {
	mu       sync.Mutex
	inbound  []Inbound
	items    map[string]Item // by reference
	terminal Terminal
	missed   bool
	metrics  *prometheus.Registry
}

func (u *upstairs) with(f func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	f()
}

func (u *upstairs) await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	testenv.Eventually(t, what, func() (is bool) {
		u.with(func() { is = holds() })
		return is
	})
}

func (u *upstairs) start(t *testing.T, terminal string, s Settings, store Store) (*Platform, func()) {
	if u.metrics = prometheus.NewRegistry(); u.items == nil {
		u.items = map[string]Item{}
	}
	p, err := New(t.Context(), Options{
		Terminals: []string{terminal}, Settings: s, Store: store, Faults: faults.New("beidou", nil, u.metrics),
		Listed:           func(card uint32) bool { return card != stranger },
		Receive:          func(in Inbound) error { u.with(func() { u.inbound = append(u.inbound, in) }); return nil },
		ItemChanged:      func(it Item) { u.with(func() { u.items[it.Reference] = it }) },
		TerminalChanged:  func(status Terminal) { u.with(func() { u.terminal = status }) },
		HeartbeatChanged: func(peer Peer) { u.with(func() { u.missed = peer.HeartbeatMissed }) },
	})
	if err != nil {
		t.Fatal(err)
	}
	return p, background(t, p.Run)
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener
}

func simulate(t *testing.T, team sim.TeamOptions) (string, *sim.Team) {
	sky, listener := sim.NewSky(1), listen(t)
	terminal := sky.Terminal(sim.Card{Number: ourCard, Interval: quick})
	team.Card, team.Platform, team.Tries = sim.Card{Number: teamA, Interval: quick}, ourCard, 1000
	background(t, sky.Run)
	background(t, func(ctx context.Context) { terminal.Listen(ctx, listener) })
	return "tcp://" + listener.Addr().String(), sky.Team(team)
}

func mustSend(t *testing.T, p *Platform, r Request) {
	t.Helper()
	if _, err := p.Send(r); err != nil {
		t.Fatal(err)
	}
}

func TestTeamCarriesOutATask(t *testing.T) {
	t.Parallel()
	address, team := simulate(t, sim.TeamOptions{Base: wire.At(117, 36.6), Steps: 2})
	var u upstairs
	p, _ := u.start(t, address, Settings{Interval: quick, Tries: 1000}, newMemory(nil))
	mustSend(t, p, Request{Card: teamA, WantsReceipt: true, Reference: "task", Message: &wire.Task{Name: "抢险", Places: []wire.Place{wire.At(117.2, 36.8)}}})
	u.await(t, "the team is back", func() bool { return len(u.inbound) == 9 && u.items["task"].Final })
	var kinds []string
	u.with(func() {
		for _, in := range u.inbound {
			kinds = append(kinds, wire.KindOf(in.Message).Name)
		}
		equal(t, "halfway", wire.Sightings(teamA, u.inbound[2].Message)[0].Place, wire.At(117.1, 36.7))
		equal(t, "outcome", u.items["task"].Outcome, wire.Accepted)
		equal(t, "terminal", fmt.Sprint(u.terminal.Up, u.terminal.Card, u.terminal.Limit, u.terminal.Signal), "true 4200000 229 47")
	})
	equal(t, "reports", strings.Join(kinds, " "), "assembled departing ground_track ground_track arrived progress_report finished withdrawing back_at_base")
	equal(t, "place", team.Place(), wire.At(117, 36.6))
}

func TestTeamAnswersAndFallsSilent(t *testing.T) {
	t.Parallel()
	address, team := simulate(t, sim.TeamOptions{Base: wire.At(117, 36.6), Password: "黄河", Management: []byte{7}, Heartbeat: 20 * quick})
	var u upstairs
	p, _ := u.start(t, address, Settings{Interval: quick, Tries: 1000, HeartbeatPeriod: 20 * quick}, newMemory(nil))
	u.await(t, "the terminal is up", func() bool { return u.terminal.Up })
	circle := &wire.Area{Shape: wire.Circle, Centre: wire.At(117.001, 36.6).Point, Radius: 100}
	mustSend(t, p, Request{Card: teamA, Message: &wire.PositionRequest{Period: 1, Count: 1, Audience: wire.Audience{Area: circle}}})
	mustSend(t, p, Request{Card: teamA, Message: &wire.Inspection{Organisation: 20}})
	mustSend(t, p, Request{Card: teamA, Message: &wire.IdentityChallenge{Password: "长江"}, Answer: "黄河", Reference: "challenge"})
	photo := strings.Repeat("photo", 100)
	if err := team.SendFile(wire.Picture, wire.JPG, []byte(photo)); err != nil || team.SendText("收到") != nil {
		t.Fatal(err)
	}
	for what, is := range map[string]func(Inbound) bool{
		"a position":  func(in Inbound) bool { return wire.Sightings(teamA, in.Message) != nil },
		"a report":    func(in Inbound) bool { m, is := in.Message.(*wire.InspectionReport); return is && m.Organisation == 20 },
		"a heartbeat": func(in Inbound) bool { _, is := in.Message.(*wire.Heartbeat); return is },
		"the photo":   func(in Inbound) bool { return in.File != nil && string(in.File.Data) == photo },
		"plain text":  func(in Inbound) bool { return in.Plain && wire.TextOf(in.Message) == "收到" },
	} {
		u.await(t, what+" comes", func() bool { return slices.ContainsFunc(u.inbound, is) })
	}
	u.await(t, "the team is found genuine", func() bool { return u.items["challenge"].Verdict == Genuine })
	mustSend(t, p, Request{Card: teamA, Message: &wire.KeyDestruction{Management: []byte{7}}, Reference: "destroy"})
	u.await(t, "the keys are gone and the heartbeat missed", func() bool { return u.items["destroy"].Outcome == wire.Done && u.missed })
	equal(t, "destroyed", team.Destroyed(), true)
}

func TestDeadStoreStopsNothing(t *testing.T) {
	t.Parallel()
	address, team := simulate(t, sim.TeamOptions{})
	store := newMemory(nil)
	store.dead = true
	var u upstairs
	u.start(t, address, Settings{Interval: quick, AnswerWait: time.Second}, store)
	alarm, err := team.Emergency("塌方")
	if err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, "the emergency has its receipt", func() bool { _, came := alarm.Receipt(); return came })
	u.with(func() { equal(t, "passed up", len(u.inbound), 1) })
	equal(t, "counted", testenv.Faults(t, u.metrics, "not_stored") > 0, true)
}

func TestBadInputIsCountedAndALostPortReopened(t *testing.T) {
	t.Parallel()
	listener := listen(t)
	var u upstairs
	u.start(t, "tcp://"+listener.Addr().String(), Settings{}, newMemory(nil))
	first, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	first.Close()
	port, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()

	line := func(m wire.Message, damage func([]byte)) string {
		frame, _ := wire.Encode(wire.Frame{Message: m})
		damage(frame)
		return string(sentence.Format(sentence.Received{From: teamA, To: ourCard, Coding: sentence.Binary, Data: frame}))
	}
	flip := func(at int) func([]byte) {
		return func(frame []byte) { frame[at] ^= 0x80; frame[len(frame)-1] ^= 0x80 }
	}
	bad := map[string]string{
		"chatter":           "modem ready\r\n",
		"sentence_checksum": "$BDFKI,101500,TCQ,Y,0,0*75\r\n",
		"sentence_cut":      "$BDTCI,42001",
		"line_too_long":     strings.Repeat("x", 3*sentence.MaxLine),
		"frame_length":      line(text("a"), flip(4)),
		"frame_checksum":    line(text("a"), func(frame []byte) { frame[11]++ }),
		"unknown_operation": line(text("a"), flip(9)),
		"frame_overrun":     line(&wire.ResendRequest{Numbers: []uint16{1}}, flip(10)),
	}
	for reason, input := range bad {
		for piece := range slices.Chunk([]byte(input+line(text(reason), func([]byte) {})), 50) {
			if _, err := port.Write(piece); err != nil {
				t.Fatal(err)
			}
		}
		u.await(t, "the sentence after "+reason+" is read", func() bool {
			return len(u.inbound) > 0 && wire.TextOf(u.inbound[len(u.inbound)-1].Message) == reason
		})
		equal(t, reason, testenv.Faults(t, u.metrics, reason), 1)
	}
	equal(t, "terminal_down", testenv.Faults(t, u.metrics, "terminal_down"), 1)
}
