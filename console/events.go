package console

import (
	"context"
	"encoding/json"
	"errors"
	"hash/fnv"
	"time"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	heartbeat = 5 * time.Second
	// A response is sent once it is this large, far below gRPC's usual limit of 4 MiB.
	responseBytes = 256 << 10
	// For events, less: past 32 KiB gRPC takes a buffer of 1 MiB, and here for every console at once.
	eventBytes = 24 << 10
)

type eventService struct {
	pb.UnimplementedEventServiceServer
	*api
}

// watcher is one console's place in the stream.
type watcher struct {
	*api
	stream  pb.EventService_WatchServer
	topics  switching.Topics
	cursor  switching.Cursor
	user    *accounts.User
	rights  uint64 // under which the console got its state
	begins  bool   // the next response starts a snapshot
	next    []byte // its events, encoded
	failure error  // to encode one
	sent    time.Time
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
		api: s.api, stream: stream, topics: switching.AllTopics &^ switching.ActivityTopic,
		cursor: switching.Cursor{Epoch: request.GetAfter().GetEpoch(), Sequence: request.GetAfter().GetSequence()},
		rights: request.GetAfter().GetRights(),
	}
	if request.GetOmitRadios() {
		w.topics &^= switching.RadioTopic
	}
	s.events.watchers.Add(1)
	defer s.events.watchers.Add(-1)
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
	events, err := w.nextEvents(ctx, wait)
	if errors.Is(err, switching.ErrCursorLost) {
		return w.sendSnapshot(ctx)
	}
	v, start := w.view(ctx), w.cursor
	var latest time.Time
	for _, event := range events {
		w.cursor, latest = event.Cursor, event.Time
		if _, radios := event.Change.(switching.RadioChange); radios && w.topics&switching.RadioTopic == 0 {
			continue
		}
		if event.Change = v.Filter(event.Change); event.Change != nil && w.add(w.events.encode(v, event)) {
			break
		}
	}
	// With nothing that this console may see, it is sent no more than its heartbeat.
	if len(w.next) > 0 || w.failure != nil || w.cursor == start || time.Since(w.sent) >= heartbeat {
		if err := w.send(true); err != nil {
			return err
		}
	}
	time.Sleep(time.Until(latest.Add(w.events.gathering()))) // not at all for a console that is behind
	return nil
}

// nextEvents sets up a wait only if it has to.
func (w *watcher) nextEvents(ctx context.Context, wait time.Duration) ([]switching.Event, error) {
	if events, err := w.Core.Events(noWait, w.cursor); !errors.Is(err, context.Canceled) {
		return events, err
	}
	waiting, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	defer context.AfterFunc(w.user.Current(), cancel)()
	return w.Core.Events(waiting, w.cursor)
}

var noWait = func() context.Context {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	return ended
}()

func digest(op switching.Operator) uint64 {
	hash := fnv.New64a()
	_ = json.NewEncoder(hash).Encode(op) // neither can fail
	return hash.Sum64()
}

func (w *watcher) sendSnapshot(ctx context.Context) error {
	snapshot, v := w.Core.Snapshot(w.topics), w.view(ctx)
	w.cursor, w.begins = snapshot.Cursor, true
	for _, change := range snapshot.Changes() {
		if change = v.Filter(change); change != nil && w.add(encodeEvent(v.Change(change))) {
			if err := w.send(false); err != nil {
				return err
			}
		}
	}
	return w.send(true)
}

// add reports whether the response is full.
func (w *watcher) add(encoded []byte, err error) bool {
	w.next, w.failure = append(w.next, encoded...), err
	return err != nil || len(w.next) >= eventBytes
}

func (w *watcher) send(complete bool) error {
	if w.failure != nil {
		return w.failure
	}
	response := &pb.WatchResponse{SnapshotBegins: w.begins}
	if complete {
		response.Cursor = &pb.Cursor{Epoch: w.cursor.Epoch, Sequence: w.cursor.Sequence, Rights: w.rights}
	}
	response.ProtoReflect().SetUnknown(w.next) // these bytes are sent as they are
	err := w.stream.Send(response)
	if w.next, w.begins, w.sent = w.next[:0], false, time.Now(); cap(w.next) > 2*eventBytes {
		w.next = nil
	}
	return err
}
