package simline

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

// sentence has a tone of its own for its first and last syllable.
var sentence = slices.Concat(tone(500, 60*ms), tone(700, 600*ms), tone(900, 60*ms))

func (r *rig) awaitSentence(l *Line, number uint32) {
	r.t.Helper()
	r.awaitTone(l, number, 900, 60*ms)
	r.awaitTone(l, number, 700, 600*ms)
	r.awaitTone(l, number, 500, 60*ms)
}

func TestBurstsArriveWholeAndEchoKeysNobody(t *testing.T) {
	r := newRig(t)
	lines := []*Line{r.one, r.two, r.three}
	for i, talker := range lines {
		since, radio := r.state().Cursor, uint32(i+1)*1_000_000+1
		r.must(talker.Talk(r.ctx(), Burst{Radio: radio, Group: readyGroup, PCM: sentence}))
		for j, l := range lines {
			r.awaitSentence(l, uint32(j+1)*1_000_000+2)
		}
		r.awaitQuiet()
		if got := r.talkers(since); !slices.Equal(got, []switching.LineID{switching.LineID(i + 1)}) {
			t.Errorf("line %d talked, and the floor went to %v", i+1, got)
		}
		if own := talker.Heard(radio); len(own) > 0 {
			t.Errorf("radio %d heard %v while it talked", radio, sound.Duration(len(own)))
		}
		for _, l := range lines {
			l.Forget()
		}
	}
}

// Without this, the test above would also pass on a closed line that behaved like an open one.
func TestClosedLineTroublesAServerThatIgnoresIt(t *testing.T) {
	r := newRig(t, func(site *config.Site) { site.Lines[2].Trunk.KeyUp, site.Lines[2].Trunk.EchoTail = 0, 0 })
	since := r.state().Cursor
	r.must(r.one.Talk(r.ctx(), Burst{Radio: 1000001, Group: readyGroup, PCM: sentence}))
	r.awaitTone(r.three, readyGroup, 900, 60*ms)
	if got := sound.ToneTime(r.three.Heard(readyGroup), 500); got != 0 {
		t.Errorf("%v of the first syllable survived the key-up delay", got)
	}
	r.until("the echo takes the floor", func() bool { return slices.Contains(r.talkers(since), 3) })
}

func TestGroupCallStaysOnItsLineWithoutALeg(t *testing.T) {
	r := newRig(t)
	r.must(r.one.Talk(r.ctx(), Burst{Radio: 1000001, Group: calledGroup, PCM: tone(440, 200*ms), Emergency: true}))
	r.awaitTone(r.one, calledGroup, 440, 200*ms)
	r.until("the activity is reported", func() bool { return len(r.state().Activity) == 4 })
	for i, step := range []switching.ActivityStep{switching.ActivitySetUp, switching.ActivityPressed, switching.ActivityReleased, switching.ActivityEnded} {
		if a := r.state().Activity[i]; a.Step != step || a.Kind != switching.EmergencyActivity || a.From != 1000001 || a.To != calledGroup {
			t.Errorf("activity %d: %+v", i, a)
		}
	}

	call, err := r.one.Dial(r.ctx(), Setup{From: 1000001, To: calledGroup, Group: true})
	r.must(err)
	r.must(call.Talk(r.ctx(), sentence))
	r.awaitSentence(r.two, calledGroup)
	if got := sound.ToneTime(r.two.Heard(calledGroup), 440); got != 0 {
		t.Errorf("line 2 heard %v of a call that had no leg", got)
	}
}

func TestContendingForTheFloor(t *testing.T) {
	r := newRig(t)
	holder := make(chan error, 1)
	go func() {
		holder <- r.one.Talk(r.ctx(), Burst{Radio: 1000001, Group: readyGroup, PCM: tone(440, time.Minute)})
	}()
	r.until("line 2 knows the talker", func() bool { return r.two.CallOf(readyGroup).Talker() == 1000001 })
	for l, radio := range map[*Line]uint32{r.one: 1000002, r.two: 2000001} {
		if err := l.Talk(r.ctx(), Burst{Radio: radio, Group: readyGroup, PCM: tone(600, time.Second)}); !errors.Is(err, ErrDenied) {
			t.Errorf("radio %d: %v", radio, err)
		}
	}
	r.must(r.two.Talk(r.ctx(), Burst{Radio: 2000001, Group: readyGroup, PCM: sentence, Emergency: true}))
	if err := <-holder; !errors.Is(err, ErrRevoked) {
		t.Errorf("the pre-empted talker: %v", err)
	}
	r.awaitSentence(r.three, readyGroup)
	if got := sound.ToneTime(r.three.Heard(readyGroup), 600); got != 0 {
		t.Errorf("a denied talker was heard for %v", got)
	}
}

func TestQueuedTalkerFollowsTheHolder(t *testing.T) {
	r := newRig(t)
	holding, release := context.WithCancel(r.ctx())
	defer release()
	errs := make(chan error, 2)
	go func() {
		errs <- r.one.Talk(holding, Burst{Radio: 1000001, Group: readyGroup, PCM: tone(440, time.Minute)})
	}()
	r.awaitTone(r.two, readyGroup, 440, 100*ms)
	go func() {
		errs <- r.two.Talk(r.ctx(), Burst{Radio: 2000001, Group: readyGroup, PCM: sentence, Queue: true})
	}()
	r.until("line 2 is queued", func() bool { return len(r.state().Calls[0].Queue) == 1 })
	release()
	if err := errors.Join(<-errs, <-errs); err == nil || err.Error() != context.Canceled.Error() {
		t.Errorf("the bursts ended with %v", err)
	}
	r.awaitSentence(r.one, 1000001)
}
