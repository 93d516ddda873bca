// Package netwatch is network management: it probes elements, takes performance figures, checks the
// server's own health, and raises and clears the alarms of all these.
package netwatch

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	judgeInterval    = 250 * time.Millisecond
	databaseInterval = 30 * time.Second
)

// Options are what is watched, and by what rules.
type Options struct {
	Alarms config.Alarms
	Clock  config.Clock
	Core   *switching.Switch
	DB     *sql.DB
	// Write makes a small change to the database, whose failure is an alarm.
	Write func(context.Context) error
	// CertificateEnd is zero if the server has no certificate.
	CertificateEnd time.Time
	// Metrics is read for loss and load, and gets the alarms and figures.
	Metrics *prometheus.Registry
}

// Watch is the network management of a running server.
type Watch struct {
	options Options
	life    context.Context
	end     context.CancelFunc
	working sync.WaitGroup

	// editing is held through a change of the elements, and so through its write. Nothing else waits for it.
	editing sync.Mutex

	mu          sync.Mutex
	elements    map[string]*element
	figures     map[string]*series // the server's own
	slowestCall *time.Duration     // to be set up since the last sample
	clock       clockReading
	databaseErr error
}

// Start loads the elements and begins to watch. Follow it with [Watch.Close].
func Start(ctx context.Context, options Options) (*Watch, error) {
	w := &Watch{options: options, elements: map[string]*element{}, figures: map[string]*series{}}
	for _, kind := range serverFigures {
		w.figures[kind.name] = &series{}
	}
	w.life, w.end = context.WithCancel(context.WithoutCancel(ctx))
	if err := w.load(ctx); err != nil {
		w.Close()
		return nil, fmt.Errorf("reading the network elements: %w", err)
	}
	options.Metrics.MustRegister(metrics{w})
	w.working.Go(w.timeCalls)
	w.every(min(judgeInterval, options.Alarms.Sample), newJudge(w).judge)
	w.every(options.Alarms.Sample, (&sampler{Watch: w}).sample)
	w.every(databaseInterval, w.checkDatabase)
	if len(options.Clock.NTPServers) > 0 {
		w.working.Go(func() {
			w.askClock()
			repeat(w.life, options.Clock.Poll, w.askClock)
		})
	}
	return w, nil
}

// Close stops watching, and leaves the alarms as they are.
func (w *Watch) Close() {
	w.editing.Lock()
	w.end()
	w.editing.Unlock()
	w.working.Wait()
}

func (w *Watch) every(interval time.Duration, work func()) {
	w.working.Go(func() { repeat(w.life, interval, work) })
}

func repeat(ctx context.Context, interval time.Duration, work func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			work()
		}
	}
}

func (w *Watch) checkDatabase() {
	err := w.options.Write(w.life)
	w.mu.Lock()
	defer w.mu.Unlock()
	// The judge sees an outage by itself, and so its end at once.
	if w.life.Err() == nil && switching.ReasonOf(err) != database.Unavailable {
		w.databaseErr = err
	}
}

func refuse(reason switching.Reason, format string, args ...any) error {
	return &switching.Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}
