package accounts

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
)

// Argon2id at OWASP's minimum, which keeps a login near 30 ms on a machine that also relays voice.
const (
	hashMemoryKiB = 19 * 1024
	hashPasses    = 2
	hashFormat    = "$argon2id$v=19$m=%d,t=%d,p=1"

	maxPasswordBytes = 1024
	maxWaitingLogins = 256
)

// ErrBusy means that too many logins are waiting to be checked.
var ErrBusy = errors.New("too many logins at once; try again")

// hasher works on one password at a time, so that a flood of logins takes one core and 19 MiB at most.
type hasher struct{ working, waiting chan struct{} }

func newHasher() hasher { return hasher{make(chan struct{}, 1), make(chan struct{}, maxWaitingLogins)} }

func (h hasher) derive(ctx context.Context, password string, salt []byte, memory, passes uint32) ([]byte, error) {
	select {
	case h.waiting <- struct{}{}:
		defer func() { <-h.waiting }()
	default:
		return nil, ErrBusy
	}
	select {
	case h.working <- struct{}{}:
		defer func() { <-h.working }()
		return argon2.IDKey([]byte(password), salt, passes, memory, 1, 32), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (h hasher) hash(ctx context.Context, password string) (string, error) {
	salt := []byte(rand.Text())
	key, err := h.derive(ctx, password, salt, hashMemoryKiB, hashPasses)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(hashFormat+"$%s$%s", hashMemoryKiB, hashPasses, encode(salt), encode(key)), err
}

// matches takes as long for an empty hash, so that timing does not tell which users exist.
func (h hasher) matches(ctx context.Context, password, hash string) (bool, error) {
	memory, passes := uint32(hashMemoryKiB), uint32(hashPasses)
	var salt, want []byte
	if parts := strings.Split(hash, "$"); len(parts) == 6 {
		if _, err := fmt.Sscanf(hash, hashFormat, &memory, &passes); err != nil {
			return false, fmt.Errorf("a stored password hash is damaged: %w", err)
		}
		// A damaged salt or key simply fails to match.
		salt, _ = base64.RawStdEncoding.DecodeString(parts[4])
		want, _ = base64.RawStdEncoding.DecodeString(parts[5])
	}
	got, err := h.derive(ctx, password, salt, memory, passes)
	return err == nil && subtle.ConstantTimeCompare(got, want) == 1, err
}
