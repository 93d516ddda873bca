package media

import (
	"sync"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	testHang = 600 * ms
	testTail = 300 * ms
	denyHz   = 1400
)

// voxGroup is a group of two VOX parties and a plain one, with as much of a core as they need.
type voxGroup struct {
	*rig
	a, b, plain *party

	mu       sync.Mutex
	holder   *party
	refuse   bool
	requests map[*party]int
}

func inVOXGroup(t *testing.T, test func(*voxGroup)) {
	inBubble(t, func(_ *testing.T, r *rig) {
		g := &voxGroup{rig: r, a: r.party(), b: r.party(), plain: r.party(), requests: map[*party]int{}}
		for _, p := range []*party{g.a, g.b} {
			p.EnableVOX(VOX{
				Level: -40, Hang: testHang, EchoTail: testTail,
				Request: func() { g.press(p) }, Release: func() { g.release(p) },
			})
		}
		test(g)
	})
}

func (g *voxGroup) press(p *party) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.requests[p]++; g.refuse || g.holder != nil && g.holder != p {
		p.Denied()
		return
	}
	g.grant(p)
}

func (g *voxGroup) grant(p *party) {
	g.holder = p
	path := switching.Path{From: p.leg, Group: testGroup, Record: true}
	for _, other := range []*party{g.a, g.b, g.plain} {
		if other != p {
			path.To = append(path.To, other.leg)
		}
	}
	g.Connect(path)
}

func (g *voxGroup) release(p *party) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.holder == p {
		g.holder = nil
		g.Disconnect(p.leg)
	}
}

// wantRequests lets everything finish first.
func (g *voxGroup) wantRequests(a, b int) {
	g.t.Helper()
	time.Sleep(time.Minute)
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.requests[g.a] != a || g.requests[g.b] != b || g.holder != nil {
		g.t.Errorf("%d and %d requests, want %d and %d; floor still held: %v", g.requests[g.a], g.requests[g.b], a, b, g.holder != nil)
	}
}

func (g *voxGroup) plainSays(pcm []int16) {
	g.press(g.plain)
	g.plain.say(pcm)
	g.release(g.plain)
}

func hiss(d time.Duration) []int16 { return sound.Noise(-55, d) }

func TestVOXDeliversWholeBursts(t *testing.T) {
	for name, pause := range map[string]func(*party, time.Duration){
		"noise":      func(p *party, d time.Duration) { p.say(hiss(d)) },
		"no packets": func(_ *party, d time.Duration) { time.Sleep(d) },
	} {
		t.Run(name, func(t *testing.T) {
			inVOXGroup(t, func(g *voxGroup) {
				pause(g.a, 3*time.Second)
				g.a.say(sound.Tone(900, -45, 40*ms), tone(440, 300*ms))
				pause(g.a, 400*ms)
				g.a.say(tone(500, 100*ms))
				pause(g.a, 3*time.Second)
				g.a.say(tone(700, 100*ms))
				pause(g.a, 3*time.Second)
				g.wantRequests(2, 0)
				for hz, want := range map[float64]time.Duration{900: 40 * ms, 440: 300 * ms, 500: 100 * ms, 700: 100 * ms} {
					g.plain.wantTone(hz, want)
				}
				if got := sound.Duration(len(g.plain.heard())); got > 2300*ms {
					t.Errorf("%v went out, which is more than speech and hang time", got)
				}
			})
		})
	}
}

func TestVOXIgnoresClicksAndNoise(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		for range 20 {
			g.a.say(hiss(75*ms), sound.Noise(-6, 25*ms))
		}
		g.wantRequests(0, 0)
		if !g.LastHeard(g.a.leg).IsZero() {
			t.Error("noise counted as a sign of the talker")
		}
	})
}

func TestVOXLoserHearsOneToneAndEveryWord(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, 2*time.Second), hiss(time.Second))
		g.b.say(hiss(500*ms), tone(700, 400*ms), hiss(200*ms), tone(700, 1100*ms), hiss(2*time.Second))
		g.wantRequests(1, 0)
		g.b.wantTone(440, 2*time.Second)
		g.b.wantTone(denyHz, 200*ms)
		g.plain.wantTone(700, 0)
		g.plain.wantTone(denyHz, 0)
		g.wantFaults("vox_unheard", 1)
	})
}

func TestVOXLoserWhoTalksOnGetsTheFloor(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, time.Second), hiss(time.Second))
		g.b.say(hiss(500*ms), tone(700, 500*ms), hiss(140*ms), tone(900, 2*time.Second))
		g.wantRequests(1, 1)
		g.plain.wantTone(700, 0)
		g.plain.wantTone(900, 2*time.Second)
	})
}

