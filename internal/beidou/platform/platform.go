// Package platform is the platform's side of BeiDou short messages: the terminals, the queue, and
// the procedures of clause 7.3.
//
// The queue and the procedures are a state machine that is given the time and does no I/O. Platform
// puts a lock round it, and Run connects it to the ports, the clock and the callbacks.
package platform

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/port"
)

// Options describe one BeiDou line.
type Options struct {
	Terminals []string // as port.Parse reads them
	Settings  Settings
	Store     Store
	// Listed says whether a card is known. It is called outside the platform's lock.
	Listed func(card uint32) bool
	// Muted is optional, as in port.OpenShared.
	Muted func() bool

	// The callbacks are optional. Run makes them one at a time and outside the lock, so they may call
	// the Platform. A slow one delays the others, but neither sending nor reading the ports.

	// Receive takes each new message. It returns nil to accept it, the result of Refuse to refuse it,
	// and any other error to leave it unacknowledged, so that the sender's next try is new again.
	Receive func(Inbound) error
	// ItemChanged gives an item's latest state; states passed through meanwhile may be skipped.
	// A change that had not been given before a restart is given after it.
	ItemChanged func(Item)
	// TerminalChanged is first called once the terminal is known to work or not to.
	TerminalChanged func(Terminal)
	// HeartbeatChanged is called when a peer's HeartbeatMissed changes, and at the start if it is set.
	HeartbeatChanged func(Peer)

	Line   uint8            // labels the faults
	Faults *faults.Reporter // optional; lines may share one
}

// Platform is one BeiDou line. Its methods never wait and make no callbacks.
type Platform struct {
	options   Options
	addresses []port.Address
	wake      chan struct{} // the machine may have something to send
	news      chan struct{} // it may have something to tell

	mu      sync.Mutex
	machine *machine
}

// New checks the options and loads what the store holds.
func New(ctx context.Context, o Options) (*Platform, error) {
	if len(o.Terminals) == 0 || o.Store == nil || o.Listed == nil {
		return nil, errors.New("a BeiDou line needs a terminal, a store and a list of cards")
	}
	var err error
	if o.Settings, err = o.Settings.completed(); err != nil {
		return nil, err
	}
	if o.Faults == nil {
		o.Faults = faults.New("beidou", nil, nil)
	}
	p := &Platform{options: o, wake: make(chan struct{}, 1), news: make(chan struct{}, 1)}
	for _, text := range o.Terminals {
		a, err := port.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("terminal %w", err)
		}
		if slices.Contains(p.addresses, a) {
			return nil, fmt.Errorf("terminal %q is given twice", text)
		}
		p.addresses = append(p.addresses, a)
	}
	records, err := o.Store.Load(ctx)
	if err != nil {
		return nil, fmt.Errorf("loading the BeiDou queue: %w", err)
	}
	p.machine = newMachine(o.Settings, o.Terminals, o.Store.Put, p.fault)
	p.machine.restore(time.Now(), records)
	return p, nil
}

func (p *Platform) fault(reason string, fields ...zap.Field) {
	p.options.Faults.Report(p.options.Line, reason, fields...)
}

// locked gives the machine the time, and runs f on it.
func (p *Platform) locked(f func(*machine)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.machine.now = time.Now()
	f(p.machine)
}

// change is locked for an f that may leave something to send or to tell.
func (p *Platform) change(f func(*machine)) {
	p.locked(f)
	nudge(p.wake)
	nudge(p.news)
}

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Send queues a message or a file. A TaskMessage that is too long for the card is split. Otherwise
// the error is a *wire.TooLongError, ErrQueueFull, or names what is wrong with the request.
func (p *Platform) Send(r Request) (queued Item, err error) {
	p.change(func(m *machine) {
		var it *item
		if it, err = m.send(r); err == nil {
			queued = m.views([]*item{it})[0]
		}
	})
	return queued, err
}

// Cancel stops an item from being sent or tried again. What was transmitted may still arrive.
func (p *Platform) Cancel(id uint64) (err error) {
	p.change(func(m *machine) { err = m.cancel(id) })
	return err
}

// Outbox returns the unfinished and the lately finished items, oldest first.
func (p *Platform) Outbox() (items []Item) {
	p.locked(func(m *machine) { items = m.views(m.items) })
	return items
}

// Terminals returns the terminals in the order of the options.
func (p *Platform) Terminals() (all []Terminal) {
	p.locked(func(m *machine) {
		for _, t := range m.terminals {
			all = append(all, m.status(t))
		}
	})
	return all
}

// Peers returns the listed cards that have been heard, by card.
func (p *Platform) Peers() (all []Peer) {
	p.locked(func(m *machine) {
		for _, peer := range m.peers {
			all = append(all, peer.Peer)
		}
	})
	slices.SortFunc(all, func(a, b Peer) int { return int(a.Card) - int(b.Card) })
	return slices.DeleteFunc(all, func(peer Peer) bool { return !p.options.Listed(peer.Card) })
}

// Limit returns the size in bytes of the longest frame that can be sent at present.
func (p *Platform) Limit() (limit int) {
	p.locked(func(m *machine) { limit = m.limit() })
	return limit
}
