package accounts

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	loginLife        = 24 * time.Hour
	maxLoginsForUser = 1_000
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
		login.Expires = time.UnixMilli(expires)
		s.logins[login.tokenHash] = login
		return err
	}, `SELECT token_hash, user_name, desk, expires FROM logins`)
}

// Start logs in a user whose password has been checked. Past the limit, the user's oldest login ends.
func (s *Store) Start(ctx context.Context, user string, desk switching.Number) (token string, login *Login, err error) {
	token, now := rand.Text(), time.Now()
	login = &Login{user, desk, now.Add(loginLife), hashToken(token), make(chan struct{})}
	surplus := s.oldestIfTooMany(user)
	if err := s.endLogins(ctx, func(old *Login) bool { return old == surplus || old.Expires.Before(now) }); err != nil {
		return "", nil, err
	}
	_, err = s.db.ExecContext(ctx, `INSERT INTO logins (token_hash, user_name, desk, expires) VALUES ($1, $2, $3, $4)`,
		login.tokenHash, user, desk, login.Expires.UnixMilli())
	if err != nil {
		return "", nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.logins[login.tokenHash] = login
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
	return s.endLogins(ctx, func(other *Login) bool { return other == login })
}

func (s *Store) endLogins(ctx context.Context, chosen func(*Login) bool) (err error) {
	var ended []string
	s.mu.Lock()
	for hash, login := range s.logins {
		if chosen(login) {
			delete(s.logins, hash)
			close(login.ended)
			ended = append(ended, hash)
		}
	}
	s.mu.Unlock()
	for _, hash := range ended {
		// Logging out ends the caller's own context.
		_, failure := s.db.ExecContext(context.WithoutCancel(ctx), `DELETE FROM logins WHERE token_hash = $1`, hash)
		err = errors.Join(err, failure)
	}
	return err
}
