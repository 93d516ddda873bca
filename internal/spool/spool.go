// Package spool keeps a queue on a node's own disk, for what PostgreSQL has yet to take. It is a small
// SQLite file, so it survives a crash at any moment.
package spool

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// Limit is the most bytes that a node's spool takes.
const Limit = 2 << 30

const pageSize = 4096

// Spool is one queue. One process has it open at a time.
type Spool struct {
	// ID differs for each file that was ever made, and so says whose positions are meant.
	ID string
	db *sql.DB
}

// Entry is one thing that waits.
type Entry struct {
	// Position is given by the spool. It rises, and is never used again.
	Position int64
	// Key, if set, makes the entry replace an earlier one with the same.
	Key  string
	Data []byte
}

// Open opens a spool within a data folder, creating it if need be. It grows to at most limit bytes.
func Open(ctx context.Context, dataDir, name string, limit int64) (*Spool, error) {
	dir := filepath.Join(dataDir, "spool")
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	s := &Spool{}
	settings := fmt.Sprintf("_txlock=immediate&_pragma=auto_vacuum(FULL)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=max_page_count(%d)", limit/pageSize)
	var err error
	s.db, err = database.OpenFile(ctx, filepath.Join(dir, name+".db"), settings, func(ctx context.Context, db *sql.DB) error {
		db.SetMaxOpenConns(1)
		if db.QueryRowContext(ctx, `SELECT id FROM spool`).Scan(&s.ID) == nil {
			return nil
		}
		s.ID = rand.Text()
		return database.Write(ctx, db, func(tx *sql.Tx) error {
			_, err := tx.Exec(`CREATE TABLE entries (position INTEGER PRIMARY KEY AUTOINCREMENT, key BLOB UNIQUE, data BLOB NOT NULL);
				CREATE TABLE spool (id TEXT NOT NULL); INSERT INTO spool (id) VALUES ($1)`, s.ID)
			return err
		})
	})
	return s, err
}

// Close leaves the entries for the next to open the spool.
func (s *Spool) Close() error { return s.db.Close() }

// Add stores all of some entries or none. When it returns they would survive a power cut.
func (s *Spool) Add(entries []Entry) error {
	err := database.Write(context.Background(), s.db, func(tx *sql.Tx) error {
		put, err := tx.Prepare(`INSERT OR REPLACE INTO entries (key, data) VALUES ($1, $2)`)
		for _, e := range entries {
			var key any
			if e.Key != "" {
				key = []byte(e.Key)
			}
			if err == nil {
				_, err = put.Exec(key, e.Data)
			}
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("the spool: %w", err)
	}
	return nil
}

// Oldest returns the first entries, and leaves them there.
func (s *Spool) Oldest(limit int) (entries []Entry, err error) {
	err = database.Each(context.Background(), s.db, func(rows *sql.Rows) error {
		entries = append(entries, Entry{})
		return rows.Scan(&entries[len(entries)-1].Position, &entries[len(entries)-1].Data)
	}, `SELECT position, data FROM entries ORDER BY position LIMIT $1`, limit)
	return entries, err
}

// Newest returns the position of the last entry, or zero if there is none.
func (s *Spool) Newest() (position int64, err error) {
	err = s.db.QueryRow(`SELECT COALESCE(MAX(position), 0) FROM entries`).Scan(&position)
	return position, err
}

// Remove deletes the entries up to and including a position.
func (s *Spool) Remove(upTo int64) error {
	_, err := s.db.Exec(`DELETE FROM entries WHERE position <= $1`, upTo)
	return err
}
