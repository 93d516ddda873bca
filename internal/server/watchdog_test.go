package server

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestTheWatchdogBearsASlowAnswerButNotAMissingOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began, asked := time.Now(), 0
		var stuckAfter time.Duration
		watchdog(t.Context(), func() {
			if asked++; asked == 1 {
				time.Sleep(9500 * time.Millisecond)
			} else {
				<-t.Context().Done()
			}
		}, func() { stuckAfter = time.Since(began) })
		if stuckAfter != 20500*time.Millisecond {
			t.Errorf("it gave up after %v", stuckAfter)
		}
	})
}
