package accounts

import (
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/crossline-dispatch/crossline/switching"
)

// LockedOut is the reason of a refusal to check a password after too many wrong ones.
const LockedOut switching.Reason = "locked_out"

const maxTallies = 65_536

// An allowance is so many wrong guesses, and then one more after each pause. The pauses are short, since
// whoever mistyped may have an emergency to attend to.
type allowance struct {
	guesses int
	pause   time.Duration
}

var (
	forUserAtAddress = allowance{5, 30 * time.Second}
	forAddress       = allowance{30, 2 * time.Second}
	forUserElsewhere = allowance{30, 30 * time.Second}
)

// guesser is a user at an address. With one of them left out, it stands for all.
type guesser struct {
	user string
	from netip.Addr
}

func newGuesser(user string, from netip.Addr) guesser {
	// The quotes keep an empty name apart from the one that stands for all.
	return guesser{fmt.Sprintf("%.65q", user), from}
}

// lockout slows guessing. It never touches a login, and guesses from elsewhere never keep a user out at
// an address from which that user has logged in.
type lockout struct {
	mu       sync.Mutex
	tallies  map[guesser]*rate.Limiter
	familiar map[guesser]bool
	turns    map[netip.Addr]chan struct{} // closed when the address's guess has been judged
}

func newLockout() *lockout {
	return &lockout{tallies: map[guesser]*rate.Limiter{}, familiar: map[guesser]bool{}, turns: map[netip.Addr]chan struct{}{}}
}

// guess runs check, unless too many have been wrong. An address has one guess judged at a time, so that
// it gains nothing by sending many at once, and delays another address by one at most.
func (l *lockout) guess(ctx context.Context, user string, from netip.Addr, check func() error) error {
	who := newGuesser(user, from)
	if err := l.awaitTurn(ctx, who); err != nil {
		return err
	}
	err := check()
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.turns[from])
	delete(l.turns, from)
	switch {
	case err == nil:
		delete(l.tallies, who)
		l.welcome(who)
	case isWrongGuess(err):
		l.count(who)
	}
	return err
}

func (l *lockout) awaitTurn(ctx context.Context, who guesser) error {
	for {
		l.mu.Lock()
		wait, ahead := l.wait(who), l.turns[who.from]
		if wait == 0 && ahead == nil {
			l.turns[who.from] = make(chan struct{})
		}
		l.mu.Unlock()
		if wait > 0 {
			return refuse(LockedOut, "too many wrong passwords or codes; try again in %v", wait.Truncate(time.Second)+time.Second)
		}
		if ahead == nil {
			return nil
		}
		select {
		case <-ahead:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (l *lockout) allowances(who guesser) map[guesser]allowance {
	all := map[guesser]allowance{{user: who.user}: forUserElsewhere, {from: who.from}: forAddress}
	if l.familiar[who] {
		clear(all)
	}
	all[who] = forUserAtAddress
	return all
}

func (l *lockout) wait(who guesser) (longest time.Duration) {
	for key, allowed := range l.allowances(who) {
		if tally := l.tallies[key]; tally != nil {
			longest = max(longest, time.Duration((1-tally.Tokens())*float64(allowed.pause)))
		}
	}
	return longest
}

func (l *lockout) count(who guesser) {
	for key, allowed := range l.allowances(who) {
		if l.tallies[key] == nil {
			makeRoom(l.tallies)
			l.tallies[key] = rate.NewLimiter(rate.Every(allowed.pause), allowed.guesses)
		}
		l.tallies[key].Reserve()
	}
}

func (l *lockout) welcome(who guesser) {
	makeRoom(l.familiar)
	l.familiar[who] = true
}

func makeRoom[V any](table map[guesser]V) {
	for key := range table {
		if len(table) < maxTallies {
			return
		}
		delete(table, key)
	}
}
