// Package narrowband runs the designated node of a narrowband ad hoc network behind a modem.
// See docs/narrowband-protocol.md.
package narrowband

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/narrowband/modem"
	"github.com/crossline-dispatch/crossline/internal/narrowband/node"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/internal/port"
)

// Radio is a half-duplex radio that keeps 30 ms slots.
type Radio interface {
	// Receive waits for the end of the next slot. After modem.ErrBadLine it is called again.
	Receive() (slot uint32, heard wire.Reception, err error)
	// Transmit gives the burst for a coming slot, or nil to listen.
	Transmit(slot uint32, burst []byte) error
	// Close ends a call that is blocked.
	Close() error
}

// Config describes one network.
type Config struct {
	// Modem is tcp://HOST:PORT or serial:///dev/ttyUSB0?baud=115200.
	Modem string
	// Handsets are network numbers, in the order that every handset is programmed with.
	Handsets []uint32
	// Handle gets each event in order, outside any lock, so it may call the gateway.
	Handle func(Event)
	// Muted is optional, as in port.OpenShared.
	Muted func() bool
	// Faults is optional, and counts under Line.
	Faults *faults.Reporter
	Line   uint8
}

// Check says what is wrong with Modem or Handsets, if anything.
func (c Config) Check() error {
	_, err := c.modemAddress()
	return err
}

func (c Config) modemAddress() (port.Address, error) {
	at, err := port.Parse(c.Modem)
	if err != nil {
		return at, fmt.Errorf("modem %w", err)
	}
	return at, node.Roster(c.Handsets).Check()
}

// Gateway is the designated node. Its methods are safe for concurrent use, and only Run waits.
type Gateway struct {
	config Config
	open   func(context.Context) (Radio, error)
	events chan Event

	mu   sync.Mutex
	node *node.Node
	slot int64 // the node's number for the last slot that ended
}

// New returns a gateway that does nothing until Run.
func New(config Config) (*Gateway, error) {
	at, err := config.modemAddress()
	if err != nil {
		return nil, err
	}
	if config.Handle == nil {
		return nil, errors.New("a gateway needs a handler for its events")
	}
	if config.Faults == nil {
		config.Faults = faults.New("narrowband", nil, nil)
	}
	g := &Gateway{config: config, events: make(chan Event, maxEvents)}
	g.open = func(ctx context.Context) (Radio, error) {
		p, err := port.OpenShared(ctx, at, config.Muted)
		if err != nil {
			return nil, err
		}
		return modem.New(p), nil
	}
	g.node, err = node.New(node.Config{Roster: slices.Clone(config.Handsets), Seed: rand.Uint64(), Faults: config.Faults, Line: config.Line})
	return g, err
}

// Send queues a text for a handset, which sees from as its writer. Unless there is an error, a Result
// with this ref says Delivered or Failed, and Read may follow. The text outlasts a
// loss of the modem, and sending the same ref to the same handset while it waits does nothing.
func (g *Gateway) Send(ref uint64, from, to uint32, text string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.node.SendText(ref, from, to, text)
}

// Cancel gives up a text that still awaits its receipt. It has no Result.
func (g *Gateway) Cancel(ref uint64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.node.CancelText(ref)
}

// Conclude tells a handset what became of its Text: Delivered or Failed, and later perhaps Read.
func (g *Gateway) Conclude(ticket Ticket, outcome Outcome) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.node.Conclude(ticket, outcome)
}

// Topology returns the present picture of the network.
func (g *Gateway) Topology() Topology {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.node.Topology()
}
