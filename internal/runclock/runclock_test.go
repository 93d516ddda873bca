package runclock

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/dbtest"
)

func TestOnlyRunningTimeCounts(t *testing.T) { dbtest.OnBoth(t, testRunningTime) }

func testRunningTime(t *testing.T, openDB dbtest.Opener) {
	synctest.Test(t, func(t *testing.T) {
		db := openDB(t)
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
