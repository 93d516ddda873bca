package trunk

import (
	"fmt"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func (r *rig) expectLink(line int, up bool) {
	r.Helper()
	testenv.Eventually(r, fmt.Sprint("line ", line, " has up=", up), func() bool {
		return r.core.Snapshot(switching.LineTopic).Lines[line-1].Links[0].Up == up
	})
}

func TestKeepAlive(t *testing.T) {
	overBoth(t, func(r *rig) {
		far := r.peers[2]
		r.expectLink(1, true) // it has no keep-alive
		far.Next("OPTIONS")
		r.expectLink(2, false)
		far.Reply(far.Next("OPTIONS"), 404, "") // any response is life
		r.expectLink(2, true)
		r.expectLink(2, false)
		r.expectFault("link_down")
		far.Dialog("x", "").Do("OPTIONS", "200", "") // and so is any request
		r.expectLink(2, true)
	}, func(s *site) {
		s.trunk(2).KeepAlive, s.timing.retry, s.timing.response = time.Second, 200*time.Millisecond, time.Second
	})
}

func TestDownLineIsStillCalledAndThenLeftInPeace(t *testing.T) {
	t.Parallel()
	r := newRig(t, "tcp", func(s *site) { s.trunk(2).KeepAlive = time.Hour })
	r.peers[2].Next("OPTIONS")
	caller, callee := r.connect()
	r.expectLink(2, true)
	caller.say(toneA, syllable)
	callee.hears(toneA)
	callee.sip.Quiet()
}

func TestStandingLegIsDialledWhenTheLinkComesUp(t *testing.T) {
	r := overUDP(t, func(s *site) { s.trunk(2).KeepAlive = time.Hour })
	r.core.SetDirectory(switching.Directory{Groups: map[switching.Number]switching.Group{800: {Lines: []switching.LineID{2}, Ready: true}}})
	r.peers[2].Reply(r.peers[2].Next("OPTIONS"), 200, "")
	r.expectText(r.party(2).accept().Text, "INVITE sip:800@", "From: <sip:901@", "X-Crossline-Standing: yes")
}
