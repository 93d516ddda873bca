package accounts

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxUsers = 10_000

// Role is a job. A user may have several.
type Role string

// The roles.
const (
	Dispatcher    Role = "dispatcher"    // works at a desk
	Supervisor    Role = "supervisor"    // is a dispatcher who also opens and closes incidents
	Auditor       Role = "auditor"       // looks, and reads what was said
	Administrator Role = "administrator" // keeps the users and the directory
)

// Profile is what a user may do. Its JSON is a stored format.
type Profile struct {
	Roles       []Role           `json:"roles"`
	Access      switching.Access `json:"access"`
	Replay      bool             `json:"replay,omitempty"` // may listen to recordings
	Export      bool             `json:"export,omitempty"`
	DestroyKeys bool             `json:"destroy_keys,omitempty"`
	Disabled    bool             `json:"disabled,omitempty"`
	// CodeSecret makes the one-time codes of a user who has them.
	CodeSecret string `json:"code_secret,omitempty"`
}

// User is a user at one moment. It never changes.
type User struct {
	Name string
	Profile

	hash     string
	current  context.Context
	replaced context.CancelFunc
}

// Current ends when the user is changed or deleted.
func (u *User) Current() context.Context { return u.current }

// Has reports whether the user has any of some roles.
func (p Profile) Has(roles ...Role) bool {
	return !p.Disabled && slices.ContainsFunc(p.Roles, func(role Role) bool {
		return slices.Contains(roles, role) || (role == Supervisor && slices.Contains(roles, Dispatcher))
	})
}

// Operator returns the user as the core needs it, with the access that the roles leave.
func (u *User) Operator(desk switching.Number) switching.Operator {
	op := switching.Operator{User: u.Name, Desk: desk, Supervisor: u.Has(Supervisor), Access: u.Access}
	if !u.Has(Dispatcher) {
		op.Command = &switching.Scope{}
	}
	if !u.Has(Dispatcher, Auditor) {
		op.Hear = &switching.Scope{}
	}
	return op
}

func refuse(reason switching.Reason, format string, args ...any) error {
	return &switching.Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

func (s *Store) readUsers(ctx context.Context) (map[string]*User, error) {
	users := map[string]*User{}
	return users, database.Each(ctx, s.db, func(rows *sql.Rows) error {
		user := &User{}
		var profile []byte
		if err := rows.Scan(&user.Name, &user.hash, &profile); err != nil {
			return err
		}
		users[user.Name] = user
		return json.Unmarshal(profile, &user.Profile)
	}, `SELECT name, password_hash, profile FROM users`)
}

// User returns nil for a name that does not exist.
func (s *Store) User(name string) *User {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.users[name]
}

// Users lists everybody by name.
func (s *Store) Users() []*User {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Values(s.users), func(a, b *User) int { return strings.Compare(a.Name, b.Name) })
}

var userName = regexp.MustCompile(`^[\pL\pN][\pL\pN._@-]{0,63}$`)

// Create adds a user. The password's strength is the caller's to check.
func (s *Store) Create(ctx context.Context, name, password string, profile Profile) (*User, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	switch {
	case !userName.MatchString(name):
		return nil, refuse(switching.Invalid, "a user's name is up to 64 letters, digits and . _ @ -")
	case s.User(name) != nil:
		return nil, refuse(switching.Invalid, "there is already a user %s", name)
	case len(s.Users()) >= maxUsers:
		return nil, refuse(switching.Overloaded, "there are already %d users", maxUsers)
	}
	return s.save(ctx, User{Name: name, Profile: profile}, password)
}

// Update changes a user's profile if edit is set, and the password if that is not empty. Logins that
// the change no longer allows are ended, and with a new password all but tokens and the one to keep.
func (s *Store) Update(ctx context.Context, name, password string, edit func(*Profile), keep *Login) (*User, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	old := s.User(name)
	if old == nil {
		return nil, refuse(switching.NotFound, "there is no user %.64q", name)
	}
	next := *old
	if edit != nil {
		edit(&next.Profile)
	}
	if err := s.keepAnAdministrator(old, next.Profile); err != nil {
		return nil, err
	}
	user, err := s.save(ctx, next, password)
	if err != nil {
		return nil, err
	}
	s.endLogins(ctx, func(login *Login) bool {
		return login.User == name && (user.Disabled || (login.Desk != 0 && !user.Has(Dispatcher)) || (password != "" && login != keep && !login.IsToken()))
	})
	return user, nil
}

// Delete removes a user and the user's logins.
func (s *Store) Delete(ctx context.Context, name string) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	old := s.User(name)
	if old == nil {
		return refuse(switching.NotFound, "there is no user %.64q", name)
	}
	if err := s.keepAnAdministrator(old, Profile{}); err != nil {
		return err
	}
	if _, err := s.db.ExecContext(ctx, `DELETE FROM users WHERE name = $1`, name); err != nil {
		return err
	}
	s.replace(name, nil)
	s.mu.Lock()
	delete(s.offeredSecrets, name)
	delete(s.spentSteps, name)
	s.mu.Unlock()
	s.endLogins(ctx, func(login *Login) bool { return login.User == name })
	return nil
}

func (s *Store) keepAnAdministrator(old *User, next Profile) error {
	another := func(other *User) bool { return other != old && other.Has(Administrator) }
	if old.Has(Administrator) && !next.Has(Administrator) && !slices.ContainsFunc(s.Users(), another) {
		return refuse(switching.Invalid, "%s is the only administrator; make another first", old.Name)
	}
	return nil
}

func (s *Store) save(ctx context.Context, user User, password string) (_ *User, err error) {
	if len(user.Roles) == 0 {
		return nil, refuse(switching.Invalid, "a user needs at least one role")
	}
	if password != "" {
		if user.hash, err = s.hasher.hash(ctx, password); err != nil {
			return nil, err
		}
	}
	profile, err := json.Marshal(user.Profile)
	if err != nil {
		return nil, err
	}
	_, err = s.db.ExecContext(ctx, `INSERT INTO users (name, password_hash, profile) VALUES ($1, $2, $3)
		ON CONFLICT (name) DO UPDATE SET password_hash = excluded.password_hash, profile = excluded.profile`, user.Name, user.hash, string(profile))
	if err != nil {
		return nil, err
	}
	s.replace(user.Name, &user)
	return &user, nil
}

func (s *Store) replace(name string, user *User) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old := s.users[name]; old != nil {
		old.replaced()
	}
	if delete(s.users, name); user != nil {
		user.current, user.replaced = context.WithCancel(context.Background())
		s.users[name] = user
	}
}

// Operator returns a user with the present rights. One who is disabled or has been deleted has none.
func (s *Store) Operator(name string, desk switching.Number) switching.Operator {
	if user := s.User(name); user != nil && !user.Disabled {
		return user.Operator(desk)
	}
	return switching.Operator{User: name, Access: switching.Access{See: &switching.Scope{}}}
}
