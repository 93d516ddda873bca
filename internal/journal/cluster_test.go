package journal

import (
	"context"
	"database/sql"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/spool"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func inBackground(t *testing.T, work func(context.Context)) {
	var working sync.WaitGroup
	working.Go(func() { work(t.Context()) })
	t.Cleanup(working.Wait)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startRun has a spool if it is given a folder.
func startRun(t *testing.T, db *sql.DB, run uint32, dir string) *Journal {
	j := New(db, run, time.Now, faults.New("store", nil, nil))
	if dir != "" {
		waiting, err := spool.Open(t.Context(), dir, "journal", spool.Limit)
		check(t, err)
		t.Cleanup(func() { waiting.Close() })
		j.SpoolTo(waiting)
	}
	inBackground(t, j.Run)
	return j
}

func message(id switching.ID, state switching.DeliveryState) switching.Message {
	return switching.Message{ID: id, Deliveries: []switching.Delivery{{Line: 1, State: state}}}
}

func TestAnOlderRunOverwritesNothing(t *testing.T) {
	t.Parallel()
	dbtest.OnBoth(t, func(t *testing.T, open dbtest.Opener) {
		db := open(t)
		older, newer := startRun(t, db, 1, ""), startRun(t, db, 2, "")
		newer.Keep(message(7, switching.Delivered))
		newer.Keep(switching.Patch{Number: 5, Removed: true})
		newer.Shelf("s").Put("gone", nil)
		newer.Shelf("s").Put("kept\x00\xff", []byte("new"))
		newer.Shelf("s").Put("empty", []byte{})
		check(t, newer.Sync(t.Context()))
		older.Keep(message(7, switching.Held))
		older.Keep(message(8, switching.Held))
		older.Keep(switching.Patch{Number: 5})
		for _, name := range []string{"gone", "kept\x00\xff", "own"} {
			older.Shelf("s").Put(name, []byte("old"))
		}
		check(t, older.Sync(t.Context()))

		if held, err := newer.Lasting(t.Context()); err != nil || !reflect.DeepEqual(held, []switching.Change{message(8, switching.Held)}) {
			t.Errorf("it holds %+v: %v", held, err)
		}
		names, err := newer.Shelf("s").Names(t.Context())
		value, _ := newer.Shelf("s").Get(t.Context(), "kept\x00\xff")
		if !slices.Equal(names, []string{"empty", "kept\x00\xff", "own"}) || string(value) != "new" {
			t.Errorf("the shelf has %q, with %q: %v", names, value, err)
		}
	})
}

func TestWhatWasSpooledOutlivesItsRunAndUndeliveredMessagesReachTheNext(t *testing.T) {
	t.Parallel()
	server, dir := dbtest.StartPostgres(t), t.TempDir()
	db := server.OpenWatched(t)
	cutOff := startRun(t, db, 1, dir)
	cutOff.Keep(message(1, switching.Held))
	check(t, cutOff.Sync(t.Context()))
	testenv.Eventually(t, "the first is stored", func() bool { return cutOff.Drain(t.Context()) == nil })

	server.Freeze()
	cutOff.Shelf("s").Put("queue", []byte{0, 1})
	for _, m := range []switching.Message{message(2, switching.Held), message(3, switching.Held), message(2, switching.Delivered)} {
		cutOff.Keep(m)
		check(t, cutOff.Sync(t.Context()))
	}
	server.Thaw()
	var known []switching.Change
	active := startRun(t, db, 2, "")
	testenv.Eventually(t, "the database is back", func() bool {
		known, _ = active.Lasting(t.Context())
		return len(known) == 1 && database.Outage(db) == nil
	})
	restored := make(chan []switching.Change, 10)
	inBackground(t, func(ctx context.Context) {
		active.FollowStrays(ctx, known, func(strays []switching.Change) { restored <- strays })
	})

	standby := startRun(t, db, 3, dir)
	testenv.Eventually(t, "the spool is drained", func() bool { return standby.Drain(t.Context()) == nil })
	if strays := <-restored; !reflect.DeepEqual(strays, []switching.Change{message(3, switching.Held)}) {
		t.Errorf("the strays are %+v", strays)
	}
	if value, err := active.Shelf("s").Get(t.Context(), "queue"); !slices.Equal(value, []byte{0, 1}) {
		t.Errorf("the shelf has %v: %v", value, err)
	}
	if left, err := standby.spool.Newest(); left != 0 || err != nil {
		t.Errorf("the spool still goes up to %d: %v", left, err)
	}
}
