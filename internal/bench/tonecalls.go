package bench

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	toneWindow  = 60 * time.Millisecond
	toneSpacing = 25.0
)

// toneCalls are duplex calls between two simulated lines. Both sides of each play its tone without end.
type toneCalls struct {
	lines   [2]*simline.Line
	calls   []*simline.Call
	stop    context.CancelFunc
	running sync.WaitGroup

	mu        sync.Mutex
	listeners map[uint32]*listener
}

type listener struct {
	hz      float64
	last    time.Time
	longest time.Duration // between two packets
	recent  []int16
}

func radioOf(line, call int) uint32 { return uint32((line+1)*1_000_000 + call + 1) }

func newToneCalls(count int) (_ *toneCalls, err error) {
	t := &toneCalls{calls: make([]*simline.Call, count), listeners: map[uint32]*listener{}, stop: func() {}}
	for i := range t.lines {
		first := switching.Number(radioOf(i, -1))
		config := simline.Config{ID: uint8(i + 1), Address: privateLoopback(), Numbers: switching.Range{First: first, Last: first + 999_999}, OnAudio: t.hear}
		config.OnAnswer = t.play
		if t.lines[i], err = simline.New(config); err != nil {
			t.close()
			return nil, err
		}
		for call := range count {
			t.listeners[radioOf(i, call)] = &listener{hz: 400 + toneSpacing*float64(call)}
			_ = t.lines[i].SetRadios(simline.Radio{Number: radioOf(i, call)}) // the number is the line's
		}
	}
	return t, nil
}

// site returns the lines of a site file.
func (t *toneCalls) site() string {
	text := "lines:\n"
	for _, line := range t.lines {
		entry := line.Site()
		text += fmt.Sprintf("  - {id: %d, name: Line %[1]d, numbers: [%d-%d], lsss: {addresses: [%v]}, trunk: {address: \"%v\", floor: mcptt}}\n",
			entry.ID, entry.Numbers[0].First, entry.Numbers[0].Last, entry.Trunk.Address.Addr(), entry.Trunk.Address)
	}
	return text
}

func (t *toneCalls) start(ctx context.Context, lis, sip []netip.AddrPort) (err error) {
	ctx, t.stop = context.WithCancel(ctx)
	for _, line := range t.lines {
		t.running.Go(func() { _ = line.RunOnCluster(ctx, lis, sip) }) // a line that cannot run is never attached
	}
	if err := await(ctx, "the lines are attached", func() bool { return t.lines[0].Attached() && t.lines[1].Attached() }); err != nil {
		return err
	}
	for i := range t.calls {
		if t.calls[i], err = t.lines[0].Dial(ctx, simline.Setup{From: radioOf(0, i), To: radioOf(1, i)}); err != nil {
			return fmt.Errorf("call %d: %w", i+1, err)
		}
		t.running.Go(func() { t.play(ctx, t.calls[i]) })
	}
	if silent := t.awaitTones(ctx); silent > 0 {
		return fmt.Errorf("%d calls carry no speech before any failover", silent)
	}
	return nil
}

func (t *toneCalls) close() {
	t.stop()
	t.running.Wait()
	for _, line := range t.lines {
		if line != nil {
			line.Close()
		}
	}
}

func (t *toneCalls) play(ctx context.Context, call *simline.Call) {
	tone := sound.Tone(t.listeners[call.From].hz, -12, 2*time.Second)
	for ended := error(nil); ended == nil; {
		ended = call.Talk(ctx, tone)
	}
}

func (t *toneCalls) hear(number uint32, pcm []int16) {
	t.mu.Lock()
	defer t.mu.Unlock()
	l, now := t.listeners[number], time.Now()
	if !l.last.IsZero() {
		l.longest = max(l.longest, now.Sub(l.last))
	}
	l.last, l.recent = now, append(l.recent, pcm...)
	l.recent = l.recent[max(0, len(l.recent)-sound.Samples(toneWindow)):]
}

func (t *toneCalls) forgetSilences() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, l := range t.listeners {
		l.longest = 0
	}
}

// longestSilence counts from one packet's arrival to the next, so it includes the 20 ms of that packet.
func (t *toneCalls) longestSilence() (longest Millis) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, l := range t.listeners {
		longest = max(longest, Millis(l.longest))
	}
	return longest
}

// awaitTones waits until each side of each call hears its own tone afresh, and returns how many calls fail.
func (t *toneCalls) awaitTones(ctx context.Context) (failed int) {
	since := time.Now().Add(toneWindow)
	_ = await(ctx, "", func() bool { // the count tells
		t.mu.Lock()
		defer t.mu.Unlock()
		failed = 0
		for i := range t.calls {
			if !t.listeners[radioOf(0, i)].hears(since) || !t.listeners[radioOf(1, i)].hears(since) {
				failed++
			}
		}
		return failed == 0
	})
	return failed
}

func (l *listener) hears(since time.Time) bool {
	found := sound.Tones(l.recent, l.hz-toneSpacing, l.hz, l.hz+toneSpacing)
	return l.last.After(since) && len(found) == 1 && found[0] == l.hz
}
