package sim

import (
	"bufio"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

func TestTerminalEnforcesTheInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		terminal := NewSky(1).Terminal(Card{Number: 4200000})
		ours, theirs := net.Pipe()
		go terminal.Serve(t.Context(), theirs)
		lines := bufio.NewScanner(ours)
		send := func(after time.Duration, want string) {
			t.Helper()
			time.Sleep(after)
			if _, err := ours.Write([]byte("$CCTCQ,4200001,2,1,2,594A4759,0*06\r\n")); err != nil || !lines.Scan() || !strings.Contains(lines.Text(), want) {
				t.Fatalf("got %s, %v, want %s", lines.Text(), err, want)
			}
		}
		send(0, "TCQ,Y,0,0*")
		send(7*time.Second, "TCQ,N,1,53*")
		send(53*time.Second, "TCQ,Y,0,0*")
		terminal.Refuse(sentence.NoLock)
		send(time.Minute, "TCQ,N,4,0*")
		if len(terminal.Sent()) != 2 || terminal.TooSoon() != 1 {
			t.Errorf("%d sent, %d too soon", len(terminal.Sent()), terminal.TooSoon())
		}
	})
}

func TestLossIsSeeded(t *testing.T) {
	arrivals := func(seed uint64) (numbers []rune) {
		sky := NewSky(seed)
		sky.SetLoss(0.3)
		team := sky.Team(TeamOptions{Card: Card{Number: 2}, Platform: 1})
		for n := range uint16(500) {
			frame, _ := wire.Encode(wire.Frame{Number: n, Message: &wire.TaskMessage{}})
			sky.carry(time.Now(), 1, 2, sentence.Binary, frame)
		}
		for _, heard := range team.Received() {
			numbers = append(numbers, rune(heard.Number))
		}
		return numbers
	}
	if first := arrivals(1); len(first) < 320 || len(first) > 380 || string(first) != string(arrivals(1)) || string(first) == string(arrivals(2)) {
		t.Errorf("%d of 500 arrived: %v", len(first), first)
	}
}

func TestTeamObeysOrdersMeantForIt(t *testing.T) {
	sky := NewSky(1)
	team := sky.Team(TeamOptions{Card: Card{Number: 2}, Platform: 1, Base: wire.At(117.5, 36.5), Tries: 1, ReceiptWait: time.Second})
	platform := sky.Team(TeamOptions{Card: Card{Number: 1}, Platform: 2, Manual: true})
	now, number, told := time.Now(), uint16(0), 0
	order := func(m wire.Message, minutes int, want string) {
		t.Helper()
		frame, err := wire.Encode(wire.Frame{Number: number, Message: m})
		if number++; err != nil {
			t.Fatal(err)
		}
		sky.carry(now, 1, Broadcast, sentence.Binary, frame)
		for range minutes {
			now = now.Add(time.Minute)
			team.act(now)
		}
		var kinds []string
		for _, heard := range platform.Received()[told:] {
			kinds = append(kinds, wire.KindOf(heard.Message).Name)
		}
		if told += len(kinds); strings.Join(kinds, " ") != want {
			t.Fatalf("after %s: got %v, want %s", wire.JSON(m), kinds, want)
		}
	}
	square := func(west float64) wire.Audience {
		corners := []wire.Point{wire.At(west, 37).Point, wire.At(west+0.6, 37).Point, wire.At(west, 36).Point, wire.At(west+0.6, 36).Point}
		return wire.Audience{Area: &wire.Area{Shape: wire.Quadrilateral, Corners: corners}}
	}
	order(&wire.Task{Name: "抢险", Places: []wire.Place{wire.At(117.6, 36.5)}}, 1, "assembled")
	order(&wire.JointAction{Audience: square(118), Action: wire.StopRescue}, 1, "departing")
	order(&wire.JointAction{Audience: square(117), Action: wire.StopRescue}, 3, "halted")
	order(&wire.ProgressQuery{}, 2, "progress_report")
	order(&wire.JointAction{Action: wire.WithdrawFromRescue}, 3, "withdrawing back_at_base")
	order(&wire.SetMonitoring{HeartbeatPeriod: new(uint32(180)), Cards: []uint32{9}}, 2, "")
	order(&wire.SetMonitoring{HeartbeatPeriod: new(uint32(180))}, 4, "heartbeat heartbeat")
	order(&wire.ReadMonitoring{}, 1, "monitoring_settings")
}
