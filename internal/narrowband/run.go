package narrowband

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/narrowband/modem"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	// Past maxEvents the radio waits for the handler, so that no event is lost.
	maxEvents   = 1024
	reopenDelay = time.Second
	// A longer gap in the modem's slot numbers is a restart, not lost lines.
	maxSlotGap = 200
)

// Run works the modem, and reopens it when it is lost, until the context ends. It returns once the
// handler has had every event. Call it once.
func (g *Gateway) Run(ctx context.Context) {
	var handler sync.WaitGroup
	handler.Go(func() {
		for event := range g.events {
			g.config.Handle(event)
		}
	})
	defer handler.Wait()
	defer close(g.events)

	for first, since := true, time.Now(); ; first = false {
		lastHeard, err := g.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		g.fault("modem_down", err)
		if first || !lastHeard.IsZero() {
			g.events <- Modem{Cause: err}
		}
		if !lastHeard.IsZero() {
			since = lastHeard
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(reopenDelay):
		}
		// With no slots from the modem, texts and paths age by the clock.
		slots := time.Since(since) / wire.Slot
		since = since.Add(slots * wire.Slot)
		g.advance(int64(slots), func() { g.node.Advance(g.slot + modem.Lead) })
	}
}

// serve returns the time of the modem's last good line, if there was one.
func (g *Gateway) serve(ctx context.Context) (lastHeard time.Time, err error) {
	radio, err := g.open(ctx)
	if err != nil {
		return lastHeard, err
	}
	defer radio.Close()
	defer context.AfterFunc(ctx, func() { radio.Close() })()
	for last := uint32(0); ; {
		slot, heard, err := radio.Receive()
		if errors.Is(err, modem.ErrBadLine) {
			g.fault("bad_modem_line", err)
			continue
		} else if err != nil {
			return lastHeard, fmt.Errorf("waiting for a slot: %w", err)
		}
		gap := slot - last
		slipped := lastHeard.IsZero() || gap == 0 || gap > maxSlotGap
		if lastHeard.IsZero() {
			g.events <- Modem{Up: true}
		} else if gap != 1 {
			g.fault("slots_missed", fmt.Errorf("slot %d follows slot %d", slot, last))
		}
		if last, lastHeard = slot, time.Now(); slipped {
			gap = 1
		}
		var burst []byte
		g.advance(int64(gap), func() {
			if slipped {
				g.node.Listen()
			}
			g.node.Receive(g.slot, heard)
			burst = g.node.Transmit(g.slot + modem.Lead)
		})
		if err := radio.Transmit(slot+modem.Lead, burst); err != nil {
			return lastHeard, fmt.Errorf("answering a slot: %w", err)
		}
	}
}

// advance moves the clock, works the node under the lock, and passes on its events outside it.
func (g *Gateway) advance(slots int64, work func()) {
	g.mu.Lock()
	g.slot += slots
	work()
	events := g.node.Events()
	g.mu.Unlock()
	for _, event := range events {
		g.events <- event
	}
}

func (g *Gateway) fault(reason string, err error) {
	g.config.Faults.Report(g.config.Line, reason, zap.Error(err))
}
