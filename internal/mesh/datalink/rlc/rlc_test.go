package rlc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const step = 10 * time.Millisecond

type entity interface {
	Fits(rank, size int) bool
	Push(now time.Duration, rank int, sdu []byte)
	Pull(now time.Duration, room int) []byte
	Receive(now time.Duration, pdu []byte) ([][]byte, error)
	Tick(now time.Duration) [][]byte
}

func numbered(n int) []byte {
	return bytes.Repeat(binary.BigEndian.AppendUint16(nil, uint16(n)), 1+n*n%7*(n%110))
}

// exchange sends numbered SDUs over a path that loses, delays and duplicates PDUs of ever-changing size.
func exchange(t *testing.T, seed uint64, from, to entity, count int, loss float64, delay time.Duration) (got []int) {
	type flight struct {
		to  entity
		pdu []byte
	}
	random, flights := rand.New(rand.NewPCG(seed, 0)), map[time.Duration][]flight{}
	take := func(sdus [][]byte) {
		for _, sdu := range sdus {
			if got = append(got, int(binary.BigEndian.Uint16(sdu))); !bytes.Equal(sdu, numbered(got[len(got)-1])) {
				t.Fatalf("seed %d: a corrupt SDU, %x", seed, sdu)
			}
		}
	}
	for now, sent := step, 0; now < 2*time.Minute && len(got) < count; now += step {
		for ; sent < count && from.Fits(0, len(numbered(sent))); sent++ {
			from.Push(now, 0, numbered(sent))
		}
		for _, ends := range [][2]entity{{from, to}, {to, from}} {
			room := 5 + random.IntN(900)
			pdu := ends[0].Pull(now, room)
			if len(pdu) > room {
				t.Fatalf("seed %d: %d bytes in a room of %d", seed, len(pdu), room)
			}
			for copies := 1 + random.IntN(20)/19; pdu != nil && copies > 0; copies-- {
				if at := now + time.Duration(random.Int64N(int64(delay/step)+1))*step; random.Float64() >= loss {
					flights[at] = append(flights[at], flight{ends[1], pdu})
				}
			}
		}
		for _, f := range flights[now] {
			sdus, err := f.to.Receive(now, f.pdu)
			if take(sdus); err != nil {
				t.Fatalf("seed %d: %x: %v", seed, f.pdu, err)
			}
		}
		from.Tick(now)
		take(to.Tick(now))
	}
	for i := 1; i < len(got); i++ {
		if got[i] <= got[i-1] {
			t.Fatalf("seed %d: SDU %d came after %d", seed, got[i], got[i-1])
		}
	}
	return got
}

func TestAMDeliversEverythingInOrder(t *testing.T) {
	for seed := range uint64(10) {
		var a, b AM
		if got := exchange(t, seed, &a, &b, 3000, 0.2, 150*time.Millisecond); len(got) != 3000 || a.Failed() {
			t.Errorf("seed %d: %d of 3000 arrived; failed: %v", seed, len(got), a.Failed())
		}
	}
}

func TestUMReordersAndSkipsLosses(t *testing.T) {
	for name, c := range map[string]struct {
		make        func() *UM
		loss        float64
		delay       time.Duration
		least, most int
	}{
		"10 bits, reordered": {func() *UM { return NewUM(10) }, 0, 300 * time.Millisecond, 3000, 3000},
		"5 bits, reordered":  {func() *UM { return NewUM(5) }, 0, 100 * time.Millisecond, 3000, 3000},
		"10 bits, lossy":     {func() *UM { return NewUM(10) }, 0.1, 300 * time.Millisecond, 2400, 2800},
		"5 bits, lossy":      {func() *UM { return NewUM(5) }, 0.1, 0, 2400, 2800},
		"broadcast, lossy":   {NewBroadcast, 0.1, 0, 2400, 2800},
	} {
		if got := len(exchange(t, 1, c.make(), c.make(), 3000, c.loss, c.delay)); got < c.least || got > c.most {
			t.Errorf("%s: %d of 3000 arrived", name, got)
		}
	}
}

func TestBroadcastIsHeardFromAnyNumber(t *testing.T) {
	sender := NewBroadcast()
	for n := range 32 {
		sender.Push(0, 0, []byte("all"))
		if got, _ := NewBroadcast().Receive(0, sender.Pull(0, 100)); len(got) != 1 {
			t.Errorf("a listener that starts at %d gets %q", n, got)
		}
	}
}

