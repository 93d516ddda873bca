package console

import (
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// Enough for consoles that have fallen seconds behind, which must not each do the work again.
	cachedEvents     = 1 << 15
	cachedBytes      = 16 << 20
	gatherForEach    = 100 * time.Microsecond
	longestGathering = 25 * time.Millisecond
)

// eventCache encodes each event once for all the consoles that follow the stream.
type eventCache struct {
	watchers atomic.Int64
	bytes    atomic.Int64
	latest   [cachedEvents]atomic.Pointer[encodedEvent]
}

type encodedEvent struct {
	sequence uint64
	response []byte
}

// encode returns a response that holds only this event. Such responses can be joined end to end.
func (c *eventCache) encode(v view.View, event switching.Event) ([]byte, error) {
	slot := &c.latest[event.Cursor.Sequence%cachedEvents]
	_, differsByUser := event.Change.(switching.RadioChange)
	if known := slot.Load(); !differsByUser && known != nil && known.sequence == event.Cursor.Sequence {
		return known.response, nil
	}
	converted := v.Change(event.Change)
	converted.Sequence, converted.Time = event.Cursor.Sequence, view.Time(event.Time)
	response, err := encodeEvent(converted)
	if err == nil && !differsByUser && c.watchers.Load() > 1 {
		var kept *encodedEvent
		if c.bytes.Load() < cachedBytes {
			kept = &encodedEvent{event.Cursor.Sequence, response}
			c.bytes.Add(int64(len(response)))
		}
		if old := slot.Swap(kept); old != nil {
			c.bytes.Add(-int64(len(old.response)))
		}
	}
	return response, err
}

func encodeEvent(event *pb.Event) ([]byte, error) {
	return proto.Marshal(&pb.WatchResponse{Events: []*pb.Event{event}})
}

// gathering is how long a console's events gather after it has been sent some. It keeps all consoles together
// to about 10,000 writes a second.
func (c *eventCache) gathering() time.Duration {
	return min(time.Duration(c.watchers.Load())*gatherForEach, longestGathering)
}
