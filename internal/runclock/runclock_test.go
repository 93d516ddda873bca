package runclock

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
)

func TestOnlyRunningTimeCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, err := database.Open(t.Context(), t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		defer db.Close()
		want := time.Now()
		for range 3 {
			clock, err := Open(t.Context(), db)
			time.Sleep(time.Hour)
			if want = want.Add(time.Hour); err != nil || clock.Save(t.Context()) != nil || !clock.Now().Equal(want) {
				t.Fatalf("it reads %v, want %v: %v", clock.Now(), want, err)
			}
			time.Sleep(10_000 * time.Hour)
		}
	})
}
