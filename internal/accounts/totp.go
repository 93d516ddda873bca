package accounts

import (
	"context"
	"crypto/subtle"
	"errors"
	"strings"
	"time"

	"github.com/pquerna/otp/totp"
	"golang.org/x/text/width"

	"github.com/crossline-dispatch/crossline/switching"
)

const codePeriod = 30 // seconds

var (
	// ErrCodeNeeded answers the right password of a user who also has one-time codes.
	ErrCodeNeeded = errors.New("this user also needs a one-time code")
	// ErrWrongCode refuses a one-time code.
	ErrWrongCode = errors.New("the one-time code is wrong or has been used; wait for the next")
)

// StartCodes makes a secret for an authenticator. Nothing changes until [Store.ConfirmCodes].
func (s *Store) StartCodes(login *Login) (secret, uri string, err error) {
	key, err := totp.Generate(totp.GenerateOpts{Issuer: "Crossline", AccountName: login.User})
	if err != nil {
		return "", "", err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.offeredSecrets[login.User] = key.Secret()
	return key.Secret(), key.URL(), nil
}

// ConfirmCodes makes the user's logins need a code, once one shows that the authenticator has the secret.
func (s *Store) ConfirmCodes(ctx context.Context, login *Login, code string) error {
	s.mu.Lock()
	secret := s.offeredSecrets[login.User]
	s.mu.Unlock()
	if secret == "" {
		return refuse(switching.Invalid, "there is no new secret to confirm; ask for one first")
	}
	if err := s.spendCode(login.User, secret, code); err != nil {
		return err
	}
	_, err := s.Update(ctx, login.User, "", func(p *Profile) { p.CodeSecret = secret }, nil)
	if err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.offeredSecrets, login.User)
	}
	return err
}

// spendCode accepts the present code and its two neighbours, each once (RFC 6238, 5.2).
func (s *Store) spendCode(user, secret, code string) error {
	code = strings.Join(strings.Fields(width.Narrow.String(code)), "")
	if code == "" {
		return ErrCodeNeeded
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now().Unix() / codePeriod
	// A step far ahead was spent before the clock was set back.
	spent := s.spentSteps[user]
	if spent > now+2 {
		spent = 0
	}
	for step := max(now-1, spent+1); step <= now+1; step++ {
		want, err := totp.GenerateCode(secret, time.Unix(step*codePeriod, 0))
		if err == nil && subtle.ConstantTimeCompare([]byte(code), []byte(want)) == 1 {
			s.spentSteps[user] = step
			return nil
		}
	}
	return ErrWrongCode
}
