package simline

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

func TestIndividualCalls(t *testing.T) {
	for name, c := range map[string]Setup{
		"full duplex":           {From: 2000001, To: 1000001},
		"half duplex":           {From: 1000001, To: 2000001, HalfDuplex: true, Priority: 7},
		"full duplex to closed": {From: 1000001, To: 3000001, Emergency: true},
		"half duplex by VOX":    {From: 3000001, To: 2000001, HalfDuplex: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			lines := map[uint32]*Line{1: r.one, 2: r.two, 3: r.three}
			from, to := lines[c.From/1_000_000], lines[c.To/1_000_000]
			out, err := from.Dial(r.ctx(), c)
			r.must(err)
			r.until("the called radio is in the call", func() bool { return to.CallOf(c.To) != nil })
			in := to.CallOf(c.To)
			if in.Setup != c {
				t.Errorf("the call came as %+v", in.Setup)
			}
			r.must(out.Talk(r.ctx(), sentence))
			r.awaitSentence(to, c.To)
			r.must(in.Talk(r.ctx(), sentence))
			in.Hangup()
			r.awaitSentence(from, c.From)
			r.until("the caller is told", func() bool { return out.Ending().Remote })
			<-out.Done()
			if err := out.Talk(r.ctx(), sentence); !errors.Is(err, ErrCallEnded) {
				t.Errorf("talking afterwards: %v", err)
			}
		})
	}
}

func TestRefusedCalls(t *testing.T) {
	r := newRig(t, func(site *config.Site) { site.Lines[2].Trunk.Channels = 0 })
	r.must(r.two.SetRadios(Radio{Number: 2000003, Off: true}, Radio{Number: 2000004, Manner: Busy}))
	for to, from := range map[uint32]uint32{2000001: 1000002, 3000001: 2000002} {
		_, err := map[uint32]*Line{1000002: r.one, 2000002: r.two}[from].Dial(r.ctx(), Setup{From: from, To: to})
		r.must(err)
	}
	for to, want := range map[uint32]string{
		2000009: "refused: 404 unknown_number",
		2000003: "refused: 480 unreachable",
		2000004: "refused: 486 busy",
		2000001: "refused: 486 busy",
		3000002: "refused: 486 no_channel",
	} {
		if _, err := r.one.Dial(r.ctx(), Setup{From: 1000001, To: to}); err == nil || err.Error() != want {
			t.Errorf("calling %d: %v, want %s", to, err, want)
		}
	}
	if _, err := r.two.Dial(r.ctx(), Setup{From: 2000003, To: 1000001}); err == nil {
		t.Error("a radio that is off made a call")
	}
}

func TestRingingIsCancelled(t *testing.T) {
	r := newRig(t)
	r.must(r.two.SetRadios(Radio{Number: 2000001, Manner: NeverAnswers}))
	ringing := func() bool {
		r.two.mu.Lock()
		defer r.two.mu.Unlock()
		return r.two.callOf(2000001) != nil
	}
	ctx, cancel := context.WithCancel(r.ctx())
	defer cancel()
	result := make(chan error, 1)
	go func() {
		_, err := r.one.Dial(ctx, Setup{From: 1000001, To: 2000001})
		result <- err
	}()
	r.until("the radio rings", ringing)
	cancel()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Errorf("the call ended with %v", err)
	}
	r.until("the radio stops ringing", func() bool { return !ringing() })
}

func TestWhatWasHeardIsBounded(t *testing.T) {
	l, err := New(Config{ID: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	l.play(1, 0, tone(440, 10*time.Second))
	l.play(1, 0, tone(700, 29*time.Second))
	if heard := l.Heard(1); len(heard) != keptSamples || sound.ToneTime(heard, 440) != time.Second {
		t.Errorf("kept %v", sound.Duration(len(heard)))
	}
	if _, err := l.Dial(t.Context(), Setup{From: 1, To: 2}); !errors.Is(err, ErrNotRunning) {
		t.Errorf("dialling before Run: %v", err)
	}
}
