package accounts

import (
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestAnotherNodeFollowsUsersAndLogins(t *testing.T) {
	dbtest.OnBoth(t, func(t *testing.T, open dbtest.Opener) {
		ok := func(_ any, err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		ctx, db := t.Context(), open(t)
		active, err := Open(ctx, db)
		ok(nil, err)
		ok(active.EnsureAdmin(ctx, ""))
		standby, err := Open(ctx, db)
		ok(nil, err)
		admin := standby.User(Admin)
		own, _, _ := standby.Start(ctx, Admin, 0, host(1))
		follows := func(what string, holds func() bool) {
			testenv.Eventually(t, what, func() bool { return standby.Refresh(ctx) == nil && holds() })
		}

		const name = "wall\x00\xff"
		ok(active.Create(ctx, "ann", "", Profile{Roles: []Role{Auditor}}))
		token, _, err := active.CreateToken(ctx, "ann", name, 0, time.Hour)
		ok(nil, err)
		follows("the token is known", func() bool { return standby.Find(token) != nil })
		login := standby.Find(token)
		if login.Name != name {
			t.Errorf("its name is %q", login.Name)
		}
		ok(active.Update(ctx, "ann", "", func(p *Profile) { p.Replay = true }, nil))
		follows("the right is known", func() bool { return standby.User("ann").Replay })
		ok(nil, active.Delete(ctx, "ann"))
		follows("the user is gone", func() bool { return standby.User("ann") == nil && standby.Find(token) == nil })
		<-login.Ended()
		if admin.Current().Err() != nil || standby.Find(own) == nil {
			t.Error("a user or login that did not change was disturbed")
		}
	})
}
