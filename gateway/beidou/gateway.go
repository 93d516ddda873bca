// Package beidou makes BeiDou short messages a line: rescue teams' cards get network numbers, and their
// texts, positions, emergencies and tasks reach the switching core. docs/beidou.md describes it.
package beidou

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/switching"
)

// Config is what a [Gateway] needs.
type Config struct {
	Core    *switching.Switch
	Journal *journal.Journal
	Zone    *time.Location // of times in words for people
	// Muted, if set, reports that another node of a cluster may be active. Nothing is sent meanwhile.
	Muted func() bool

	// Log and Metrics may be nil.
	Log     *zap.Logger
	Metrics prometheus.Registerer
}

// Gateway serves every BeiDou line of a site. It is safe for concurrent use.
type Gateway struct {
	config  Config
	faults  *faults.Reporter
	open    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	// ordering is held from an order's check until the core has it, so that no result can overtake it
	// and no task number is given twice.
	ordering sync.Mutex

	mu     sync.Mutex
	lines  map[switching.LineID]*line
	loaded map[switching.LineID]*line // read from the database, whether or not they have started
}

// New returns a gateway with no lines. Follow it with [Gateway.Close].
func New(c Config) *Gateway {
	g := &Gateway{config: c, faults: faults.New("beidou", c.Log, c.Metrics), lines: map[switching.LineID]*line{}, loaded: map[switching.LineID]*line{}}
	g.open, g.stop = context.WithCancel(context.Background())
	return g
}

// Prepare reads the stored queues of the lines that are new, and starts nothing. If it succeeds, a
// [Gateway.SetLines] with the same lines cannot fail for want of the database.
func (g *Gateway) Prepare(lines []config.Line) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	clear(g.loaded)
	return g.load(lines)
}

func (g *Gateway) load(lines []config.Line) error {
	for _, configured := range lines {
		if configured.Kind == config.KindBeiDou && g.lines[configured.ID] == nil && g.loaded[configured.ID] == nil {
			l, err := g.loadLine(configured)
			if err != nil {
				return fmt.Errorf("line %d: %w", configured.ID, err)
			}
			g.loaded[configured.ID] = l
		}
	}
	return nil
}

// SetLines starts the BeiDou lines that are new, which the core must know already, and gives the others
// their present cards.
func (g *Gateway) SetLines(lines []config.Line) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.load(lines); err != nil {
		return err
	}
	for _, configured := range lines {
		if l := g.lines[configured.ID]; l != nil {
			l.setCards(configured)
		} else if l := g.loaded[configured.ID]; l != nil {
			if err := l.start(configured); err != nil {
				return fmt.Errorf("line %d: %w", configured.ID, err)
			}
			g.lines[configured.ID] = l
		}
	}
	return nil
}

// Close frees the terminals. What is queued is sent after the next start.
func (g *Gateway) Close() {
	g.stop()
	g.running.Wait()
}

func (g *Gateway) allLines() []*line {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.SortedFunc(maps.Values(g.lines), func(a, b *line) int { return int(a.id) - int(b.id) })
}

func (g *Gateway) line(id switching.LineID) (*line, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if l := g.lines[id]; l != nil {
		return l, nil
	}
	return nil, refuse(switching.NotFound, "the site has no BeiDou line %d", id)
}

func refuse(reason switching.Reason, format string, args ...any) error {
	return &switching.Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}
