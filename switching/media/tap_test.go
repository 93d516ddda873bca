package media

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

// burst is a first frame, with the audio of all that follow it.
type burst struct {
	Frame
	pcm []int16
}

// recording empties the recorder's queue, and returns the bursts of one leg.
func (r *rig) recording(leg switching.LegID) (bursts []burst) {
	synctest.Wait()
	for len(r.recorded.Frames()) > 0 {
		if f := <-r.recorded.Frames(); f.Leg == leg {
			if f.First {
				bursts = append(bursts, burst{Frame: f})
			}
			last := &bursts[len(bursts)-1]
			last.pcm = append(last.pcm, f.PCM[:]...)
		}
	}
	return bursts
}

// span is a burst's start and length. The rig sends a packet before its time, so 20 ms early is exact.
type span struct{ at, length time.Duration }

func (r *rig) wantSpans(bursts []burst, start time.Time, want ...span) {
	r.t.Helper()
	var got []span
	for _, b := range bursts {
		got = append(got, span{b.At.Sub(start) + 20*ms, sound.Duration(len(b.pcm))})
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("recorded %v, want %v", got, want)
	}
}

func (r *rig) wantRecordedTones(b burst, want map[float64]time.Duration) {
	r.t.Helper()
	for hz, length := range want {
		if got := sound.ToneTime(b.pcm, hz); got < length || got > length+min(length, 20*ms) {
			r.t.Errorf("recorded %v Hz for %v, want %v", hz, got, length)
		}
	}
}

func (r *rig) record(from switching.LegID, to ...switching.LegID) {
	r.Connect(switching.Path{From: from, To: to, Call: 7, Group: testGroup, Talker: 11, Record: true})
}

func TestRecorderGetsWhatAListenerDoes(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		start, talker, a, b := time.Now(), r.party(), r.party(), r.party()
		talker.say(tone(440, 100*ms))
		r.record(talker.leg, a.leg)
		r.record(talker.leg, a.leg, b.leg)
		first, second := talker.packet(tone(700, 20*ms)), talker.packet(tone(900, 20*ms))
		talker.packet(tone(500, 20*ms))
		talker.deliver(second, first, first, talker.packet(tone(700, 10*ms)))
		time.Sleep(100 * ms)
		r.Disconnect(talker.leg)
		got := r.recording(talker.leg)
		r.wantSpans(got, start, span{0, 180 * ms})
		if f := got[0].Frame; f.Call != 7 || f.Group != testGroup || f.Talker != 11 || f.Unheard || f.AfterDrop {
			t.Errorf("labelled %v", f)
		}
		time.Sleep(time.Second)
		a.wantExactly(got[0].pcm)
	})
}

func TestRecordingStartsInMidBurst(t *testing.T) {
	inBubble(t, func(_ *testing.T, r *rig) {
		start, talker := time.Now(), r.party()
		r.route(talker)
		talker.say(tone(440, 300*ms))
		r.record(talker.leg)
		talker.say(tone(700, 200*ms))
		got := r.recording(talker.leg)
		r.wantSpans(got, start, span{300 * ms, 200 * ms})
		r.wantRecordedTones(got[0], map[float64]time.Duration{440: 0, 700: 200 * ms})
	})
}

func TestRecordedTimesFollowPlausibleTimestamps(t *testing.T) {
	for name, c := range map[string]struct {
		stamped, waited time.Duration
		marker          bool
		want            time.Duration
	}{
		"a late packet after a pause": {time.Second, 1100 * ms, true, time.Second},
		"a short unmarked pause":      {60 * ms, 60 * ms, false, 60 * ms},
		"a stall":                     {0, 2 * time.Second, false, 0},
		"a clock that stopped":        {0, 2 * time.Second, true, 2 * time.Second},
		"a leap":                      {time.Hour, time.Second, false, time.Second},
		"a step back":                 {-time.Hour, time.Second, false, time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(_ *testing.T, r *rig) {
				start, talker := time.Now(), r.party()
				r.record(talker.leg)
				talker.say(tone(440, 200*ms))
				time.Sleep(c.waited)
				talker.header.Timestamp += uint32(c.stamped / ms * millisecond)
				talker.header.Marker, talker.sentTo = c.marker, time.Now()
				talker.say(tone(700, 100*ms))
				r.wantSpans(r.recording(talker.leg), start, span{0, 200 * ms}, span{200*ms + c.want, 100 * ms})
			})
		})
	}
}

func TestRecordedTimesDoNotDriftBetweenBursts(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		talker := r.party()
		for range 1000 {
			talker.deliver(talker.packet(hiss(20 * ms)))
			time.Sleep(22 * ms)
		}
		r.record(talker.leg)
		if age := time.Since(r.recording(talker.leg)[0].At); age > 500*ms {
			t.Errorf("the last 200 ms were placed %v ago", age)
		}
	})
}

func TestFullRecorderQueueMarksTheGap(t *testing.T) {
	inBubble(t, func(t *testing.T, r *rig) {
		start, talker, listener := time.Now(), r.party(), r.party()
		r.record(talker.leg, listener.leg)
		talker.say(tone(440, 11*time.Second))
		r.wantSpans(r.recording(talker.leg), start, span{0, 10 * time.Second})
		talker.say(tone(700, 100*ms))
		got := r.recording(talker.leg)
		r.wantSpans(got, start, span{11 * time.Second, 100 * ms})
		if !got[0].AfterDrop || r.recorded.Dropped() != 50 {
			t.Errorf("AfterDrop is %v after %d drops", got[0].AfterDrop, r.recorded.Dropped())
		}
		r.wantFaults("recorder_too_slow", 1)
		listener.wantTone(440, 11*time.Second)
	})
}

func TestRecordingAllocatesNothing(t *testing.T) {
	queue := NewQueue(1)
	r := New(Options{Recorder: queue})
	defer r.Close()
	console, pcm := r.OpenLocal(1, NewQueue(1)), tone(440, 20*ms)
	r.Connect(switching.Path{From: 1, Record: true})
	if n := testing.AllocsPerRun(1000, func() { console.Write(pcm); <-queue.Frames() }); n != 0 {
		t.Errorf("%v allocations for a packet", n)
	}
}
