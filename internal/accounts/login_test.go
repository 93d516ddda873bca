package accounts

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/dbtest"
)

func TestALoginLastsADayAndATokenAsLongAsWasAsked(t *testing.T) { dbtest.OnBoth(t, testLoginLife) }

func testLoginLife(t *testing.T, openDB dbtest.Opener) {
	synctest.Test(t, func(t *testing.T) {
		db := openDB(t)
		open := func() *Store {
			s, err := Open(t.Context(), db)
			if err == nil {
				_, err = s.EnsureAdmin(t.Context(), "")
			}
			if err != nil {
				t.Fatal(err)
			}
			return s
		}
		s := open()
		person, _, _ := s.Start(t.Context(), Admin, 0, host(1))
		machine, _, _ := s.CreateToken(t.Context(), Admin, "wall display", 0, 72*time.Hour)
		for hours := 1; hours < 80; hours += 2 {
			time.Sleep(time.Hour)
			for _, store := range []*Store{s, open()} {
				if p, m := store.Find(person) != nil, store.Find(machine) != nil; p != (hours < 24) || m != (hours < 72) {
					t.Fatalf("after %d hours, the login is live: %v; the token: %v", hours, p, m)
				}
			}
			time.Sleep(time.Hour)
		}
	})
}
