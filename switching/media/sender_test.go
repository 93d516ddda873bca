package media

import (
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestCodecsAndPacketTimes(t *testing.T) {
	times := []time.Duration{10 * ms, 20 * ms, 30 * ms, 40 * ms, 60 * ms, 22500 * time.Microsecond}
	for _, in := range times {
		inBubble(t, func(_ *testing.T, r *rig) {
			talker := r.party()
			talker.peer.PacketTime = in
			var listeners []*party
			for i, out := range times {
				l := r.ringing(StreamOptions{})
				if l.peer.PacketTime = out; i%2 == 0 {
					l.peer.Codec, l.peer.PayloadType = MuLaw, payloadPCMU
				}
				listeners = append(listeners, l.answer())
			}
			r.route(talker, listeners...)
			speech := sound.Noise(-15, 1001*ms)
			talker.say(speech)
			r.Disconnect(talker.leg)
			time.Sleep(100 * ms)
			for _, l := range listeners {
				size := sound.Samples(l.peer.PacketTime)
				l.wantExactly(speech, make([]int16, size-len(speech)%size))
				l.wantBursts(1)
			}
		})
	}
}

func TestOneStreamWhoeverTalks(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		a, b, listener := r.party(), r.party(), r.party()
		b.peer.Codec, b.peer.PayloadType = MuLaw, 96
		b.answer()
		r.route(a, b, listener)
		a.say(tone(440, 210*ms))
		r.Disconnect(a.leg)
		r.route(b, a, listener)
		b.say(tone(700, 200*ms))
		r.Disconnect(b.leg)
		time.Sleep(5 * time.Second)
		r.route(a, b, listener)
		a.say(tone(900, 200*ms))

		listener.wantBursts(3)
		listener.wantTone(440, 200*ms)
		listener.wantTone(700, 200*ms)
		listener.wantTone(900, 200*ms)
		a.wantTone(440, 0)
		packets, at := listener.received()
		last := len(packets) - 1
		if drift := sound.Duration(int(packets[last].Timestamp-packets[0].Timestamp)) - at[last].Sub(at[0]); drift.Abs() > 20*ms {
			t.Errorf("the timestamps are %v from the clock", drift)
		}
	})
}

func TestPacketsGoOutInline(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, listener := r.party(), r.party()
		r.route(talker, listener)
		for i := range 100 {
			talker.deliver(talker.packet(tone(440, 20*ms)))
			if len(listener.packets) != i+1 || listener.sender.clock.timer != nil {
				t.Fatalf("packet %d waited for a timer", i)
			}
			time.Sleep([]time.Duration{0, 0, 0, 80 * ms}[i%4])
		}
	})
}

func TestStallLeavesNoLastingDelay(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		start, talker, listener := time.Now(), r.party(), r.party()
		r.Connect(switching.Path{From: talker.leg, To: []switching.LegID{listener.leg}, Record: true})
		talker.say(tone(440, 200*ms))
		time.Sleep(time.Second)
		for range 50 {
			talker.deliver(talker.packet(tone(700, 20*ms)))
		}
		talker.sentTo = time.Now()
		talker.say(sound.Noise(-55, 1500*ms), tone(900, 200*ms))
		time.Sleep(60 * ms)
		listener.wantTone(700, time.Second)
		listener.wantTone(900, 200*ms)
		listener.wantBursts(2)
		r.wantSpans(r.recording(talker.leg), start, span{0, 200 * ms}, span{200 * ms, 2700 * ms})
	})
}

func TestLateEntryDisturbsNobody(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		talker, first, recalled, late := r.party(), r.party(), r.party(), r.party()
		talker.say(tone(440, 100*ms))
		r.route(talker, first)
		talker.say(tone(440, 20*ms))
		r.route(talker, first, recalled)
		talker.say(tone(440, 280*ms))
		r.route(talker, first, recalled, late, late)
		talker.say(tone(700, 200*ms))
		time.Sleep(time.Second)
		for _, p := range []*party{first, recalled} {
			p.wantTone(440, 400*ms)
			p.wantTone(700, 200*ms)
			p.wantBursts(1)
		}
		late.wantExactly(tone(700, 200*ms))
	})
}

func TestAudioWaitsForTheAnswer(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, listener := r.party(), r.ringing(StreamOptions{})
		r.route(talker, listener)
		talker.say(tone(440, 1500*ms))
		r.Disconnect(talker.leg)
		drained := listener.Drained()
		listener.answer()
		time.Sleep(1400 * ms)
		if packets, _ := listener.received(); len(packets) != 71 || isClosed(drained) {
			t.Errorf("%d packets after 1.4 s, or drained early", len(packets))
		}
		time.Sleep(100 * ms)
		if !isClosed(drained) || !isClosed(listener.Drained()) {
			t.Error("not drained")
		}
		listener.wantExactly(tone(440, 1500*ms))
		listener.wantBursts(1)
	})
}

func TestLateAnswerAndHoldJoinLive(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, late, held := r.party(), r.ringing(StreamOptions{}), r.ringing(StreamOptions{})
		held.peer.Send = false
		r.route(talker, late, held.answer())
		talker.say(tone(440, time.Second))
		drained := late.Drained()
		talker.say(tone(440, 1500*ms))
		if !isClosed(drained) {
			t.Error("audio that was given up still counts as queued")
		}
		held.peer.Send = true
		late.answer()
		held.answer()
		talker.say(tone(700, 200*ms))
		late.wantExactly(tone(700, 200*ms))
		held.wantExactly(tone(700, 200*ms))
		r.wantFaults("listener_late", 1)
	})
}

