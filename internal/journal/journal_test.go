package journal

import (
	"context"
	"reflect"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestAMessageIsStoredWholeOnceTheDatabaseWorksAgain(t *testing.T) {
	t.Parallel()
	dbtest.OnBoth(t, testStoredWhole)
}

func testStoredWhole(t *testing.T, open dbtest.Opener) {
	db := open(t)
	rename := func(from, to string) {
		if _, err := db.Exec("ALTER TABLE " + from + " RENAME TO " + to); err != nil {
			t.Fatal(err)
		}
	}
	metrics := prometheus.NewRegistry()
	log := New(db, 1, time.Now, faults.New("store", nil, metrics))
	go log.Run(t.Context())

	at := time.Date(2026, 12, 1, 7, 0, 0, 0, time.UTC)
	message := switching.Message{
		ID: 7, Line: 1, IsGroup: true, Created: at, Expires: at.Add(time.Minute), Receipt: switching.ReceiptTaken,
		Submission: switching.Submission{From: 1, To: 2, Text: "'); DROP TABLE 水\x00", Encoded: []byte{0xff}, Status: new(uint16(0)), WantsReceipts: true},
		Deliveries: []switching.Delivery{{Line: 2, State: switching.Held, At: at}, {Desk: 9, State: switching.Delivered, Detail: "d", At: at}},
	}
	rename("journal", "away")
	log.Keep(message)
	testenv.Eventually(t, "the write fails", func() bool { return testenv.Faults(t, metrics, "database_write_failed") > 0 })
	brief, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if log.Sync(brief) == nil {
		t.Error("Sync says that an unwritten message is on disk")
	}
	rename("away", "journal")
	if err := log.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}
	if held, err := log.Lasting(t.Context()); err != nil || !reflect.DeepEqual(held, []switching.Change{message}) {
		t.Errorf("got %+v, %v", held, err)
	}
}

func TestTheStoredNumbersOfStatesNeverChange(t *testing.T) {
	got := []int{
		int(switching.Failed), int(switching.Expired), int(switching.Held), int(switching.Sent), int(switching.Accepted),
		int(switching.Delivered), int(switching.Read), int(switching.ReceiptTaken), int(switching.ReceiptRead), int(switching.ReceiptFailed),
	}
	if want := []int{1, 2, 3, 4, 5, 6, 7, 1, 2, 3}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
