package probe

import (
	"context"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

var monitorChecks = []check{checkMonitorStart, checkMonitorResponse, checkMonitorCause, checkMonitorUpdate, checkMonitorStop, checkMonitorEnded}

// monitoring is what the LSSS has last said about it.
type monitoring int

const (
	monitoringUnknown monitoring = iota
	monitoringOn
	monitoringStopped
)

// observeWhileMonitoring tries both forms of table D.27, and then observes with one that works.
func (p *probe) observeWhileMonitoring(ctx context.Context) {
	if p.options.Console != 0 {
		if request, ok := p.testMonitorForms(ctx); ok && p.haveSession(ctx) {
			s := p.session
			q, _ := p.startMonitoring(ctx, request)
			defer p.stopMonitoring(ctx, s, q)
			if p.monitoring != monitoringOn && ctx.Err() == nil {
				p.note(checkMonitorStart, "the request was not granted a second time")
			}
		}
	}
	p.observe(ctx)
}

// testMonitorForms returns a request that the LSSS grants, if there is one.
func (p *probe) testMonitorForms(ctx context.Context) (granted wire.MonitorRequest, ok bool) {
	var understood, unreadable bool
	var stray []byte
	for _, form := range []struct {
		name      string
		noSubtype bool
	}{{"the 8-byte form as printed", true}, {"the 9-byte form with subtype 01", false}} {
		if !p.haveSession(ctx) {
			return granted, false
		}
		p.say("Asking to monitor console %d in %s, and stopping again.", p.options.Console, form.name)
		s := p.session
		request := wire.MonitorRequest{Monitor: p.options.Desk, Monitored: p.options.Console, NoSubtype: form.noSubtype}
		q, result := p.startMonitoring(ctx, request)
		switch {
		case result == interrupted:
		case result == sessionEnded:
			p.note(checkMonitorStart, "%s: the session ended", form.name)
		case result == timedOut && q.stray != nil:
			stray = q.stray.bytes
			p.note(checkMonitorStart, "%s: answered for %s", form.name, describe(q.stray.message))
		case result == timedOut:
			p.note(checkMonitorStart, "%s: no answer in %v", form.name, p.options.AnswerWait)
		case q.answer.message == nil:
			unreadable = true
			p.note(checkMonitorStart, "%s: answered", form.name)
		case q.answer.message.(wire.MonitorResponse).OK:
			understood, granted, ok = true, request, true
			p.note(checkMonitorStart, "%s: granted", form.name)
		default:
			understood = true
			p.note(checkMonitorStart, "%s: refused", form.name)
		}
		p.stopMonitoring(ctx, s, q)
	}
	switch {
	case understood:
		p.pass(checkMonitorStart, "a matching response")
	case ctx.Err() != nil:
		return granted, false
	case unreadable:
		p.skip("the answer could not be read", checkMonitorStart)
	default:
		p.fail(checkMonitorStart, stray, "no matching response to either form")
	}
	if granted.NoSubtype {
		p.note(checkMonitorStart, "set short_monitor_request for this line in the site file")
	}
	if !ok {
		p.skip("monitoring did not start", monitorChecks...)
	}
	return granted, ok
}

func (p *probe) startMonitoring(ctx context.Context, request wire.MonitorRequest) (*question, outcome) {
	p.monitoring = monitoringUnknown
	q, result := p.ask(ctx, request, kindMonitorResponse, func(m wire.Message) bool {
		response := m.(wire.MonitorResponse)
		return response.Monitor == request.Monitor && response.Monitored == request.Monitored
	})
	if result == met && q.answer.message != nil && q.answer.message.(wire.MonitorResponse).OK {
		p.monitoring = monitoringOn
	}
	return q, result
}

// stopMonitoring undoes the request that was made in a session, even after an interruption. Only
// the stopping of what is known to be running is judged.
func (p *probe) stopMonitoring(ctx context.Context, s *session, start *question) {
	ctx = context.WithoutCancel(ctx)
	if start.stray != nil {
		// An LSSS that misread the request may have started something else.
		if response := start.stray.message.(wire.MonitorResponse); response.OK {
			p.askToStop(ctx, wire.MonitorStop{Monitor: response.Monitor, Monitored: response.Monitored})
		}
	}
	if start.answer != nil {
		if response, readable := start.answer.message.(wire.MonitorResponse); readable && !response.OK {
			return
		}
	}
	running := p.monitoring == monitoringOn
	q, result := p.askToStop(ctx, wire.MonitorStop{Monitor: p.options.Desk, Monitored: p.options.Console})
	p.monitoring = monitoringUnknown
	// Monitoring ends with its session, so a later one owes no answer.
	if !running || !s.live() {
		p.skip("monitoring had ended, or was not known to have started", checkMonitorStop)
		return
	}
	if stopped, ok := p.answered(checkMonitorStop, q, result).(wire.MonitorStop); ok {
		p.monitoring = monitoringStopped
		p.pass(checkMonitorStop, "%s", describe(stopped))
		p.note(checkMonitorStop, "the response has subtype %02x", q.answer.body()[0])
		return
	}
	if leftover := fmt.Sprintf("console %d may still be monitored", p.options.Console); !slices.Contains(p.leftovers, leftover) {
		p.leftovers = append(p.leftovers, leftover)
		p.note(checkMonitorStop, "%s", leftover)
	}
}

func (p *probe) askToStop(ctx context.Context, request wire.MonitorStop) (q *question, result outcome) {
	result = sessionEnded
	for attempt := 0; attempt < undoAttempts && result == sessionEnded && p.haveSession(ctx); attempt++ {
		q, result = p.ask(ctx, request, kindMonitorStopped, func(m wire.Message) bool {
			stopped := m.(wire.MonitorStop)
			return stopped.Monitor == request.Monitor && stopped.Monitored == request.Monitored
		})
	}
	return q, result
}

func (p *probe) onMonitorResponse(f frame, response wire.MonitorResponse) {
	if response.OK {
		p.pass(checkMonitorResponse, "granted, with %d groups", len(response.Groups))
		return
	}
	p.judge(checkMonitorResponse, len(response.Groups) == 0, f.bytes, "refused, with %d groups", len(response.Groups))
	listed := response.Cause == wire.CauseConsoleSilent || response.Cause == wire.CauseInternalFailure
	p.judge(checkMonitorCause, listed, f.bytes, "cause %d (%v)", response.Cause, response.Cause)
}

func (p *probe) onMonitorUpdate(f frame, update wire.MonitorUpdate) {
	switch p.monitoring {
	case monitoringOn:
		p.judge(checkMonitorUpdate, update.Monitor == p.options.Desk, f.bytes, "for console %d: group %d, %v", update.Monitor, update.Group, update.State)
	case monitoringStopped:
		p.fail(checkMonitorStop, f.bytes, "an update after the stop was answered")
	}
}
