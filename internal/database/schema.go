package database

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/pressly/goose/v3"
)

// The migrations are in SQLite's words, and run in the order of their names. Times are Unix
// milliseconds. Text that may hold any bytes is a BLOB, or is within JSON.
//
//go:embed migrations/*.sql
var migrations embed.FS

var toPostgres = strings.NewReplacer(" INTEGER", " BIGINT", " BLOB", " BYTEA", " TEXT", ` TEXT COLLATE "C"`, " WITHOUT ROWID", "")

// The one function of SQLite's that the queries need.
const postgresPrelude = `CREATE FUNCTION instr(text, text) RETURNS integer LANGUAGE sql IMMUTABLE AS 'SELECT strpos($1, $2)';`

func migrate(ctx context.Context, db *sql.DB) error {
	names, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	if current, err := checkVersion(ctx, db, len(names)); current || err != nil {
		return err
	}
	dialect := goose.DialectSQLite3
	if IsShared(db) {
		dialect = goose.DialectPostgres
		unlock, err := lockSchema(ctx, db)
		if err != nil {
			return err
		}
		defer unlock()
	}
	var steps []*goose.Migration
	for i, name := range names {
		text, err := migrations.ReadFile(name)
		if err != nil {
			return err
		}
		statements := string(text)
		if IsShared(db) {
			if statements = toPostgres.Replace(statements); i == 0 {
				statements = postgresPrelude + statements
			}
		}
		steps = append(steps, goose.NewGoMigration(int64(i+1), &goose.GoFunc{RunTx: func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, statements)
			return err
		}}, nil))
	}
	provider, err := goose.NewProvider(dialect, db, nil, goose.WithGoMigrations(steps...))
	if err == nil {
		_, err = provider.Up(ctx)
	}
	return err
}

// checkVersion takes no lock, so that a takeover waits for no other node.
func checkVersion(ctx context.Context, db *sql.DB, known int) (current bool, err error) {
	var version int
	// Any failure but a missing table shows again when migrating.
	_ = db.QueryRowContext(ctx, `SELECT MAX(version_id) FROM `+goose.DefaultTablename).Scan(&version)
	if version > known {
		return false, fmt.Errorf("a newer Crossline wrote schema %d, and this one knows only %d", version, known)
	}
	return version == known, nil
}

// lockSchema lets one node migrate at a time.
func lockSchema(ctx context.Context, db *sql.DB) (unlock func(), err error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = tx.Rollback() } // it changed nothing
	if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, schemaLock); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}
