package console

import (
	"context"
	"encoding/json"
	"errors"
	"hash/fnv"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/accounts"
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
	user   *accounts.User
	rights uint64 // under which the console got its state
	next   *pb.WatchResponse
	size   int
	sent   time.Time
}

func (s eventService) Watch(request *pb.WatchRequest, stream pb.EventService_WatchServer) error {
	ctx := stream.Context()
	if login := loginOf(ctx); login.Desk != 0 {
		s.rights.Lock()
		err := s.Core.Attend(s.operator(ctx))
		s.rights.Unlock()
		if err != nil {
			return err
		}
		defer s.Core.Leave(login.Desk)
	}
	w := &watcher{
		api: s.api, stream: stream, topics: switching.AllTopics &^ switching.ActivityTopic, next: &pb.WatchResponse{},
		cursor: switching.Cursor{Epoch: request.GetAfter().GetEpoch(), Sequence: request.GetAfter().GetSequence()},
		rights: request.GetAfter().GetRights(),
	}
	if request.GetOmitRadios() {
		w.topics &^= switching.RadioTopic
	}
	// The first response comes at once, so that a console knows its desk is attended.
	for wait := time.Duration(0); ctx.Err() == nil; wait = heartbeat - time.Since(w.sent) {
		if err := w.advance(ctx, wait); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// advance sends whatever is next: events, a snapshot if they are lost, or only the cursor.
func (w *watcher) advance(ctx context.Context, wait time.Duration) error {
	user := w.Accounts.User(loginOf(ctx).User)
	if user == nil {
		return errLoginEnded
	}
	if user != w.user {
		old := w.rights
		if w.user, w.rights = user, digest(user.Operator(loginOf(ctx).Desk)); w.rights != old {
			return w.sendSnapshot(ctx)
		}
	}
	waiting, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	defer context.AfterFunc(user.Current(), cancel)()
	events, err := w.Core.Events(waiting, w.cursor)
	if errors.Is(err, switching.ErrCursorLost) {
		return w.sendSnapshot(ctx)
	}
	v, start := w.view(ctx), w.cursor
	for _, event := range events {
		w.cursor = event.Cursor
		change := v.Filter(event.Change)
		if _, radios := change.(switching.RadioChange); change == nil || (radios && w.topics&switching.RadioTopic == 0) {
			continue
		}
		converted := v.Change(change)
		converted.Sequence, converted.Time = event.Cursor.Sequence, view.Time(event.Time)
		if w.add(converted) {
			break
		}
	}
	if len(w.next.Events) == 0 && w.cursor != start && time.Since(w.sent) < heartbeat {
		return nil // nothing that this console may see
	}
	return w.send(true)
}

func digest(op switching.Operator) uint64 {
	hash := fnv.New64a()
	_ = json.NewEncoder(hash).Encode(op) // neither can fail
	return hash.Sum64()
}

func (w *watcher) sendSnapshot(ctx context.Context) error {
	snapshot, v := w.Core.Snapshot(w.topics), w.view(ctx)
	w.cursor, w.next.SnapshotBegins = snapshot.Cursor, true
	for _, change := range snapshot.Changes() {
		if change = v.Filter(change); change != nil && w.add(v.Change(change)) {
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
	w.next, w.size, w.sent = &pb.WatchResponse{}, 0, time.Now()
	if complete {
		response.Cursor = &pb.Cursor{Epoch: w.cursor.Epoch, Sequence: w.cursor.Sequence, Rights: w.rights}
	}
	return w.stream.Send(response)
}
