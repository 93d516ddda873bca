package platform

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/crossline-dispatch/crossline/internal/beidou/sim"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/port"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// pseudoTerminal returns the terminal's end, and the device for the platform's.
func pseudoTerminal(t *testing.T) (*os.File, string) {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(err)
	must(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	must(err)
	must(unix.IoctlSetTermios(fd, unix.TCSETS2, &unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.B115200})) // no echo yet
	device := fmt.Sprint("/dev/pts/", number)
	// A real terminal does not notice that the platform has closed its port.
	held, err := os.OpenFile(device, os.O_RDWR|unix.O_NOCTTY, 0)
	must(err)
	t.Cleanup(func() { held.Close() })
	return os.NewFile(uintptr(fd), "ptmx"), device
}

func TestSerialPortErrors(t *testing.T) {
	terminal, device := pseudoTerminal(t)
	defer terminal.Close()
	held, err := port.Open(t.Context(), port.Address{Device: device, Baud: 115200})
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	plain := t.TempDir() + "/plain"
	if err := os.WriteFile(plain, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for device, want := range map[string]string{device: "in use", plain: "not a serial port", t.TempDir() + "/ttyUSB9": "no such file"} {
		if _, err := port.Open(t.Context(), port.Address{Device: device, Baud: 115200}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", device, err, want)
		}
	}
}

func TestLossAndACrashOverAPseudoTerminal(t *testing.T) {
	t.Parallel()
	const each = 30
	sky := sim.NewSky(7)
	sky.SetLoss(0.3)
	terminal := sky.Terminal(sim.Card{Number: ourCard, Interval: quick})
	var teams []*sim.Team
	for i := range uint32(3) {
		teams = append(teams, sky.Team(sim.TeamOptions{Card: sim.Card{Number: teamA + i, Interval: quick}, Platform: ourCard, ReceiptWait: 20 * quick, Tries: 1000}))
	}
	port, device := pseudoTerminal(t)
	background(t, func(ctx context.Context) { terminal.Serve(ctx, port) })
	background(t, sky.Run)

	var u upstairs
	address, settings := "serial://"+device+"?baud=115200", Settings{Interval: quick, ReceiptWait: 10 * quick, AnswerWait: 2 * time.Second}
	store := newMemory(nil)
	p, stop := u.start(t, address, settings, store)
	var reports []*sim.Sending
	for i := range each {
		mustSend(t, p, Request{Card: teams[i%3].Number, Message: text(fmt.Sprint(i)), WantsReceipt: true, Reference: fmt.Sprint(i)})
		report, err := teams[i%3].Send(text(fmt.Sprint(i)), true)
		if err != nil {
			t.Fatal(err)
		}
		reports = append(reports, report)
	}
	if err := store.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, "the queue is under way", func() bool { return len(terminal.Sent()) >= each })
	stop()
	// What was not synced is lost, as in a crash.
	durable, _ := store.Load(t.Context())
	beforeCrash := len(u.inbound)
	p, stop = u.start(t, address, settings, newMemory(durable))

	testenv.Eventually(t, "everything has a final state", func() bool {
		for _, it := range p.Outbox() {
			if !it.Final && !it.Automatic {
				return false
			}
		}
		for _, report := range reports {
			if _, came := report.Receipt(); !came {
				return false
			}
		}
		return true
	})
	u.await(t, "every final state is told", func() bool {
		for i := range each {
			if !u.items[fmt.Sprint(i)].Final {
				return false
			}
		}
		return true
	})
	sky.SetLoss(1)
	stop()

	heard := map[string]int{}
	for _, team := range teams {
		for _, h := range team.Received() {
			heard[wire.TextOf(h.Message)]++
		}
	}
	// Only a message that was accepted just before the crash may come twice, and then with the same key.
	passedUp, firstRun := map[string]int{}, map[string]bool{}
	for i, in := range u.inbound {
		if i < beforeCrash || !firstRun[in.Key] {
			passedUp[wire.TextOf(in.Message)]++
		}
		firstRun[in.Key] = i < beforeCrash
	}
	delivered, retried := 0, 0
	for i := range each {
		name := fmt.Sprint(i)
		it := u.items[name]
		switch {
		case it.State == Delivered && heard[name] == 1:
			delivered++
		case it.State != Failed || heard[name] > 1:
			t.Errorf("message %s is %s, and the team has it %d times", name, it.State, heard[name])
		}
		if it.Tries > 1 {
			retried++
		}
		if passedUp[name] != 1 {
			t.Errorf("report %s was passed up %d times", name, passedUp[name])
		}
	}
	t.Logf("%d of %d were delivered, and the rest reported as failed, in %d sends", delivered, each, len(terminal.Sent()))
	if delivered < each/3 || retried == 0 {
		t.Errorf("%d delivered and %d retried", delivered, retried)
	}
	equal(t, "sends that broke the interval", terminal.TooSoon(), 0)
}
