// Package narrowband makes a narrowband ad hoc network a line. The gateway is the network's designated
// node, and its handsets are field terminals. docs/narrowband.md describes it.
package narrowband

import (
	"context"
	"fmt"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/switching"
)

// Config is what a [Gateway] needs.
type Config struct {
	Core *switching.Switch
	// Muted, if set, reports that another node of a cluster may be active. Nothing is sent meanwhile.
	Muted func() bool

	// Log and Metrics may be nil.
	Log     *zap.Logger
	Metrics prometheus.Registerer
}

// Gateway serves every narrowband line of a site.
type Gateway struct {
	core    *switching.Switch
	muted   func() bool
	faults  *faults.Reporter
	open    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	lines   map[switching.LineID]*line
}

// New returns a gateway with no lines. Follow it with [Gateway.Close].
func New(c Config) *Gateway {
	g := &Gateway{core: c.Core, muted: c.Muted, faults: faults.New("narrowband", c.Log, c.Metrics), lines: map[switching.LineID]*line{}}
	g.open, g.stop = context.WithCancel(context.Background())
	return g
}

// SetLines starts the narrowband lines that are new, which the core must know already, and gives the
// others their present deliver_to. Only one call may run at a time.
func (g *Gateway) SetLines(lines []config.Line) (err error) {
	for _, configured := range lines {
		switch l := g.lines[configured.ID]; {
		case configured.Kind != config.KindNarrowband:
		case l != nil:
			l.deliverTo.Store(uint32(configured.DeliverTo))
		default:
			if g.lines[configured.ID], err = g.startLine(configured); err != nil {
				return fmt.Errorf("line %d: %w", configured.ID, err)
			}
		}
	}
	return nil
}

// Close frees the modems.
func (g *Gateway) Close() {
	g.stop()
	g.running.Wait()
}
