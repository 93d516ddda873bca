package server

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
)

// lockNode locks a site's data folder for a server.
func lockNode(site config.Site) (unlock func(), err error) {
	// Starting would make an empty site, and so take the database that the old one is to move into.
	if _, err := os.Stat(filepath.Join(site.DataDir, database.File)); err == nil && site.Cluster != nil {
		return nil, fmt.Errorf("data_dir: %s holds a single machine's site; run crossline migrate, or give this node an empty folder", site.DataDir)
	}
	if unlock, err = LockDataDir(site.DataDir); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	return unlock, nil
}

// LockDataDir keeps a second server off the data, where it would send the held messages again.
func LockDataDir(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		err = fmt.Errorf("another Crossline is using %s", dir)
	}
	return func() { lock.Close() }, err
}
