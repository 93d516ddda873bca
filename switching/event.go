package switching

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// Cursor is a place in the event stream. The epoch differs for each core, so that a restart is never
// mistaken for a gap.
type Cursor struct{ Epoch, Sequence uint64 }

// Event is one entry of the stream. Readers share it, and must not modify it.
type Event struct {
	Cursor Cursor
	Time   time.Time
	Change Change
}

// Change is the whole new state of one thing: a [LineStatus], [TrainChange], [RadioChange], [Call],
// [Message], [Activity], [DeskStatus], [Incident], [Emergency], [Patch], [DynamicGroup], [Regrouping],
// [MonitorList], [ConsoleWatch], [GroupHearing], [Alarm], [Terminal], [FieldTopology], [FieldMessage]
// or [Task]. The set may grow.
type Change interface {
	// rows is its rough size, by which the stream's memory is bounded.
	rows() int
}

func (LineStatus) rows() int      { return 1 }
func (c TrainChange) rows() int   { return 1 + len(c.Trains) }
func (c RadioChange) rows() int   { return 1 + len(c)/4 }
func (c Call) rows() int          { return 2 + len(c.Parties)/4 }
func (m Message) rows() int       { return 2 + len(m.Deliveries)/2 + len(m.Text)/256 }
func (Activity) rows() int        { return 1 }
func (DeskStatus) rows() int      { return 1 }
func (Alarm) rows() int           { return 2 }
func (Incident) rows() int        { return 2 }
func (Emergency) rows() int       { return 2 }
func (Patch) rows() int           { return 2 }
func (g DynamicGroup) rows() int  { return 2 + len(g.Radios)/32 }
func (l MonitorList) rows() int   { return 1 + len(l.Groups)/32 }
func (h GroupHearing) rows() int  { return 1 + len(h.Missing)/4 }
func (Regrouping) rows() int      { return 1 }
func (w ConsoleWatch) rows() int  { return 1 + len(w.Groups)/16 }
func (t Terminal) rows() int      { return 1 + len(t.Track)/4 }
func (t FieldTopology) rows() int { return 1 + (len(t.Nodes)+len(t.Links))/4 }
func (m FieldMessage) rows() int  { return 2 + (len(m.Body)+len(m.Text))/256 }
func (t Task) rows() int          { return 2 + 8*len(t.Teams) }

// ErrCursorLost means that the events after a cursor are not at hand: the reader has fallen too far
// behind, or the cursor is another core's. It starts again from a [Snapshot].
var ErrCursorLost = errors.New("the events after this cursor are no longer kept")

// The most that one read returns, so that a reader holds the stream's lock briefly.
const eventBatch = 256

// stream keeps the latest events. Readers pull from it, so a slow one costs the core nothing.
type stream struct {
	epoch uint64

	mu      sync.Mutex
	events  []Event
	rows    int
	last    uint64
	arrived chan struct{} // closed at the next event; nil while nobody waits
}

func newStream(epoch uint64) *stream { return &stream{epoch: epoch} }

func (s *Switch) emit(change Change) {
	t := s.stream
	t.mu.Lock()
	defer t.mu.Unlock()
	t.last++
	t.events = append(t.events, Event{Cursor{t.epoch, t.last}, s.now, change})
	for t.rows += change.rows(); t.rows > maxStreamRows; t.events = t.events[1:] {
		t.rows -= t.events[0].Change.rows()
		t.events[0] = Event{}
	}
	if t.arrived != nil {
		close(t.arrived)
		t.arrived = nil
	}
}

// Events returns the next events after a cursor, waiting until there is one or the context ends. With
// a context that has already ended, it tells at once whether the cursor is lost.
func (s *Switch) Events(ctx context.Context, after Cursor) ([]Event, error) {
	for {
		events, arrived, err := s.stream.read(after)
		if arrived == nil {
			return events, err
		}
		select {
		case <-arrived:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (t *stream) read(after Cursor) ([]Event, <-chan struct{}, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	behind := t.last - after.Sequence
	switch {
	case after.Epoch != t.epoch || after.Sequence > t.last || behind > uint64(len(t.events)):
		return nil, nil, ErrCursorLost
	case behind > 0:
		unread := t.events[len(t.events)-int(behind):]
		return slices.Clone(unread[:min(len(unread), eventBatch)]), nil, nil
	case t.arrived == nil:
		t.arrived = make(chan struct{})
	}
	return nil, t.arrived, nil
}
