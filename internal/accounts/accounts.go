// Package accounts holds the users and their logins.
package accounts

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"sync"
	"unicode/utf8"
)

// Admin is the user that the first start creates.
const Admin = "admin"

const minPasswordRunes = 8

var (
	// ErrWrongPassword is also the answer for a user who does not exist or is disabled.
	ErrWrongPassword = errors.New("wrong user or password")
	// ErrWeakPassword refuses a new password.
	ErrWeakPassword = fmt.Errorf("a password needs at least %d characters, and at most %d bytes", minPasswordRunes, maxPasswordBytes)
)

// Store keeps users and logins in memory, backed by the database.
type Store struct {
	db     *sql.DB
	hasher hasher

	writing sync.Mutex // held through each change of a user

	mu     sync.Mutex
	users  map[string]*User
	logins map[string]*Login // by the hash of the token
	// saved is closed once the database has the logins as they are now, and nil if none is being waited for.
	saved  chan struct{}
	saving bool

	inDatabase map[string]*Login // belongs to the goroutine that is saving
}

// Open loads the users and the logins that have not expired.
func Open(ctx context.Context, db *sql.DB) (*Store, error) {
	s := &Store{db: db, hasher: newHasher(), users: map[string]*User{}, logins: map[string]*Login{}}
	err := s.loadUsers(ctx)
	if err == nil {
		err = s.loadLogins(ctx)
		s.inDatabase = maps.Clone(s.logins)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the accounts: %w", err)
	}
	return s, nil
}

// EnsureAdmin creates the first user if there is none. If it had to invent the password, it returns it.
func (s *Store) EnsureAdmin(ctx context.Context, password string) (invented string, err error) {
	if len(s.Users()) > 0 {
		return "", nil
	}
	if password == "" {
		password = NewPassword()
		invented = password
	}
	_, err = s.Create(ctx, Admin, password, Profile{Roles: []Role{Supervisor, Auditor, Administrator}, Replay: true, Export: true})
	return invented, err
}

// NewPassword returns a random password of 80 bits.
func NewPassword() string { return rand.Text()[:16] }

// CheckStrength refuses a password that somebody has chosen badly.
func CheckStrength(password string) error {
	if utf8.RuneCountInString(password) < minPasswordRunes || len(password) > maxPasswordBytes {
		return ErrWeakPassword
	}
	return nil
}

// CheckPassword returns nil for the right password.
func (s *Store) CheckPassword(ctx context.Context, user, password string) error {
	if len(password) > maxPasswordBytes {
		return ErrWrongPassword
	}
	hash := ""
	if known := s.User(user); known != nil && !known.Disabled {
		hash = known.hash
	}
	ok, err := s.hasher.matches(ctx, password, hash)
	if err == nil && !ok {
		return ErrWrongPassword
	}
	return err
}
