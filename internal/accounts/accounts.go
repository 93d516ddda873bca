// Package accounts holds the users and their logins.
package accounts

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"unicode/utf8"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// Admin is the user that the first start creates.
const Admin = "admin"

const minPasswordRunes = 8

var (
	// ErrWrongPassword is also the answer for a user who does not exist.
	ErrWrongPassword = errors.New("wrong user or password")
	// ErrWeakPassword refuses a new password.
	ErrWeakPassword = fmt.Errorf("a password needs at least %d characters, and at most %d bytes", minPasswordRunes, maxPasswordBytes)
)

// Store keeps users and logins in memory, backed by the database.
type Store struct {
	db     *sql.DB
	hasher hasher

	mu     sync.Mutex
	hashes map[string]string
	logins map[string]*Login // by the hash of the token
}

// Open loads the users and the logins that have not expired.
func Open(ctx context.Context, db *sql.DB) (*Store, error) {
	s := &Store{db: db, hasher: newHasher(), hashes: map[string]string{}, logins: map[string]*Login{}}
	err := database.Each(ctx, db, func(rows *sql.Rows) error {
		var name, hash string
		err := rows.Scan(&name, &hash)
		s.hashes[name] = hash
		return err
	}, `SELECT name, password_hash FROM users`)
	if err == nil {
		err = s.loadLogins(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the accounts: %w", err)
	}
	return s, nil
}

// EnsureAdmin creates the first user if there is none. If it had to invent the password, it returns it.
func (s *Store) EnsureAdmin(ctx context.Context, password string) (invented string, err error) {
	s.mu.Lock()
	users := len(s.hashes)
	s.mu.Unlock()
	if users > 0 {
		return "", nil
	}
	if password == "" {
		password = NewPassword()
		invented = password
	}
	return invented, s.SetPassword(ctx, Admin, password)
}

// NewPassword returns a random password of 80 bits.
func NewPassword() string { return rand.Text()[:16] }

// SetPassword creates a user or replaces the password, whatever its strength.
func (s *Store) SetPassword(ctx context.Context, user, password string) error {
	hash, err := s.hasher.hash(ctx, password)
	if err != nil {
		return err
	}
	_, err = s.db.ExecContext(ctx, `INSERT INTO users (name, password_hash) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET password_hash = excluded.password_hash`, user, hash)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hashes[user] = hash
	return nil
}

// ChangePassword sets a user's own password, and ends the user's other logins.
func (s *Store) ChangePassword(ctx context.Context, login *Login, old, password string) error {
	if utf8.RuneCountInString(password) < minPasswordRunes || len(password) > maxPasswordBytes {
		return ErrWeakPassword
	}
	if err := s.CheckPassword(ctx, login.User, old); err != nil {
		return err
	}
	if err := s.SetPassword(ctx, login.User, password); err != nil {
		return err
	}
	return s.endLogins(ctx, func(other *Login) bool { return other.User == login.User && other != login })
}

// CheckPassword returns nil for the right password.
func (s *Store) CheckPassword(ctx context.Context, user, password string) error {
	if len(password) > maxPasswordBytes {
		return ErrWrongPassword
	}
	s.mu.Lock()
	hash := s.hashes[user]
	s.mu.Unlock()
	ok, err := s.hasher.matches(ctx, password, hash)
	if err == nil && !ok {
		return ErrWrongPassword
	}
	return err
}
