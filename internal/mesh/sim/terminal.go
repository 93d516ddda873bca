package sim

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	tickPeriod = 20 * time.Millisecond

	// A terminal may run all day, so it remembers only the latest.
	maxKept  = 1000
	maxHeard = 120 * sound.Rate
)

// Terminal is a field terminal with nobody holding it. It is safe for concurrent use.
type Terminal struct {
	Number uint32

	mu      sync.Mutex
	machine *talk.Terminal
	now     time.Time
	send    func(netip.AddrPort, []byte)
	manual  bool

	texts   []talk.Text
	unread  []uint64
	sent    []Sent
	heard   []int16
	talkers []uint32

	clip    []int16
	speakAt time.Time
}

// Sent is a text or an alarm of the terminal's, and how far it has got.
type Sent struct {
	ID      uint64
	Outcome talk.Outcome
	Cause   string
}

// NewTerminal returns a terminal that reads every text and answers every call. Follow it with RunUDP.
func NewTerminal(number uint32, key string, gateways ...netip.AddrPort) (_ *Terminal, err error) {
	t := &Terminal{Number: number}
	t.machine, err = talk.NewTerminal(talk.Config{
		Number: number, Key: key, Gateways: gateways,
		Send: func(to netip.AddrPort, datagram []byte) {
			if t.send != nil {
				t.send(to, datagram)
			}
		},
		OnText: func(text talk.Text) {
			t.texts, t.unread = keep(t.texts, maxKept, text), keep(t.unread, maxKept, text.ID)
		},
		OnSpeech: func(packet talk.Speech, pcm []int16) {
			if t.heard = keep(t.heard, maxHeard, pcm...); len(t.talkers) == 0 || t.talkers[len(t.talkers)-1] != packet.Talker {
				t.talkers = keep(t.talkers, maxKept, packet.Talker)
			}
		},
		OnOutcome: func(id uint64, outcome talk.Outcome, cause string) {
			if i := slices.IndexFunc(t.sent, func(s Sent) bool { return s.ID == id }); i >= 0 {
				t.sent[i] = Sent{id, outcome, cause}
			}
		},
	})
	return t, err
}

func keep[T any](list []T, limit int, more ...T) []T {
	return append(list[max(0, len(list)+len(more)-limit):], more...)
}

func (t *Terminal) do(change func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change()
}

// receive and tick are the only calls that send, so a carrier may hold its own lock round them.
func (t *Terminal) receive(now time.Time, from netip.AddrPort, datagram []byte) {
	t.do(func() { _ = t.machine.Receive(now, from, datagram) }) // what is not for it is dropped
}

func (t *Terminal) tick(now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.now = now; !t.manual {
		t.machine.Answer()
		for len(t.unread) > 0 && t.machine.MarkRead(t.unread[0]) == nil {
			t.unread = t.unread[1:]
		}
	}
	if len(t.clip) > 0 && t.machine.MayTalk() {
		// As from a microphone, a packet goes once its sound has been made.
		if t.speakAt.IsZero() {
			t.speakAt = now.Add(talk.PacketTime)
		}
		if size := min(len(t.clip), talk.PacketSamples); !now.Before(t.speakAt) {
			t.machine.Speak(t.clip[:size])
			t.clip, t.speakAt = t.clip[size:], t.speakAt.Add(talk.PacketTime)
		}
	}
	t.machine.Tick(now)
}

// SetManual stops the terminal from reading texts and answering calls by itself, or lets it again.
func (t *Terminal) SetManual(manual bool) { t.do(func() { t.manual = manual }) }

// Move sets its position, in degrees.
func (t *Terminal) Move(latitude, longitude float64) {
	t.do(func() { t.machine.Move(talk.At(latitude, longitude)) })
}

// SetBattery sets its charge, in per cent.
func (t *Terminal) SetBattery(charge uint8) { t.do(func() { t.machine.SetBattery(charge) }) }

// Join selects a group.
func (t *Terminal) Join(group uint32) { t.do(func() { t.machine.Join(group) }) }

// Dial starts an individual call; View tells how it goes.
func (t *Terminal) Dial(to uint32, emergency bool) { t.do(func() { t.machine.Dial(to, emergency) }) }

// Hangup ends or declines the individual call.
func (t *Terminal) Hangup() { t.do(t.machine.Hangup) }

// Write queues a text, with to zero for the line's deliver_to, and returns its id in Sent.
func (t *Terminal) Write(to uint32, text string) (uint64, error) {
	return t.submit(func() (uint64, error) { return t.machine.Write(to, text) })
}

// Emergency presses the button, and returns the alarm's id in Sent.
func (t *Terminal) Emergency(text string) (uint64, error) {
	return t.submit(func() (uint64, error) { return t.machine.Raise(text) })
}

func (t *Terminal) submit(queue func() (uint64, error)) (id uint64, err error) {
	t.do(func() {
		if id, err = queue(); err == nil {
			t.sent = keep(t.sent, maxKept, Sent{ID: id})
		}
	})
	return id, err
}

// Talk holds the key down for a clip, in the individual call if one is active and otherwise in the group.
// It returns once the gateway knows that the key is up. Call it from one goroutine at a time.
func (t *Terminal) Talk(ctx context.Context, pcm []int16, emergency bool) (err error) {
	t.do(func() {
		t.clip, t.speakAt = pcm, time.Time{}
		t.machine.Press(emergency)
	})
	waitErr := t.wait(ctx, func() bool {
		switch view := t.machine.View(); {
		case !t.machine.Pressed():
			err = errors.New("the key was let go, or the gateway is out of reach")
		case t.machine.Settled() && view.Refusal != "":
			err = fmt.Errorf("the floor was refused: %s", view.Refusal)
		}
		return err != nil || len(t.clip) == 0
	})
	t.do(func() {
		t.clip = nil
		t.machine.Release()
	})
	if waitErr == nil {
		waitErr = t.wait(ctx, func() bool { return t.machine.Settled() || !t.machine.Attached(t.now) })
	}
	return errors.Join(err, waitErr)
}

func (t *Terminal) wait(ctx context.Context, holds func() bool) error {
	for done := false; ; {
		if t.do(func() { done = holds() }); done {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(tickPeriod):
		}
	}
}

// Attached reports whether it has heard a gateway lately.
func (t *Terminal) Attached() (attached bool) {
	t.do(func() { attached = !t.now.IsZero() && t.machine.Attached(t.now) })
	return attached
}

// View is its group, call and floor, as the gateway last told them.
func (t *Terminal) View() (view talk.View) {
	t.do(func() { view = t.machine.View() })
	return view
}

func copyOf[T any](t *Terminal, list *[]T) (items []T) {
	t.do(func() { items = slices.Clone(*list) })
	return items
}

// Texts returns the last 1,000 that it got.
func (t *Terminal) Texts() []talk.Text { return copyOf(t, &t.texts) }

// Sent returns its last 1,000 texts and alarms.
func (t *Terminal) Sent() []Sent { return copyOf(t, &t.sent) }

// Heard returns the last two minutes of what it played, without the pauses.
func (t *Terminal) Heard() []int16 { return copyOf(t, &t.heard) }

// Talkers returns whom it heard, in order.
func (t *Terminal) Talkers() []uint32 { return copyOf(t, &t.talkers) }
