package accept

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	// The tests mostly wait for speech, so more run at once than there are cores.
	sideBySide        = 8
	simulatedPatience = 10 * time.Second
)

// simulation holds what this package's own tests change.
type simulation struct {
	patience, limit time.Duration
	log             *zap.Logger
	sabotage        func(*blueprint)
}

// Simulate runs some clauses' tests, or all, against simulated lines on 127.0.0.1. Each has a fresh
// server, so that none can disturb another. The log is the servers'.
func Simulate(ctx context.Context, clauses []string, log *zap.Logger) (Report, error) {
	return simulation{simulatedPatience, setUpLimit, log, func(*blueprint) {}}.run(ctx, clauses)
}

func (s simulation) run(ctx context.Context, clauses []string) (Report, error) {
	chosen, err := choose(clauses)
	if err != nil {
		return Report{}, err
	}
	report := newReport(chosen)
	report.Simulated = true
	var running sync.WaitGroup
	places := make(chan struct{}, sideBySide)
	for i, test := range chosen {
		if test.timed() {
			running.Wait()
		}
		places <- struct{}{}
		running.Go(func() {
			defer func() { <-places }()
			report.Results[i] = s.runOnOwnSite(ctx, test)
		})
	}
	running.Wait()
	report.Ended = time.Now()
	return report, nil
}

func (s simulation) runOnOwnSite(ctx context.Context, test test) Result {
	result := test.notRun()
	err := attempt(func() {
		check(ctx.Err())
		design := newBlueprint()
		s.sabotage(design)
		site := &site{}
		defer site.close()
		site.start(ctx, design, s.patience, s.log.With(zap.String("clause", test.clause)))
		session := &session{Plan: simulatedPlan, field: site.radios, login: site.login, patience: s.patience, limit: s.limit}
		check(session.open(ctx))
		defer session.close()
		result = session.run(ctx, test)
	})
	if err != nil && ctx.Err() == nil {
		result.Outcome, result.Problem = Failed, "the simulated site did not start: "+explain(err)
	}
	return result
}
