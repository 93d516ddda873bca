package server

import (
	"context"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/accounts"
)

// ResetPassword gives a user of a stopped site a new random password, and turns off the user's one-time codes.
func ResetPassword(ctx context.Context, site config.Site, user string) (password string, err error) {
	unlock, err := lockNode(site)
	if err != nil {
		return "", err
	}
	defer unlock()
	db, err := openDatabase(ctx, site)
	if err != nil {
		return "", err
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
