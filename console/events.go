package console

import (
	"context"
	"errors"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	heartbeat = 5 * time.Second
	// A response is sent once it is this large, far below gRPC's usual limit of 4 MiB.
	responseBytes = 256 << 10
)

type eventService struct {
	pb.UnimplementedEventServiceServer
	*api
}

// watcher is one console's place in the stream.
type watcher struct {
	*api
	stream pb.EventService_WatchServer
	topics switching.Topics
	cursor switching.Cursor
	next   *pb.WatchResponse
	size   int
}

func (s eventService) Watch(request *pb.WatchRequest, stream pb.EventService_WatchServer) error {
	ctx := stream.Context()
	if login := loginOf(ctx); login.Desk != 0 {
		if err := s.Core.Attend(login.Desk, login.User); err != nil {
			return err
		}
		defer s.Core.Leave(login.Desk)
	}
	w := &watcher{
		api: s.api, stream: stream, topics: switching.AllTopics &^ switching.ActivityTopic, next: &pb.WatchResponse{},
		cursor: switching.Cursor{Epoch: request.GetAfter().GetEpoch(), Sequence: request.GetAfter().GetSequence()},
	}
	if request.GetOmitRadios() {
		w.topics &^= switching.RadioTopic
	}
	// The first response comes at once, so that a console knows its desk is attended.
	for wait := time.Duration(0); ctx.Err() == nil; wait = heartbeat {
		if err := w.advance(ctx, wait); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// advance sends whatever is next: events, a snapshot if they are lost, or only the cursor.
func (w *watcher) advance(ctx context.Context, wait time.Duration) error {
	waiting, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	events, err := w.Core.Events(waiting, w.cursor)
	if errors.Is(err, switching.ErrCursorLost) {
		return w.sendSnapshot()
	}
	v := w.view()
	for _, event := range events {
		w.cursor = event.Cursor
		if _, radios := event.Change.(switching.RadioChange); radios && w.topics&switching.RadioTopic == 0 {
			continue
		}
		converted := v.Change(event.Change)
		converted.Sequence, converted.Time = event.Cursor.Sequence, view.Time(event.Time)
		if w.add(converted) {
			break
		}
	}
	return w.send(true)
}

func (w *watcher) sendSnapshot() error {
	snapshot, v := w.Core.Snapshot(w.topics), w.view()
	w.cursor, w.next.SnapshotBegins = snapshot.Cursor, true
	for _, change := range view.Changes(snapshot) {
		if w.add(v.Change(change)) {
			if err := w.send(false); err != nil {
				return err
			}
		}
	}
	return w.send(true)
}

// add reports whether the response is full.
func (w *watcher) add(event *pb.Event) bool {
	w.next.Events = append(w.next.Events, event)
	w.size += proto.Size(event)
	return w.size >= responseBytes
}

func (w *watcher) send(complete bool) error {
	response := w.next
	w.next, w.size = &pb.WatchResponse{}, 0
	if complete {
		response.Cursor = &pb.Cursor{Epoch: w.cursor.Epoch, Sequence: w.cursor.Sequence}
	}
	return w.stream.Send(response)
}
