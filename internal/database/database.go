// Package database opens the site's durable store, SQLite or a cluster's PostgreSQL, and brings its schema up to date.
package database

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // the driver

	"github.com/crossline-dispatch/crossline/switching"
)

const maxConnections = 16

// File is the name of a single machine's database, within its data folder.
const File = "crossline.db"

// Open opens the database in a data folder, creating both if need be.
func Open(ctx context.Context, dataDir string) (*sql.DB, error) {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return nil, err
	}
	// FULL, because a message that we have acknowledged must outlive a power cut.
	return OpenFile(ctx, filepath.Join(dataDir, File), "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)", migrate)
}

// OpenToRead opens the database of a site, which may be running, and changes nothing in it.
func OpenToRead(ctx context.Context, dataDir string) (*sql.DB, error) {
	return OpenFile(ctx, filepath.Join(dataDir, File), "mode=ro", func(ctx context.Context, db *sql.DB) error { return db.PingContext(ctx) })
}

// OpenFile opens any SQLite file, with the driver's settings.
func OpenFile(ctx context.Context, file, settings string, prepare func(context.Context, *sql.DB) error) (*sql.DB, error) {
	path, err := filepath.Abs(file)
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

// NextRun counts this start, among those of every node.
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
	if IsShared(db) {
		_, err = tx.ExecContext(ctx, limitIdleWrite)
	}
	if err == nil {
		err = write(tx)
	}
	if err != nil {
		_ = tx.Rollback() // the first error is the one that matters
		return err
	}
	return tx.Commit()
}

// WriteInTurn is a [Write] that overlaps no other of its kind, on any node. In SQLite every write is such.
func WriteInTurn(ctx context.Context, db *sql.DB, write func(*sql.Tx) error) error {
	return Write(ctx, db, func(tx *sql.Tx) error {
		if IsShared(db) {
			if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, turnLock); err != nil {
				return err
			}
		}
		return write(tx)
	})
}

// Closed reports whether a write is not worth trying again.
func Closed(db *sql.DB) bool {
	err := db.Ping()
	return err != nil && switching.ReasonOf(err) != Unavailable && !errors.Is(err, driver.ErrBadConn)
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
