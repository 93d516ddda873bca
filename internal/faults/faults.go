// Package faults gives every refusal and bad input a named reason in the log and a counter.
package faults

import (
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
)

// A flood of one fault must not fill the disk; the counter still sees every one.
const logInterval = time.Second

// Reporter counts and logs the faults of one part of the server.
type Reporter struct {
	log     *zap.Logger
	counter *prometheus.CounterVec

	mu    sync.Mutex
	kinds map[kind]*tally
}

type kind struct {
	line   uint8
	reason string
}

type tally struct {
	counter  prometheus.Counter
	unlogged int
	loggedAt time.Time
}

// New returns the reporter for a part, such as "lis". The log and the registry may be nil.
func New(part string, log *zap.Logger, metrics prometheus.Registerer) *Reporter {
	if log == nil {
		log = zap.NewNop()
	}
	counter := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name:        "crossline_faults_total",
		Help:        "Refusals, drops and bad input, by reason. Line 0 means that no line is known.",
		ConstLabels: prometheus.Labels{"part": part},
	}, []string{"line", "reason"})
	if metrics != nil {
		metrics.MustRegister(counter)
	}
	return &Reporter{log: log.Named(part), counter: counter, kinds: map[kind]*tally{}}
}

// Report records one fault. To keep the table bounded, the line is a configured one or 0, and the
// reason is a snake_case constant; whatever came from the peer belongs in the fields.
func (r *Reporter) Report(line uint8, reason string, fields ...zap.Field) {
	r.mu.Lock()
	t := r.kinds[kind{line, reason}]
	if t == nil {
		t = &tally{counter: r.counter.WithLabelValues(strconv.Itoa(int(line)), reason)}
		r.kinds[kind{line, reason}] = t
	}
	t.counter.Inc()
	now := time.Now()
	if now.Sub(t.loggedAt) < logInterval {
		t.unlogged++
		r.mu.Unlock()
		return
	}
	unlogged := t.unlogged
	t.unlogged, t.loggedAt = 0, now
	r.mu.Unlock()

	all := append([]zap.Field{zap.Uint8("line", line), zap.String("reason", reason)}, fields...)
	if unlogged > 0 {
		all = append(all, zap.Int("more_since_last_entry", unlogged))
	}
	r.log.Warn("fault", all...)
}
