package accounts

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"maps"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	loginLife         = 24 * time.Hour
	maxLoginsForUser  = 1_000
	savePatience      = time.Second
	requestsPerSecond = 5_000
	retryPause        = 500 * time.Millisecond
)

// Login is a user's session, perhaps at a desk.
type Login struct {
	User    string
	Desk    switching.Number // zero for none
	Name    string           // an API token's; empty for a person's login
	From    netip.Addr       // zero for an API token
	Started time.Time
	Expires time.Time

	tokenHash string
	ended     chan struct{}
	requests  *rate.Limiter
}

// MayAsk counts a request, and reports whether it is within the login's rate.
func (l *Login) MayAsk() bool { return l.requests.Allow() }

func newRequestLimit() *rate.Limiter { return rate.NewLimiter(requestsPerSecond, requestsPerSecond) }

// ID names the login in lists. It does not reveal the token.
func (l *Login) ID() string { return l.tokenHash[:12] }

// IsToken reports whether this is a machine's.
func (l *Login) IsToken() bool { return l.Name != "" }

// Ended is closed when the login is logged out or revoked.
func (l *Login) Ended() <-chan struct{} { return l.ended }

// Only a token's hash is stored, so a copy of the database logs nobody in.
func hashToken(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

func (s *Store) readLogins(ctx context.Context) (map[string]*Login, error) {
	logins := map[string]*Login{}
	return logins, database.Each(ctx, s.db, func(rows *sql.Rows) error {
		login := &Login{ended: make(chan struct{}), requests: newRequestLimit()}
		var from string
		var started, expires int64
		err := rows.Scan(&login.tokenHash, &login.User, &login.Desk, &login.Name, &from, &started, &expires)
		login.From, _ = netip.ParseAddr(from) // a token has none
		login.Started = time.UnixMilli(started)
		// On the monotonic clock, and for no longer than it was to last, however the wall clock is set.
		login.Expires = time.Now().Add(min(time.Until(time.UnixMilli(expires)), time.UnixMilli(expires).Sub(login.Started)))
		logins[login.tokenHash] = login
		return err
	}, `SELECT token_hash, user_name, desk, token_name, address, started, expires FROM logins`)
}

// Start logs in a user who has been authenticated. Past the limit, the user's oldest login ends.
func (s *Store) Start(ctx context.Context, user string, desk switching.Number, from netip.Addr) (token string, login *Login, err error) {
	if token, login, _ = s.add(ctx, Login{User: user, Desk: desk, From: from}, loginLife); login == nil {
		return "", nil, ErrWrongPassword
	}
	return token, login, nil
}

// add returns no login if the user has just been deleted or disabled.
func (s *Store) add(ctx context.Context, login Login, life time.Duration) (token string, _ *Login, stored bool) {
	token, now := rand.Text(), time.Now()
	login.Started, login.Expires, login.tokenHash, login.ended = now, now.Add(life), hashToken(token), make(chan struct{})
	login.requests = newRequestLimit()
	surplus := s.oldestIfTooMany(login.User)
	s.mu.Lock()
	allowed := s.users[login.User] != nil && !s.users[login.User].Disabled
	if allowed {
		s.logins[login.tokenHash] = &login
	}
	s.mu.Unlock()
	if !allowed {
		return "", nil, false
	}
	return token, &login, s.endLogins(ctx, func(old *Login) bool { return old == surplus || old.Expires.Before(now) })
}

// Logins lists the live logins and tokens, oldest first.
func (s *Store) Logins() []*Login {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := slices.SortedFunc(maps.Values(s.logins), func(a, b *Login) int { return a.Started.Compare(b.Started) })
	return slices.DeleteFunc(all, func(login *Login) bool { return !time.Now().Before(login.Expires) })
}

func (s *Store) oldestIfTooMany(user string) (oldest *Login) {
	s.mu.Lock()
	defer s.mu.Unlock()
	count := 0
	for _, login := range s.logins {
		if login.User == user && !login.IsToken() {
			if count++; oldest == nil || login.Expires.Before(oldest.Expires) {
				oldest = login
			}
		}
	}
	if count < maxLoginsForUser {
		return nil
	}
	return oldest
}

// Find returns the live login of a token, or nil.
func (s *Store) Find(token string) *Login {
	s.mu.Lock()
	defer s.mu.Unlock()
	if login := s.logins[hashToken(token)]; login != nil && time.Now().Before(login.Expires) {
		return login
	}
	return nil
}

// End logs out or revokes.
func (s *Store) End(ctx context.Context, login *Login) error {
	// Logging out may end the caller's own context.
	if !s.endLogins(context.WithoutCancel(ctx), func(other *Login) bool { return other == login }) {
		return refuse(switching.Overloaded, "the login has ended, but that is not stored yet, and a restart would undo it")
	}
	return nil
}

// endLogins also saves the logins, but waits only briefly: dispatchers must get in while the database
// is locked or the disk is full.
func (s *Store) endLogins(ctx context.Context, chosen func(*Login) bool) (stored bool) {
	s.mu.Lock()
	for hash, login := range s.logins {
		if chosen(login) {
			delete(s.logins, hash)
			close(login.ended)
		}
	}
	if s.saved == nil {
		s.saved = make(chan struct{})
	}
	saved := s.saved
	if !s.saving {
		s.saving = true
		go s.keepSaving()
	}
	s.mu.Unlock()
	if database.Outage(s.db) != nil {
		return false
	}
	select {
	case <-saved:
		return true
	case <-time.After(savePatience):
	case <-ctx.Done():
	}
	return false
}

// keepSaving runs until the database has caught up with the logins, or has been closed.
func (s *Store) keepSaving() {
	for {
		s.mu.Lock()
		saved := s.saved
		s.saved, s.saving = nil, saved != nil
		s.mu.Unlock()
		if saved == nil {
			return
		}
		for s.saveLogins() != nil && !database.Closed(s.db) {
			time.Sleep(retryPause)
		}
		close(saved)
	}
}

func (s *Store) saveLogins() error {
	s.storing.Lock()
	defer s.storing.Unlock()
	s.mu.Lock()
	logins := maps.Clone(s.logins)
	s.mu.Unlock()
	err := database.Write(context.Background(), s.db, func(tx *sql.Tx) (err error) {
		for hash := range s.inDatabase {
			if logins[hash] == nil && err == nil {
				_, err = tx.Exec(`DELETE FROM logins WHERE token_hash = $1`, hash)
			}
		}
		for hash, login := range logins {
			if s.inDatabase[hash] == nil && err == nil {
				_, err = tx.Exec(`INSERT INTO logins (token_hash, user_name, desk, token_name, address, started, expires)
					SELECT $1, name, $3, $4, $5, $6, $7 FROM users WHERE name = $2 ON CONFLICT DO NOTHING`,
					hash, login.User, login.Desk, []byte(login.Name), string(login.From.AppendTo(nil)), login.Started.UnixMilli(), login.Expires.UnixMilli())
			}
		}
		return err
	})
	if err == nil {
		s.inDatabase = logins
	}
	return err
}
