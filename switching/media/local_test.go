package media

import (
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestFramesOfTwoCallsShareAQueue(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		queue, a, b := NewQueue(100), r.party(), r.party()
		r.OpenLocal(91, queue)
		second := r.OpenLocal(92, queue)
		r.Connect(switching.Path{From: a.leg, To: []switching.LegID{91}, Call: 1, Group: testGroup, Talker: 11})
		r.Connect(switching.Path{From: b.leg, To: []switching.LegID{92}, Call: 2, Talker: 22})
		a.say(tone(440, 30*ms))
		b.say(tone(700, 20*ms))
		r.Disconnect(a.leg)
		second.Close()
		b.say(tone(700, 20*ms))

		want := []Frame{
			{Leg: 91, Call: 1, Group: testGroup, Talker: 11, First: true},
			{Leg: 92, Call: 2, Talker: 22, First: true},
			{Leg: 91, Call: 1, Group: testGroup, Talker: 11},
		}
		for i, pcm := range [][]int16{tone(440, 20*ms), tone(700, 20*ms), tone(440, 30*ms)[160:]} {
			sound.ALaw.Decode(want[i].PCM[:0], sound.ALaw.Encode(nil, pcm))
		}
		var got []Frame
		for len(queue.Frames()) > 0 {
			got = append(got, <-queue.Frames())
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %v\nwant %v", got, want)
		}
	})
}

func TestSlowConsoleDelaysNobody(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		queue, talker, listener := NewQueue(3), r.party(), r.party()
		r.OpenLocal(91, queue)
		r.route(talker, &party{leg: 91}, listener)
		talker.say(tone(440, 200*ms))
		listener.wantExactly(tone(440, 200*ms))
		if queue.Dropped() != 7 {
			t.Errorf("%d frames dropped", queue.Dropped())
		}
		r.wantFaults("listener_too_slow", 1)
	})
}

func TestConsoleTalks(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		console, listener := r.OpenLocal(91, NewQueue(1)), r.party()
		console.Write(tone(440, 35*ms))
		r.route(&party{leg: 91}, listener)
		console.Write(tone(700, 500*ms))
		console.Close()
		console.Write(tone(900, 100*ms))
		time.Sleep(time.Second)
		listener.wantExactly(tone(440, 35*ms), tone(700, 500*ms), sound.Silence(5*ms))
		listener.wantBursts(1)
	})
}
