package accounts

import (
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

func host(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)})
}

// judged reports whether a guess got as far as being checked.
func judged(t *testing.T, l *lockout, user string, from int, verdict error) bool {
	return switching.ReasonOf(l.guess(t.Context(), user, host(from), func() error { return verdict })) != LockedOut
}

func TestManyGuessesAtOnceGetFiveTriesAndThenOneEachHalfMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLockout()
		var tries atomic.Int32
		var all sync.WaitGroup
		for range 100 {
			all.Go(func() {
				_ = l.guess(t.Context(), "ann", host(1), func() error {
					tries.Add(1)
					time.Sleep(time.Millisecond)
					return ErrWrongCode
				})
			})
		}
		if all.Wait(); tries.Load() != 5 {
			t.Errorf("%d guesses were checked", tries.Load())
		}
		if time.Sleep(29 * time.Second); judged(t, l, "ann", 1, nil) {
			t.Error("the lock-out ended early")
		}
		if !judged(t, l, "bob", 1, nil) || !judged(t, l, "ann", 2, nil) {
			t.Error("it reached another user or address")
		}
		if time.Sleep(time.Second); !judged(t, l, "ann", 1, ErrWrongPassword) || judged(t, l, "ann", 1, nil) {
			t.Error("half a minute should give one try")
		}
	})
}

func TestGuessesAtOthersOrFromElsewhereLeaveAUserTheUsualDesk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLockout()
		judged(t, l, "ann", 1, nil)
		for n := range 40 {
			fromMany, atMany := judged(t, l, "ann", 100+n, ErrWrongPassword), judged(t, l, fmt.Sprint("user", n), 1, ErrWrongPassword)
			if want := n < 30; fromMany != want || atMany != want {
				t.Errorf("guess %d from many addresses is checked: %v; at many users: %v", n, fromMany, atMany)
			}
		}
		if !judged(t, l, "ann", 1, nil) {
			t.Error("ann is locked out where she has logged in before")
		}
	})
}

func TestTheTalliesAreBounded(t *testing.T) {
	l := newLockout()
	for n := range maxTallies {
		judged(t, l, fmt.Sprint(n), n, ErrWrongPassword)
	}
	if len(l.tallies) != maxTallies || len(l.turns) != 0 {
		t.Errorf("there are %d tallies and %d turns", len(l.tallies), len(l.turns))
	}
}
