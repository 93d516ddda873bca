package probe

import (
	"context"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// outcome says how a wait ended. Only timedOut shows that something did not come.
type outcome int

const (
	met outcome = iota
	timedOut
	sessionEnded
	interrupted
)

// await serves the peer until the condition holds.
func (p *probe) await(ctx context.Context, limit time.Duration, holds func() bool) outcome {
	timeout := time.After(limit)
	for !holds() {
		var decide <-chan time.Time
		if p.rival != nil {
			decide = p.rival.decide
		}
		select {
		case conn := <-p.accepted:
			p.admit(conn)
		case a := <-p.arrivals:
			p.receive(a)
		case <-decide:
			p.judgeRival()
		case <-timeout:
			return timedOut
		case <-ctx.Done():
			return interrupted
		}
	}
	return met
}

func (p *probe) awaitIn(ctx context.Context, s *session, limit time.Duration, holds func() bool) outcome {
	result := p.await(ctx, limit, func() bool { return holds() || !s.live() })
	if result == met && !holds() {
		return sessionEnded
	}
	return result
}

func (p *probe) awaitHandshakes(ctx context.Context, s *session, count int) outcome {
	for range count {
		before := s.handshakes
		if result := p.awaitIn(ctx, s, p.onePeriod(), func() bool { return s.handshakes > before }); result != met {
			return result
		}
	}
	return met
}

// onePeriod is long enough for any period that the annex allows, whichever was expected.
func (p *probe) onePeriod() time.Duration { return longestPeriod + p.options.Tolerance }

// haveSession waits for a session if there is none.
func (p *probe) haveSession(ctx context.Context) bool {
	if ctx.Err() != nil || p.gone {
		return false
	}
	if p.await(ctx, p.options.Wait, func() bool { return p.session.live() }) == timedOut {
		p.say("The LSSS has not come back in %v.", p.options.Wait)
		p.gone = true
	}
	return p.session.live()
}

// question is a request that awaits its answer.
type question struct {
	kind    kind
	matches func(wire.Message) bool

	answer *frame // one that matches, or that cannot be read and has been failed for it
	stray  *frame // the latest of the right kind that does not match
}

func (q *question) offer(f frame) {
	switch {
	case q == nil || q.answer != nil || f.kind() != q.kind:
	case f.message == nil || q.matches(f.message):
		q.answer = &f
	default:
		q.stray = &f
	}
}

// ask needs a session.
func (p *probe) ask(ctx context.Context, request wire.Message, answer kind, matches func(wire.Message) bool) (*question, outcome) {
	s, q := p.session, &question{kind: answer, matches: matches}
	p.question = q
	defer func() { p.question = nil }()
	p.send(request)
	return q, p.awaitIn(ctx, s, p.options.AnswerWait, func() bool { return q.answer != nil })
}

// answered returns the answer if there is one that can be read, and otherwise records why there is none.
func (p *probe) answered(c check, q *question, result outcome) wire.Message {
	switch {
	case result == sessionEnded:
		p.skip("the session ended before an answer came", c)
	case result == timedOut && q.stray != nil:
		p.fail(c, q.stray.bytes, "no matching answer, but %s", describe(q.stray.message))
	case result == timedOut:
		p.fail(c, nil, "no answer in %v", p.options.AnswerWait)
	case result == met && q.answer.message == nil:
		p.skip("the answer could not be read", c)
	case result == met:
		return q.answer.message
	}
	return nil
}
