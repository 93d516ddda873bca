// Package accounts holds the users and their logins.
package accounts

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"net/netip"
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
	db      *sql.DB
	hasher  hasher
	lockout *lockout

	writing sync.Mutex // held through each change of a user

	mu     sync.Mutex
	users  map[string]*User
	logins map[string]*Login // by the hash of the token
	// By user: a secret that awaits its first code, and the time step of the last code.
	offeredSecrets map[string]string
	spentSteps     map[string]int64
	// saved is closed once the database has the logins as they are now, and nil if none is being waited for.
	saved  chan struct{}
	saving bool

	storing    sync.Mutex // held while the logins are written or read
	inDatabase map[string]*Login
}

// Open loads the users and the logins that have not expired.
func Open(ctx context.Context, db *sql.DB) (*Store, error) {
	s := &Store{
		db: db, hasher: newHasher(), lockout: newLockout(), users: map[string]*User{}, logins: map[string]*Login{},
		offeredSecrets: map[string]string{}, spentSteps: map[string]int64{},
	}
	if err := s.Refresh(ctx); err != nil {
		return nil, err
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

// Authenticate returns nil for the right password and, if the user has them, one-time code.
func (s *Store) Authenticate(ctx context.Context, user, password, code string, from netip.Addr) error {
	return s.lockout.guess(ctx, user, from, func() error {
		err := s.checkPassword(ctx, user, password)
		if known := s.User(user); err == nil && known != nil && known.CodeSecret != "" {
			err = s.spendCode(user, known.CodeSecret, code)
		}
		return err
	})
}

// Reauthenticate returns nil for the right password of one who is logged in.
func (s *Store) Reauthenticate(ctx context.Context, login *Login, password string, from netip.Addr) error {
	return s.lockout.guess(ctx, login.User, from, func() error { return s.checkPassword(ctx, login.User, password) })
}

func isWrongGuess(err error) bool {
	return errors.Is(err, ErrWrongPassword) || errors.Is(err, ErrWrongCode)
}

func (s *Store) checkPassword(ctx context.Context, user, password string) error {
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
