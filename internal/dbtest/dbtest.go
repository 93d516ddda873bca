// Package dbtest gives tests their databases: a private PostgreSQL, and a way to run on both kinds.
package dbtest

import (
	"database/sql"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// Opener opens a test's one database, which is closed when the given test ends.
type Opener func(testing.TB) *sql.DB

// OnBoth runs a test on an empty SQLite database, and on an empty PostgreSQL one. The opener may be
// called within a synctest bubble.
func OnBoth(t *testing.T, test func(*testing.T, Opener)) {
	t.Run("sqlite", func(t *testing.T) {
		dir := t.TempDir()
		test(t, func(t testing.TB) *sql.DB {
			db, err := database.Open(t.Context(), dir)
			return closing(t, db, err)
		})
	})
	t.Run("postgres", func(t *testing.T) { test(t, StartPostgres(t).Open) })
}

// Open opens the server's database, with Crossline's tables.
func (p *Postgres) Open(t testing.TB) *sql.DB {
	db, err := database.OpenShared(t.Context(), p.URL)
	return closing(t, db, err)
}

// OpenWatched also probes the server, as a node does.
func (p *Postgres) OpenWatched(t testing.TB) *sql.DB {
	db, done := p.Open(t), make(chan struct{})
	go func() {
		defer close(done)
		database.Watch(t.Context(), db)
	}()
	t.Cleanup(func() { <-done })
	return db
}

func closing(t testing.TB, db *sql.DB, err error) *sql.DB {
	check(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