func TestVOXQuickReply(t *testing.T) {
	for _, c := range []struct{ after, length time.Duration }{
		{140 * ms, 2 * time.Second}, {400 * ms, time.Second}, {560 * ms, time.Second}, {200 * ms, 300 * ms},
	} {
		inVOXGroup(t, func(g *voxGroup) {
			go g.a.say(tone(440, time.Second), hiss(2*time.Second))
			g.b.say(hiss(time.Second+c.after), tone(700, c.length), hiss(2*time.Second))
			g.wantRequests(1, 1)
			g.a.wantTone(700, c.length)
			g.b.wantTone(denyHz, 0)
		})
	}
}

func TestVOXReplyInAPauseIsToldThatItWasLost(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.plainSays(append(sound.Silence(time.Second), tone(440, time.Second)...))
		g.b.say(hiss(400*ms), tone(700, 300*ms))
		g.wantRequests(0, 0)
		g.b.wantTone(denyHz, 200*ms)
	})
}

func TestVOXIgnoresEchoAndSquelch(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, time.Second), hiss(time.Second))
		echo := sound.Amplified(tone(440, time.Second), -15)
		g.b.say(hiss(240*ms), echo, hiss(460*ms), sound.Noise(-10, 180*ms), hiss(200*ms), tone(700, 200*ms))
		g.wantRequests(1, 1)
		g.b.wantTone(denyHz, 0)
		g.a.wantTone(700, 200*ms)
		g.a.wantTone(440, 0)
		if heard := g.a.heard(); sound.Level(heard) > -15 || len(heard) > sound.Samples(300*ms) {
			t.Errorf("the reply came with %v of audio", sound.Duration(len(heard)))
		}
	})
}

func TestVOXSquelchUnderTheNextTalkerDrawsNoTone(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		g.plainSays(tone(440, 500*ms))
		time.Sleep(100 * ms)
		go g.b.say(sound.Noise(-10, 180*ms))
		g.plainSays(tone(500, 500*ms))
		g.wantRequests(0, 0)
		g.b.wantTone(denyHz, 0)
	})
}

func TestVOXSpeechThatOutlastsTheTailIsWhole(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		g.plainSays(tone(440, 500*ms))
		g.b.say(hiss(60*ms), tone(700, 500*ms))
		g.wantRequests(0, 1)
		g.plain.wantTone(700, 500*ms)
	})
}

func TestVOXSimultaneousKeying(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, time.Second))
		g.b.say(tone(700, time.Second))
		time.Sleep(5 * time.Second)
		winner, loser, hz := g.a, g.b, 440.0
		if sound.ToneTime(g.plain.heard(), hz) == 0 {
			winner, loser, hz = g.b, g.a, 700
		}
		g.plain.wantTone(hz, time.Second)
		g.plain.wantTone(440+700-hz, 0)
		winner.wantTone(denyHz, 0)
		loser.wantTone(denyHz, 200*ms)
	})
}

func TestVOXRevokedTalkerMustFallSilent(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		g.a.say(tone(440, time.Second))
		g.release(g.a)
		g.a.say(tone(500, 60*ms)) // the signal may lag behind the path
		g.a.Revoked()
		go g.plainSays(tone(900, 300*ms))
		g.a.say(tone(500, 2*time.Second), hiss(300*ms), tone(500, time.Second), hiss(time.Second), tone(700, 200*ms))
		g.wantRequests(2, 0)
		g.a.wantTone(denyHz, 200*ms)
		g.plain.wantTone(500, 0)
		g.plain.wantTone(700, 200*ms)
	})
}

func TestVOXRefusedTalkerAsksOnce(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		g.refuse = true
		g.a.say(tone(440, 3*time.Second))
		g.wantRequests(1, 0)
		g.a.wantExactly(denyTone)
		g.a.wantBursts(1)
	})
}

func TestVOXPreemptedTalkerResumes(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		g.a.say(tone(440, time.Second))
		g.release(g.a)
		g.a.Denied()
		go g.plainSays(tone(900, time.Second))
		g.a.say(tone(500, time.Second), hiss(240*ms), tone(700, time.Second))
		g.wantRequests(2, 0)
		g.a.wantTone(denyHz, 200*ms)
		g.a.wantTone(900, time.Second)
		g.plain.wantTone(500, 0)
		g.plain.wantTone(700, time.Second)
	})
}

func TestVOXKeepsAFirstWordThatCouldHaveBeenAnEcho(t *testing.T) {
	inVOXGroup(t, func(g *voxGroup) {
		go g.a.say(tone(440, time.Second), hiss(time.Second))
		g.b.say(hiss(1100*ms), tone(700, 120*ms), hiss(200*ms), tone(900, time.Second))
		g.wantRequests(1, 1)
		g.a.wantTone(700, 120*ms)
		g.a.wantTone(900, time.Second)
	})
}
