package probe

import (
	"context"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// trial is an awkward but valid way to send every handshake reply. An LSSS that misses them gives up.
type trial struct {
	check  check
	what   string
	pieces [][]byte
}

func (p *probe) testAwkwardStreams(ctx context.Context) {
	reply := p.encode(wire.HandshakeReply{})
	unknown := []byte{0, 5, p.line, 0x7F, 1, 2, 3}
	p.runTrial(ctx, &trial{checkSplit, "replies in three pieces", [][]byte{reply[:1], reply[1:3], reply[3:]}})
	p.runTrial(ctx, &trial{checkUnknownType, "a frame of type 127 before each reply", [][]byte{unknown, reply}})
	if p.failed(checkUnknownType) {
		p.skip("this needs an LSSS that skips a frame of unknown type", checkRunTogether)
		return
	}
	// The reply goes second, since a reader that takes one frame from each read would find the first.
	p.runTrial(ctx, &trial{checkRunTogether, "a frame of type 127 and the reply in one write", [][]byte{slices.Concat(unknown, reply)}})
}

func (p *probe) runTrial(ctx context.Context, t *trial) {
	if !p.haveSession(ctx) {
		return
	}
	p.say("Sending %s.", t.what)
	s := p.session
	if time.Since(s.lastHandshake) >= p.onePeriod() {
		p.skip("the handshakes had stopped", t.check)
		return
	}
	s.trial = t
	switch p.awaitHandshakes(ctx, s, handshakesAsProof) {
	case met:
		p.pass(t.check, "the session outlasted %d handshakes, with %s", handshakesAsProof, t.what)
	case timedOut:
		p.sessionLost("its handshakes stopped")
		p.hangUp()
	}
	s.trial = nil
}