func TestQueueRanksBoundsAndDiscards(t *testing.T) {
	u := NewUM(10)
	for u.Fits(0, 1000) {
		u.Push(time.Second, 0, make([]byte, 1000))
	}
	if !u.Fits(3, 1000) {
		t.Fatal("a full rank blocks another")
	}
	u.Push(2*time.Second, 3, []byte("speech"))
	if pdu := u.Pull(0, 8); string(pdu[2:]) != "speech" {
		t.Errorf("the first PDU is %q", pdu)
	}
	u.Pull(0, 100)
	if kept, dropped := u.Discard(time.Second), u.Discard(2*time.Second); kept != 0 || dropped != 64 || len(u.Pull(0, 2000)) != 904 {
		t.Errorf("dropped %d early and %d late; the started one should have been finished", kept, dropped)
	}
}

func TestSilenceIsARadioLinkFailure(t *testing.T) {
	var a AM
	a.Push(0, 0, []byte("anyone?"))
	sent := 0
	for now := step; !a.Failed() && now < time.Minute; now += step {
		if a.Pull(now, 100) != nil {
			sent++
		}
		a.Tick(now)
	}
	if !a.Failed() || sent != 1+maxRetransmits {
		t.Errorf("sent %d times; failed: %v", sent, a.Failed())
	}
}

func TestEndsThatDisagreeReset(t *testing.T) {
	for _, restarted := range []string{"sender", "receiver"} {
		var a, b AM
		exchange(t, 1, &a, &b, 100, 0, 0)
		if restarted == "sender" {
			a = AM{}
		} else {
			b = AM{}
		}
		a.Push(0, 0, []byte("lost"))
		var err error
		for now := time.Hour; err == nil && !a.Failed() && now < 2*time.Hour; now += step {
			if pdu := a.Pull(now, 100); pdu != nil {
				_, _ = b.Receive(now, pdu)
			}
			if pdu := b.Pull(now, 1000); pdu != nil {
				_, err = a.Receive(now, pdu)
			}
			a.Tick(now)
			b.Tick(now)
		}
		reset := a.Pull(0, 100)
		if _, theirs := b.Receive(0, reset); !errors.Is(err, ErrReset) || !errors.Is(theirs, ErrReset) || fmt.Sprintf("%x", reset) != "1000" {
			t.Fatalf("after a restart of the %s: %v, %x, %v", restarted, err, reset, theirs)
		}
		if got := exchange(t, 2, &a, &b, 50, 0, 0); len(got) != 50 {
			t.Errorf("%d of 50 arrived after the reset", len(got))
		}
	}
}

func TestMalformedPDUsAreRefused(t *testing.T) {
	for _, pdu := range [][]byte{{0x80}, {0x80, 0}, {0x20, 0}, {0x00, 0x02}, {0x84, 0, 0, 0, 1}, {0x84, 0, 0, 0x20, 1}, {0xc0, 0, 0x7f, 0xff, 1}} {
		var a AM
		if _, err := a.Receive(0, pdu); !errors.Is(err, ErrMalformed) || a.held != nil || a.Ready() {
			t.Errorf("%x: %v", pdu, err)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte{4, 0xa0, 0, 1, 2, 6, 0xc0, 1, 0x80, 2, 3, 4, 4, 0, 0x0e, 0, 0x80})
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, e := range []entity{new(AM), NewUM(5), NewUM(10), NewBroadcast()} {
			for now, rest := step, data; len(rest) > 0; now += 15 * step {
				size := min(int(rest[0]%16), len(rest)-1)
				e.Push(now, 0, numbered(int(rest[0])))
				sdus, _ := e.Receive(now, rest[1:1+size])
				if slices.ContainsFunc(append(sdus, e.Tick(now)...), func(sdu []byte) bool { return len(sdu) == 0 }) {
					t.Fatal("an empty SDU")
				}
				if room := 5 + int(rest[0]); len(e.Pull(now, room)) > room {
					t.Fatal("a PDU is larger than its room")
				}
				rest = rest[1+size:]
			}
		}
	})
}
