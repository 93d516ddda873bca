// Package probe plays the LIS to a vendor's LSSS, and reports what that gets right and wrong of
// DB37/T 4585-2023 Annex D.
//
// One goroutine runs the tests in turn. Whenever a test waits, that goroutine inspects every frame
// that arrives and keeps the session going, so nothing here needs a lock.
package probe

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

type probe struct {
	findings
	options   Options
	leftovers []string

	tasks    sync.WaitGroup
	finished chan struct{}
	accepted chan net.Conn
	arrivals chan arrival

	connected bool
	conn      net.Conn // nil between connections
	rival     *rival
	peer      string // the host that sent the first frame
	line      uint8  // of the first frame
	gone      bool   // there is no point in waiting for another session

	withholding bool        // init requests go unanswered
	inits       []time.Time // those that did
	offer       wire.Services
	session     *session      // the latest, which may be over
	period      time.Duration // the first interval between handshakes
	tablesSeen  wire.Services // in the first session

	question    *question
	pastTexts   []wire.SDS // whose replies may still come
	textsPaused bool       // by result 128
	monitoring  monitoring
}

// Run tests the LSSS that connects to the listener, which it closes. Without a connection the
// report is empty. If the context ends, Run undoes what it has done and reports what it has so far.
// The error is about the run; [Report.Err] is about the LSSS.
func Run(ctx context.Context, listener net.Listener, options Options) (Report, error) {
	if err := options.Validate(); err != nil {
		listener.Close()
		return Report{}, err
	}
	p := &probe{
		findings: newFindings(),
		options:  options,
		finished: make(chan struct{}),
		accepted: make(chan net.Conn),
		arrivals: make(chan arrival, maxWaitingFrames),
		offer:    wire.AllServices,
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	p.tasks.Go(func() { stop(p.accept(listener)) })
	p.say("Waiting up to %v for an LSSS to connect to %s.", options.Wait, listener.Addr())
	p.runTests(ctx)
	err := context.Cause(ctx)

	close(p.finished)
	listener.Close()
	p.dismissRival()
	p.hangUp()
	p.tasks.Wait()

	if err != nil {
		err = fmt.Errorf("the probe was interrupted: %w", err)
	}
	if !p.connected {
		return Report{}, errors.Join(err, fmt.Errorf("nothing connected to %s", listener.Addr()))
	}
	return Report{Verdicts: p.verdicts(), Leftovers: p.leftovers}, err
}

func (p *probe) runTests(ctx context.Context) {
	p.skipUnnamedEquipment()
	if !p.testOpening(ctx) {
		return
	}
	p.testFirstTables(ctx)
	givesUp := p.testGivingUp(ctx)
	p.testFreshTables(ctx)

	if expected := p.options.Line; expected != 0 && expected != p.line {
		p.skip("the equipment that the flags name is on another line", equipmentChecks...)
		p.observe(ctx)
	} else {
		p.testTexts(ctx)
		p.testRegrouping(ctx)
		p.observeWhileMonitoring(ctx)
	}

	if givesUp {
		p.testAwkwardStreams(ctx)
	} else {
		p.skip("this shows only in an LSSS that was seen to give up when it gets no replies", checkUnknownType, checkSplit, checkRunTogether)
	}
	p.testIndicator(ctx)
}

var equipmentChecks = slices.Concat(textChecks, regroupChecks, monitorChecks)

func (p *probe) skipUnnamedEquipment() {
	if p.options.Radio == 0 {
		p.skip("--radio would test this, by sending texts to that radio", textChecks...)
	}
	if p.options.Group == 0 {
		p.skip("--radio with --group would test this, by regrouping that radio", regroupChecks...)
	}
	if p.options.Console == 0 {
		p.skip("--console would test this, by monitoring that console", monitorChecks...)
	}
}

func (p *probe) observe(ctx context.Context) {
	if p.options.Observe == 0 || !p.haveSession(ctx) {
		return
	}
	p.say("Watching for %v. Now move a train, switch a radio on or off, make a call, and send a Chinese text to %d.", p.options.Observe, p.options.Desk)
	if p.monitoring == monitoringOn {
		p.say("Also load or select a group at console %d.", p.options.Console)
	}
	p.await(ctx, p.options.Observe, func() bool { return false })
}

func (p *probe) say(format string, args ...any) {
	fmt.Fprintf(p.options.Progress, format+"\n", args...)
}
