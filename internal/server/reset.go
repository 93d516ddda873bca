package server

import (
	"context"
	"fmt"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/database"
)

// ResetPassword gives a user of a stopped site a new random password, and turns off the user's one-time codes.
func ResetPassword(ctx context.Context, dataDir, user string) (password string, err error) {
	unlock, err := lockDataDir(dataDir)
	if err != nil {
		return "", fmt.Errorf("data_dir: %w", err)
	}
	defer unlock()
	db, err := database.Open(ctx, dataDir)
	if err != nil {
		return "", fmt.Errorf("data_dir: %w", err)
	}
	defer db.Close()
	users, err := accounts.Open(ctx, db)
	if err != nil {
		return "", err
	}
	password = accounts.NewPassword()
	if user == accounts.Admin {
		if _, err := users.EnsureAdmin(ctx, password); err != nil {
			return "", err
		}
	}
	_, err = users.Update(ctx, user, password, func(p *accounts.Profile) { p.CodeSecret = "" }, nil)
	return password, err
}
