package backup

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/durable"
	"github.com/crossline-dispatch/crossline/recorder"
)

// MigratedFile is the name that a single machine's database has once it has been moved to a cluster.
const MigratedFile = database.File + ".migrated"

var errInUse = errors.New("the database of cluster.postgres is in use; a site can only move into one on which no node has started")

// Migrate moves the single machine's site in a data folder into a cluster, and counts the files that go
// to the archive. The caller holds the folder's lock. After a failure it can be run again.
func Migrate(ctx context.Context, dataDir string, cluster config.Cluster) (moved Summary, err error) {
	file := filepath.Join(dataDir, database.File)
	if _, err := os.Stat(file); err != nil {
		if _, done := os.Stat(filepath.Join(dataDir, MigratedFile)); done == nil {
			return moved, fmt.Errorf("the site in %s has been moved already", dataDir)
		}
		return moved, fmt.Errorf("there is no site to move: %w", err)
	}
	if _, err := os.Stat(cluster.ArchiveDir); err != nil {
		return moved, fmt.Errorf("cluster.archive_dir: %w", err)
	}
	source, err := database.Open(ctx, dataDir)
	if err != nil {
		return moved, err
	}
	defer source.Close()
	target, err := database.OpenShared(ctx, string(cluster.Postgres))
	if err != nil {
		return moved, fmt.Errorf("cluster.postgres: %w", err)
	}
	defer target.Close()
	origin, err := originOf(ctx, source)
	if err != nil {
		return moved, err
	}
	if _, err := standing(ctx, target, origin); err != nil {
		return moved, err
	}
	// Nothing is removed until the cluster has everything.
	err = recorder.EachSealedFile(dataDir, func(path, place string) error {
		return cmp.Or(ctx.Err(), moved.archive(path, filepath.Join(cluster.ArchiveDir, place)))
	})
	if err == nil {
		err = copyTables(ctx, target, source, origin)
	}
	if err == nil {
		err = recorder.EachSealedFile(dataDir, func(path, _ string) error { return os.Remove(path) })
	}
	if err = cmp.Or(err, source.Close()); err != nil {
		return moved, err
	}
	return moved, os.Rename(file, filepath.Join(dataDir, MigratedFile))
}

// originOf gives a site a name that lasts until its server next starts, or it is restored.
func originOf(ctx context.Context, db *sql.DB) (origin string, err error) {
	err = db.QueryRowContext(ctx, `UPDATE site SET origin = CASE WHEN origin LIKE run || '/%' THEN origin ELSE run || '/' || $1 END
		RETURNING origin`, rand.Text()).Scan(&origin)
	return origin, err
}

// standing reports whether a database has this origin's data already, and refuses one that has any other.
func standing(ctx context.Context, db database.Querier, origin string) (copied bool, err error) {
	err = database.Each(ctx, db, func(rows *sql.Rows) error {
		var used bool
		if err := rows.Scan(&used, &copied); err != nil || copied || !used {
			return err
		}
		return errInUse
	}, `SELECT run > 0 OR EXISTS (SELECT 1 FROM users), COALESCE(origin = $1, FALSE) FROM site`, origin)
	return copied, err
}

// copyTables is one transaction, so a failure leaves the database unused. Its lock holds up any node that starts.
func copyTables(ctx context.Context, target, source *sql.DB, origin string) error {
	tx, err := target.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // it does nothing after the commit
	if _, err := tx.ExecContext(ctx, `LOCK TABLE site`); err != nil {
		return err
	}
	if copied, err := standing(ctx, tx, origin); copied || err != nil {
		return err
	}
	if err := database.Copy(ctx, tx, source); err != nil {
		return err
	}
	// Without figures, the first searches would be planned as for empty tables.
	if _, err := tx.ExecContext(ctx, `ANALYZE `+strings.Join(database.Tables, ", ")); err != nil {
		return err
	}
	return tx.Commit()
}

// archive copies a file, unless an earlier attempt has. It replaces nothing.
func (s *Summary) archive(from, to string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	s.Files, s.Bytes = s.Files+1, s.Bytes+info.Size()
	there, err := os.Open(to)
	if errors.Is(err, fs.ErrNotExist) {
		return durable.Write(to, file, info.Mode().Perm())
	} else if err != nil {
		return err
	}
	defer there.Close()
	ours, theirs := sha256.New(), sha256.New()
	_, oursErr := io.Copy(ours, file)
	_, theirsErr := io.Copy(theirs, there)
	if err = cmp.Or(oursErr, theirsErr); err == nil && !bytes.Equal(ours.Sum(nil), theirs.Sum(nil)) {
		err = fmt.Errorf("%s is there already, and differs from %s; move it aside", to, from)
	}
	return err
}