func TestKeyUpPrecedesEachTransmission(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, closed := r.party(), r.ringing(StreamOptions{KeyUp: 300 * ms}).answer()
		for _, pause := range []time.Duration{0, time.Second, time.Second} {
			r.route(talker, closed)
			talker.say(tone(440, 40*ms))
			r.Disconnect(talker.leg)
			time.Sleep(pause)
		}
		keyUp, word := sound.Silence(300*ms), tone(440, 40*ms)
		closed.wantExactly(keyUp, word, word, keyUp, word)
		closed.wantBursts(3)
		if _, at := closed.received(); at[15].Sub(at[0]).Round(10*ms) != 300*ms {
			t.Errorf("speech followed the key after %v", at[15].Sub(at[0]))
		}
	})
}

func (r *rig) interrupt(old, next *party, to ...*party) {
	path := switching.Path{From: next.leg, Group: testGroup, Interrupts: true}
	for _, p := range to {
		path.To = append(path.To, p.leg)
	}
	r.Disconnect(old.leg)
	r.Connect(path)
}

func TestInterruptionDropsWhatIsQueued(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		old, next, behind, ringing := r.party(), r.party(), r.ringing(StreamOptions{}), r.ringing(StreamOptions{})
		r.route(old, behind, ringing)
		old.say(tone(440, time.Second))
		behind.answer()
		time.Sleep(90 * ms)
		drained := behind.Drained()
		r.interrupt(old, next, behind, ringing)
		if !isClosed(drained) {
			t.Error("dropped audio is still awaited")
		}
		next.say(tone(700, 200*ms))
		behind.wantExactly(tone(440, time.Second)[:100*millisecond], tone(700, 200*ms))
		behind.wantBursts(2)
		ringing.answer()
		time.Sleep(time.Second)
		ringing.wantExactly(tone(700, 200*ms))
	})
}

func TestInterruptionKeysNoRadioTwice(t *testing.T) {
	word := tone(700, 200*ms)
	for name, c := range map[string]struct {
		talked, pause time.Duration
		want          [][]int16
	}{
		"keyed":          {500 * ms, 0, [][]int16{sound.Silence(300 * ms), tone(440, 220*ms), word}},
		"keying":         {100 * ms, 0, [][]int16{sound.Silence(300 * ms), word}},
		"slow to speak":  {500 * ms, 400 * ms, [][]int16{sound.Silence(300 * ms), tone(440, 220*ms), sound.Silence(400 * ms), word}},
		"never speaking": {500 * ms, 3 * time.Second, [][]int16{sound.Silence(300 * ms), tone(440, 220*ms), sound.Silence(1300 * ms), word}},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(_ *testing.T, r *rig) {
				old, next, closed := r.party(), r.party(), r.ringing(StreamOptions{KeyUp: 300 * ms}).answer()
				r.route(old, closed)
				old.say(tone(440, c.talked))
				r.interrupt(old, next, closed)
				time.Sleep(c.pause)
				next.say(word)
				time.Sleep(2 * time.Second)
				closed.wantExactly(c.want...)
			})
		})
	}
}

func TestInterruptedVOXTalkerKeepsItsDenyTone(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		old, next := r.party(), r.party()
		old.EnableVOX(VOX{Request: func() {}, Release: func() {}})
		r.route(old, next)
		r.Disconnect(old.leg)
		old.Denied()
		r.interrupt(old, next, old)
		time.Sleep(time.Second)
		old.wantTone(1400, 200*ms)
	})
}

func TestLastPacketCountsWhatIsNoSpeech(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		p := r.party()
		p.EnableVOX(VOX{Request: func() {}, Release: func() {}})
		for _, datagram := range [][]byte{p.packet(sound.Silence(20 * ms)), {}} {
			time.Sleep(time.Second)
			if p.deliver(datagram); !p.LastPacket().Equal(time.Now()) || !r.LastHeard(p.leg).IsZero() {
				t.Errorf("the last packet came at %v, and speech at %v", p.LastPacket(), r.LastHeard(p.leg))
			}
		}
	})
}

func TestSourceThatStopsEndsItsBurst(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, listener := r.party(), r.party()
		r.route(talker, listener)
		if !r.LastHeard(talker.leg).IsZero() || !r.LastHeard(99).IsZero() {
			t.Error("heard before any audio")
		}
		start := time.Now()
		talker.say(tone(440, 30*ms))
		time.Sleep(time.Second)
		listener.wantExactly(tone(440, 30*ms), sound.Silence(10*ms))
		if got := r.LastHeard(talker.leg).Sub(start); got != 20*ms {
			t.Errorf("last heard after %v", got)
		}
	})
}

func TestBacklogIsBounded(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		console, listener := &party{leg: 99}, r.party()
		local := r.OpenLocal(console.leg, NewQueue(1))
		r.route(console, listener)
		local.Write(tone(440, time.Minute))
		time.Sleep(time.Minute)
		listener.wantTone(440, 10*time.Second)
		r.wantFaults("backlog_full", 1)
	})
}

func TestTinyBurstsCannotStretchTheBacklog(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, listener := r.party(), r.party()
		r.route(talker, listener)
		for range 2000 {
			talker.header.Timestamp += 8000
			talker.deliver(talker.packet([]int16{1000}))
		}
		time.Sleep(time.Minute)
		if got := sound.Duration(len(listener.heard())).Round(time.Second); got != 10*time.Second {
			t.Errorf("the listener was kept busy for %v", got)
		}
	})
}

func TestClosingAListenerFreesItsWaiters(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker, listener := r.party(), r.ringing(StreamOptions{})
		r.route(talker, listener)
		talker.say(tone(440, 100*ms))
		drained := listener.Drained()
		listener.Close()
		talker.say(tone(440, 100*ms))
		if !isClosed(drained) || !isClosed(listener.Drained()) {
			t.Error("a closed stream is not drained")
		}
	})
}
