// Package mesh makes a broadband ad hoc mesh a line: its field terminals get network numbers, and their
// presence, positions, texts, emergencies and calls reach the switching core. docs/mesh.md describes it.
package mesh

import (
	"context"
	"fmt"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// Config is what a [Gateway] needs.
type Config struct {
	Core    *switching.Switch
	Relay   *media.Relay
	Journal *journal.Journal
	// Groups returns the talkgroups that are on a line, which are those that its terminals may join.
	Groups func(switching.LineID) []switching.Number
	// Muted, if set, reports that another node of a cluster may be active. Nothing is sent meanwhile.
	Muted func() bool

	// Log and Metrics may be nil.
	Log     *zap.Logger
	Metrics prometheus.Registerer
}

// Gateway serves every mesh line of a site. It is safe for concurrent use.
type Gateway struct {
	config  Config
	faults  *faults.Reporter
	open    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	mu    sync.Mutex
	lines map[switching.LineID]*line
}

// New returns a gateway with no lines. Follow it with [Gateway.Close].
func New(c Config) *Gateway {
	g := &Gateway{config: c, faults: faults.New("mesh", c.Log, c.Metrics), lines: map[switching.LineID]*line{}}
	g.open, g.stop = context.WithCancel(context.Background())
	return g
}

// SetLines starts the mesh lines that are new, which the core must know already, and gives the others their
// present terminals. When it returns, a terminal that was removed or given another key is shut out.
func (g *Gateway) SetLines(lines []config.Line) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	// Revoking comes first, so that a new line which cannot start does not prevent it.
	for _, configured := range lines {
		if l := g.lines[configured.ID]; l != nil {
			l.await(func() { l.setTerminals(configured) })
		}
	}
	for _, configured := range lines {
		if configured.Kind != config.KindMesh || g.lines[configured.ID] != nil {
			continue
		}
		l, err := g.startLine(configured)
		if err != nil {
			return fmt.Errorf("line %d: %w", configured.ID, err)
		}
		g.lines[configured.ID] = l
	}
	return nil
}

// Close frees the lines' ports. Texts that wait for a terminal are sent after the next start.
func (g *Gateway) Close() {
	g.stop()
	g.running.Wait()
}
