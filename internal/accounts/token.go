package accounts

import (
	"context"
	"time"
	"unicode/utf8"

	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxTokenLife      = 3650 * 24 * time.Hour
	maxTokensForUser  = 100
	maxTokenNameRunes = 64
)

// CreateToken makes a long login for a machine, which acts as the user. It outlasts changes of password.
func (s *Store) CreateToken(ctx context.Context, user, name string, desk switching.Number, life time.Duration) (token string, login *Login, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	held := 0
	for _, other := range s.Logins() {
		if other.User == user && other.IsToken() {
			held++
		}
	}
	switch owner := s.User(user); {
	case owner == nil:
		return "", nil, refuse(switching.NotFound, "there is no user %.64q", user)
	case owner.Disabled:
		return "", nil, refuse(switching.Invalid, "%s is disabled", user)
	case desk != 0 && !owner.Has(Dispatcher):
		return "", nil, refuse(switching.Invalid, "%s is no dispatcher, and so cannot have a desk", user)
	case name == "" || utf8.RuneCountInString(name) > maxTokenNameRunes:
		return "", nil, refuse(switching.Invalid, "a token needs a name of up to %d characters", maxTokenNameRunes)
	case life <= 0 || life > maxTokenLife:
		return "", nil, refuse(switching.Invalid, "a token lasts from 1 to %d days", maxTokenLife/(24*time.Hour))
	case held >= maxTokensForUser:
		return "", nil, refuse(switching.Overloaded, "%s already has %d tokens; revoke one", user, maxTokensForUser)
	}
	token, login, stored := s.add(ctx, Login{User: user, Desk: desk, Name: name}, life)
	if !stored {
		s.endLogins(ctx, func(other *Login) bool { return other == login })
		return "", nil, refuse(switching.Overloaded, "a token cannot be stored just now")
	}
	return token, login, nil
}
