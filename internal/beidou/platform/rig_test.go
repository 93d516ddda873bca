package platform

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	ourCard  = 4200000
	teamA    = 4200101
	teamB    = 4200102
	stranger = 9999999
	slot     = 61 * time.Second // an interval and its margin
)

// memory is a store that keeps only what was synced, and can die.
type memory struct {
	mu               sync.Mutex
	written, durable map[string][]byte
	dead             bool
}

func newMemory(records map[string][]byte) *memory {
	s := &memory{written: map[string][]byte{}, durable: records}
	maps.Copy(s.written, records)
	return s
}

func (s *memory) Load(context.Context) (map[string][]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.durable), nil
}

func (s *memory) Put(key string, value []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.written[key] = value; value == nil {
		delete(s.written, key)
	}
}

func (s *memory) Sync(ctx context.Context) error {
	if s.dead {
		<-ctx.Done()
		return ctx.Err()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.durable = maps.Clone(s.written)
	return nil
}

// rig drives a machine by hand, with a clock of its own.
type rig struct {
	*machine
	t      *testing.T
	store  *memory
	faults map[string]int
	levels []int
}

type sent struct {
	terminal int
	to       uint32
	wire.Frame
}

// newRig has a terminal of each level, with cards from ourCard up and an interval of 60 s.
func newRig(t *testing.T, s Settings, levels ...int) *rig {
	r := &rig{t: t, store: newMemory(nil), faults: map[string]int{}, levels: levels}
	s, err := s.completed()
	if err != nil {
		t.Fatal(err)
	}
	r.boot(s, time.Date(2026, 12, 1, 8, 0, 0, 0, wire.Beijing))
	r.insertCards()
	return r
}

func (r *rig) boot(s Settings, now time.Time) {
	var addresses []string
	for i := range r.levels {
		addresses = append(addresses, fmt.Sprint("terminal ", i))
	}
	r.machine = newMachine(s, addresses, r.store.Put, func(reason string, _ ...zap.Field) { r.faults[reason]++ })
	r.restore(now, maps.Clone(r.store.written))
	for _, t := range r.terminals {
		r.opened(t)
	}
}

func (r *rig) insertCards() {
	for i, t := range r.terminals {
		r.heard(t, sentence.Card{Number: uint32(ourCard + i), Interval: time.Minute, Level: r.levels[i]})
	}
}

func (r *rig) restart() {
	r.boot(r.settings, r.now)
	r.insertCards()
}

// after moves the clock, and returns the sends that follow, unanswered.
func (r *rig) after(d time.Duration) (all []sent) {
	r.t.Helper()
	r.now = r.now.Add(d)
	for _, t := range r.terminals {
		if !t.heardAt.IsZero() {
			r.heard(t, sentence.Other{Name: "GNGGA"})
		}
	}
	for _, c := range r.step() {
		s, _ := sentence.Parse(c.line[:len(c.line)-2])
		if send, is := s.(sentence.Send); is {
			frame, err := wire.Decode(send.Data)
			if err != nil || !c.durable || len(send.Data) > r.status(r.terminals[c.terminal]).Limit {
				r.t.Fatalf("a bad send: %s: %v", c.line, err)
			}
			all = append(all, sent{c.terminal, send.To, frame})
		}
	}
	return all
}

func (r *rig) answer(s sent, reason sentence.Reason, wait time.Duration) {
	r.heard(r.terminals[s.terminal], sentence.Outcome{Command: "TCQ", Yes: reason != sentence.TooSoon, Reason: reason, Wait: wait})
}

func (r *rig) attempt(d time.Duration) sent {
	r.t.Helper()
	all := r.after(d)
	if len(all) != 1 {
		r.t.Fatalf("%d sends, want one: %+v", len(all), all)
	}
	return all[0]
}

// next waits for the next slot, and lets the one send in it succeed.
func (r *rig) next() sent {
	r.t.Helper()
	s := r.attempt(slot)
	r.answer(s, sentence.NoReason, 0)
	return s
}

func (r *rig) quiet(d time.Duration) {
	r.t.Helper()
	if all := r.after(d); len(all) > 0 {
		r.t.Fatalf("sent %s %s", wire.KindOf(all[0].Message).Name, wire.JSON(all[0].Message))
	}
}

func (r *rig) queue(request Request) uint64 {
	r.t.Helper()
	it, err := r.send(request)
	if err != nil {
		r.t.Fatal(err)
	}
	return it.ID
}

func text(words string) *wire.TaskMessage { return &wire.TaskMessage{Text: words} }

func (r *rig) item(id uint64) Item {
	r.t.Helper()
	for _, view := range r.views(r.items) {
		if view.ID == id {
			return view
		}
	}
	r.t.Fatalf("no item %d", id)
	return Item{}
}

func (r *rig) wantState(id uint64, state State, cause string) {
	r.t.Helper()
	if it := r.item(id); it.State != state || it.Cause != cause {
		r.t.Fatalf("item %d is %s (%s), want %s (%s)", id, it.State, it.Cause, state, cause)
	}
}

func (r *rig) wantSent(s sent, to uint32, values string) {
	r.t.Helper()
	if got := string(wire.JSON(s.Message)); s.to != to || got != values {
		r.t.Fatalf("sent to %d %s\nwant to %d %s", s.to, got, to, values)
	}
}

// hear gives the first terminal a frame. Every card below stranger is listed.
func (r *rig) hear(from uint32, number int, wantsReceipt bool, m wire.Message) {
	r.t.Helper()
	frame, err := wire.Encode(wire.Frame{Number: uint16(number), WantsReceipt: wantsReceipt, Message: m})
	if err != nil {
		r.t.Fatal(err)
	}
	r.receive(r.terminals[0], sentence.Received{From: from, To: ourCard, Coding: sentence.Binary, Data: frame}, from < stranger)
}

func receiptFor(s sent, outcome wire.Outcome, words string) wire.Message {
	return &wire.Receipts{Receipts: []wire.Receipt{{Number: s.Number, Outcome: outcome, Text: words}}}
}

var errDiskFull = errors.New("disk full")

// take passes up all that waits, with the result given.
func (r *rig) take(result error) (all []Inbound) {
	for a := r.nextArrival(); a != nil; a = r.nextArrival() {
		all = append(all, a.inbound)
		r.settle(a, result)
	}
	return all
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
