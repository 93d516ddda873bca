package probe

import (
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

const (
	periodsOfSilence = 3 // D.3.1.5
	// An LSSS may count its periods from the last reply or from the first handshake without one, and
	// send another as the last period ends. So only the next shows that it is getting replies.
	handshakesAsProof = periodsOfSilence + 2
)

type session struct {
	services     wire.Services
	first        bool
	began, ended time.Time

	handshakes     int
	firstHandshake time.Time
	lastHandshake  time.Time // or the beginning
	tables         wire.Services
	radios         int // in its tables

	silent      bool   // handshakes go unanswered
	trial       *trial // handshakes are answered awkwardly
	receiptSent bool   // since the last handshake
}

func (s *session) live() bool { return s != nil && s.ended.IsZero() }

func (p *probe) beginSession() {
	now := time.Now()
	p.session = &session{services: p.offer, first: p.session == nil, began: now, lastHandshake: now}
	p.send(wire.InitResponse{Services: p.offer})
}

func (p *probe) endSession() {
	s := p.session
	if !s.live() {
		return
	}
	s.ended = time.Now()
	if gap := s.ended.Sub(s.lastHandshake); gap >= p.onePeriod() && !s.silent && s.trial == nil {
		p.fail(checkHandshake, nil, "no handshake for %v", rounded(gap))
	}
}

// sessionLost charges the LSSS's ending of a session to what the probe did last.
func (p *probe) sessionLost(how string) {
	switch s := p.session; {
	case !s.live(), s.silent:
	case s.trial != nil:
		p.fail(s.trial.check, slices.Concat(s.trial.pieces...), "%s, after %s", how, s.trial.what)
	case p.question != nil && p.question.kind == kindMonitorResponse:
		// It need know only one form of the request; testMonitorForms reports this.
	case s.receiptSent:
		p.fail(checkReceipt, nil, "%s after a receipt", how)
	default:
		p.fail(checkSessionKept, nil, "%s after %v", how, rounded(time.Since(s.began)))
	}
	p.endSession()
}

func (p *probe) onInit(f frame) {
	if p.decode(f, checkInit, f.bytes, "") != nil {
		p.pass(checkInit, "such a request")
	}
	switch s := p.session; {
	case p.withholding:
		p.inits = append(p.inits, f.at)
	case !s.live():
		p.beginSession()
	case s.silent || s.trial != nil:
		p.sessionLost("it sent an init request")
		p.beginSession()
	default:
		// One that soon may have crossed the response.
		if since := f.at.Sub(s.began); since > p.options.Tolerance {
			p.fail(checkInitStops, f.bytes, "an init request %v into the session", rounded(since))
		}
		p.send(wire.InitResponse{Services: s.services})
	}
}

func (p *probe) onHandshake(f frame) {
	p.decode(f, checkHandshake, f.bytes, "")
	s := p.session
	interval := f.at.Sub(s.lastHandshake)
	s.handshakes, s.lastHandshake = s.handshakes+1, f.at
	if s.silent {
		return
	}
	if s.handshakes == 1 {
		s.firstHandshake = f.at
	} else {
		p.judgeHandshakeInterval(f, interval)
	}
	if s.receiptSent {
		s.receiptSent = false
		p.pass(checkReceipt, "a handshake after the receipt")
	}
	if s.handshakes == handshakesAsProof {
		p.pass(checkSessionKept, "%d handshakes in one session", s.handshakes)
		p.pass(checkInitStops, "none in %d periods", s.handshakes-1)
		p.pass(checkOneSession, "one, from %s", p.peer)
	}
	if s.trial == nil {
		p.send(wire.HandshakeReply{})
	} else {
		p.write(s.trial.pieces...)
	}
}

func (p *probe) judgeHandshakeInterval(f frame, interval time.Duration) {
	if p.period == 0 {
		p.period = interval
	}
	if p.options.Period == 0 && (interval-p.period).Abs() > p.options.Tolerance {
		p.fail(checkHandshake, f.bytes, "an interval of %v, after one of %v", rounded(interval), rounded(p.period))
		return
	}
	p.judgePeriod(checkHandshake, interval)
}

func (p *probe) judgePeriod(c check, interval time.Duration) {
	expected, tolerance := p.options.Period, p.options.Tolerance
	switch {
	case expected != 0 && (interval-expected).Abs() > tolerance:
		p.fail(c, nil, "an interval of %v, and --period is %v", rounded(interval), expected)
	case expected == 0 && (interval < shortestPeriod-tolerance || interval > longestPeriod+tolerance):
		p.fail(c, nil, "an interval of %v, outside %v to %v", rounded(interval), shortestPeriod, longestPeriod)
	default:
		p.pass(c, "an interval of %v", rounded(interval))
	}
	if expected != 0 && expected < shortestPeriod {
		p.note(c, "--period is under the %v that the annex allows", shortestPeriod)
	}
}

func rounded(d time.Duration) time.Duration { return d.Round(10 * time.Millisecond) }
