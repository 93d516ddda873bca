package media

import (
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

// wantUnheard checks which of a party's recorded bursts were unheard.
func (g *voxGroup) wantUnheard(p *party, want ...bool) []burst {
	g.t.Helper()
	time.Sleep(time.Minute)
	got := g.recording(p.leg)
	if len(got) != len(want) {
		g.t.Fatalf("%d bursts, want %d", len(got), len(want))
	}
	for i, b := range got {
		if b.Unheard != want[i] || b.Unheard != (b.Group == 0) {
			g.t.Errorf("burst %d of group %d: unheard is %v", i, b.Group, b.Unheard)
		}
	}
	return got
}

func TestVOXPreRollIsRecordedAtItsTime(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		start := time.Now()
		g.a.say(hiss(time.Second), tone(440, 300*ms))
		g.wantSpans(g.wantUnheard(g.a, false), start, span{940 * ms, 360 * ms})
	})
}

func TestLoserIsRecordedApartWithoutTheEcho(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		start := time.Now()
		echo := func(d time.Duration) []int16 { return sound.Amplified(tone(440, d), -15) }
		go g.plainSays(tone(440, 5*time.Second))
		g.b.say(echo(time.Second), tone(700, 400*ms), hiss(200*ms), tone(900, 400*ms), echo(2*time.Second), tone(500, 200*ms), echo(800*ms))
		got := g.wantUnheard(g.b, true, true)
		g.wantSpans(got, start, span{900 * ms, 1160 * ms}, span{3900 * ms, 360 * ms})
		g.wantRecordedTones(got[0], map[float64]time.Duration{700: 400 * ms, 900: 400 * ms})
		g.wantRecordedTones(got[1], map[float64]time.Duration{500: 200 * ms})
	})
}

func TestDeliveredSpeechIsNotUnheard(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, time.Second), hiss(time.Second))
		g.b.say(hiss(500*ms), tone(700, 500*ms), hiss(140*ms), tone(900, 2*time.Second))
		got := g.wantUnheard(g.b, true, false)
		g.wantRecordedTones(got[0], map[float64]time.Duration{700: 500 * ms, 900: 0})
		g.wantRecordedTones(got[1], map[float64]time.Duration{700: 0, 900: 2 * time.Second})
	})
}

func TestLostReplyIsRecordedApart(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.plainSays(append(sound.Silence(time.Second), tone(440, time.Second)...))
		g.b.say(hiss(400*ms), tone(700, 300*ms))
		g.wantRecordedTones(g.wantUnheard(g.b, true)[0], map[float64]time.Duration{700: 300 * ms})
	})
}

func TestRevokedTalkerIsRecordedApartUntilHangingUp(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		g.a.say(tone(440, time.Second))
		g.release(g.a)
		g.a.say(tone(500, 60*ms))
		g.a.Revoked()
		g.a.say(tone(500, 4*time.Second))
		g.a.Close()
		got := g.wantUnheard(g.a, false, true)
		g.wantRecordedTones(got[1], map[float64]time.Duration{440: 0, 500: 4060 * ms})
	})
}

func TestEchoAndSquelchAreNotRecorded(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, time.Second), hiss(time.Second))
		g.b.say(hiss(240*ms), sound.Amplified(tone(440, time.Second), -15), hiss(460*ms), sound.Noise(-10, 180*ms), hiss(time.Second))
		g.wantUnheard(g.b)
	})
}
