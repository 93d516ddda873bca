// Package database opens the site's durable store and brings its schema up to date.
package database

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // the driver
)

const maxConnections = 16

// Times are Unix milliseconds.
//
//go:embed migrations/*.sql
var migrations embed.FS

// Open opens the database in a data folder, creating both if need be.
func Open(ctx context.Context, dataDir string) (*sql.DB, error) {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return nil, err
	}
	// FULL, because a message that we have acknowledged must outlive a power cut.
	return open(ctx, dataDir, "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)", migrate)
}

// OpenToRead opens the database of a site, which may be running, and changes nothing in it.
func OpenToRead(ctx context.Context, dataDir string) (*sql.DB, error) {
	return open(ctx, dataDir, "mode=ro", func(ctx context.Context, db *sql.DB) error { return db.PingContext(ctx) })
}

func open(ctx context.Context, dataDir, settings string, prepare func(context.Context, *sql.DB) error) (*sql.DB, error) {
	path, err := filepath.Abs(filepath.Join(dataDir, "crossline.db"))
	if err != nil {
		return nil, err
	}
	source := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: "_pragma=busy_timeout(5000)&" + settings}
	db, err := sql.Open("sqlite", source.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	if err := prepare(ctx, db); err != nil {
		db.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return db, nil
}

func migrate(ctx context.Context, db *sql.DB) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, files)
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return err
	}
	current, known, err := provider.GetVersions(ctx)
	if err == nil && current > known {
		err = fmt.Errorf("a newer Crossline wrote schema %d, and this one knows only %d", current, known)
	}
	return err
}

// NextRun counts this start of the server.
func NextRun(ctx context.Context, db *sql.DB) (run uint32, err error) {
	err = db.QueryRowContext(ctx, `UPDATE site SET run = run + 1 RETURNING run`).Scan(&run)
	return run, err
}

// Write runs a function in a transaction, which is committed only if it returns nil.
func Write(ctx context.Context, db *sql.DB, write func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := write(tx); err != nil {
		_ = tx.Rollback() // the first error is the one that matters
		return err
	}
	return tx.Commit()
}

// Querier is a database or a transaction.
type Querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Each runs a query and calls a function for each row.
func Each(ctx context.Context, db Querier, row func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := row(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}
