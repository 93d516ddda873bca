package probe

import (
	"context"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// testOpening leaves the first init request unanswered, and reports whether a session followed.
func (p *probe) testOpening(ctx context.Context) bool {
	p.withholding = true
	requested := func() bool { return len(p.inits) > 0 || p.gone }
	result := p.await(ctx, p.options.Wait, requested)
	if result == timedOut && p.connected {
		// It may have connected at the last moment.
		if result = p.await(ctx, p.onePeriod(), requested); result == timedOut {
			p.fail(checkInit, nil, "a connection, but no init request")
		}
	}
	if result != met || p.gone {
		return false
	}
	p.say("Leaving the first init request unanswered.")
	switch p.await(ctx, p.onePeriod(), func() bool { return len(p.inits) > 1 }) {
	case met:
		p.judgePeriod(checkInitRepeated, p.inits[1].Sub(p.inits[0]))
	case timedOut:
		p.fail(checkInitRepeated, nil, "no second request in %v", p.onePeriod())
	default:
		return false
	}
	p.pass(checkInitFirst, "only init requests")
	p.withholding = false
	if p.conn != nil {
		p.beginSession()
	}
	return p.haveSession(ctx)
}

// testGivingUp stops answering handshakes, and leaves the LSSS in a new session if it comes back.
// It reports whether the LSSS gave up soon enough for a lasting session to prove that replies are read.
func (p *probe) testGivingUp(ctx context.Context) bool {
	if !p.haveSession(ctx) {
		return false
	}
	s := p.session
	p.say("Timing the handshakes.")
	// The silence must start at a reply, in a session that is known to last.
	result := p.awaitHandshakes(ctx, s, max(1, handshakesAsProof-s.handshakes))
	if result == interrupted {
		return false
	}
	if result != met || !s.live() || p.failed(checkInitStops) {
		p.skip("this needs a steady session, with handshakes and no init requests", checkGiveUp, checkRestart)
		p.testReconnection(ctx)
		return false
	}

	p.say("Leaving handshakes unanswered.")
	s.silent = true
	answered, lastReply := s.handshakes, s.lastHandshake
	period := lastReply.Sub(s.firstHandshake) / time.Duration(answered-1)
	// One that gives up but keeps its connection shows it only with its next init request.
	result = p.awaitIn(ctx, s, handshakesAsProof*period+p.options.Wait, func() bool { return s.handshakes-answered >= handshakesAsProof })
	if result == interrupted {
		return false
	}
	if result != sessionEnded {
		p.fail(checkGiveUp, nil, "still in the session after %v and %d unanswered handshakes", rounded(time.Since(lastReply)), s.handshakes-answered)
		p.skip("it did not give up", checkRestart)
		p.testReconnection(ctx)
		return false
	}
	lasted, unanswered := s.ended.Sub(lastReply), s.handshakes-answered
	patient := lasted >= periodsOfSilence*period-p.options.Tolerance && unanswered >= periodsOfSilence-1
	p.judge(checkGiveUp, patient, nil, "it gave up %v after the last reply, with %d handshakes unanswered", rounded(lasted), unanswered)
	p.expectNewSession(ctx, checkRestart)
	return true
}

func (p *probe) testReconnection(ctx context.Context) {
	if p.haveSession(ctx) {
		p.say("Closing the connection.")
		p.hangUp()
		p.expectNewSession(ctx, checkReconnect)
	}
}

func (p *probe) expectNewSession(ctx context.Context, c check) {
	ended := time.Now()
	if p.haveSession(ctx) {
		p.pass(c, "an init request after %v", rounded(time.Since(ended)))
	} else if p.gone {
		p.fail(c, nil, "no init request in %v", p.options.Wait)
	}
}

// testIndicator leaves one service on, of which a line sends nothing unasked. Unlike an indicator
// of 0, that also catches an LSSS that numbers the bits from the other end, or takes any bit for all.
func (p *probe) testIndicator(ctx context.Context) {
	if !p.haveSession(ctx) {
		return
	}
	p.offer = wire.ServiceRegroup
	p.testReconnection(ctx)
	if !p.haveSession(ctx) {
		return
	}
	p.say("Watching a session in which only regrouping is switched on.")
	switch result := p.awaitHandshakes(ctx, p.session, 3); {
	case result == interrupted:
	case result == sessionEnded:
		p.skip("the session with services switched off did not last", checkIndicator)
	case p.tablesSeen == 0:
		p.skip("it sent no tables even with their services on", checkIndicator)
	default:
		p.pass(checkIndicator, "tables with the indicator %04x, and only session messages with %04x", uint16(wire.AllServices), uint16(p.offer))
	}
}
