package accounts

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"maps"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	loginLife        = 24 * time.Hour
	maxLoginsForUser = 1_000
	savePatience     = time.Second
	retryPause       = 500 * time.Millisecond
)

// Login is a user's session, perhaps at a desk.
type Login struct {
	User    string
	Desk    switching.Number // zero for none
	Expires time.Time

	tokenHash string
	ended     chan struct{}
}

// Ended is closed when the login is logged out or revoked.
func (l *Login) Ended() <-chan struct{} { return l.ended }

// Only a token's hash is stored, so a copy of the database logs nobody in.
func hashToken(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

func (s *Store) loadLogins(ctx context.Context) error {
	return database.Each(ctx, s.db, func(rows *sql.Rows) error {
		login := &Login{ended: make(chan struct{})}
		var expires int64
		err := rows.Scan(&login.tokenHash, &login.User, &login.Desk, &expires)
		// On the monotonic clock, and for no longer than a login lasts, however the wall clock is set.
		login.Expires = time.Now().Add(min(time.Until(time.UnixMilli(expires)), loginLife))
		s.logins[login.tokenHash] = login
		return err
	}, `SELECT token_hash, user_name, desk, expires FROM logins`)
}

// Start logs in a user whose password has been checked. Past the limit, the user's oldest login ends.
func (s *Store) Start(ctx context.Context, user string, desk switching.Number) (token string, login *Login, err error) {
	token, now := rand.Text(), time.Now()
	login = &Login{user, desk, now.Add(loginLife), hashToken(token), make(chan struct{})}
	surplus := s.oldestIfTooMany(user)
	s.mu.Lock()
	known := s.users[user] != nil
	if known {
		s.logins[login.tokenHash] = login
	}
	s.mu.Unlock()
	if !known {
		return "", nil, ErrWrongPassword
	}
	s.endLogins(ctx, func(old *Login) bool { return old == surplus || old.Expires.Before(now) })
	return token, login, nil
}

func (s *Store) oldestIfTooMany(user string) (oldest *Login) {
	s.mu.Lock()
	defer s.mu.Unlock()
	count := 0
	for _, login := range s.logins {
		if login.User == user {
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

// End logs out.
func (s *Store) End(ctx context.Context, login *Login) error {
	// Logging out may end the caller's own context.
	if !s.endLogins(context.WithoutCancel(ctx), func(other *Login) bool { return other == login }) {
		return refuse(switching.Overloaded, "you are logged out, but that is not stored yet, and a restart would undo it")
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
		saved, logins := s.saved, maps.Clone(s.logins)
		s.saved, s.saving = nil, saved != nil
		s.mu.Unlock()
		if saved == nil {
			return
		}
		for s.saveLogins(logins) != nil && s.db.Ping() == nil {
			time.Sleep(retryPause)
			s.mu.Lock()
			logins = maps.Clone(s.logins)
			s.mu.Unlock()
		}
		close(saved)
	}
}

func (s *Store) saveLogins(logins map[string]*Login) error {
	err := database.Write(context.Background(), s.db, func(tx *sql.Tx) (err error) {
		for hash := range s.inDatabase {
			if logins[hash] == nil && err == nil {
				_, err = tx.Exec(`DELETE FROM logins WHERE token_hash = $1`, hash)
			}
		}
		for hash, login := range logins {
			if s.inDatabase[hash] == nil && err == nil {
				_, err = tx.Exec(`INSERT INTO logins (token_hash, user_name, desk, expires) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
					hash, login.User, login.Desk, login.Expires.UnixMilli())
			}
		}
		return err
	})
	if err == nil {
		s.inDatabase = logins
	}
	return err
}
