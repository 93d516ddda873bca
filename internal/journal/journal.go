// Package journal stores what the core keeps, so that it survives a restart and its history can be listed.
package journal

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/spool"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxUnwritten = 100_000
	retryPause   = 500 * time.Millisecond
)

// Journal is the core's [switching.Keeper]. It writes behind the core, in batches.
type Journal struct {
	db     *sql.DB
	now    func() time.Time
	faults *faults.Reporter
	wanted chan struct{}

	firstVersion, batches int64
	spool                 *spool.Spool // nil on a single machine
	// spooling is set from a failed write until the database takes some of the spool.
	spooling atomic.Bool

	mu   sync.Mutex
	next *batch
	// written is closed once everything kept so far is on disk.
	written chan struct{}
}

type batch struct {
	changes map[key]switching.Change
	shelved map[shelfKey][]byte
	written chan struct{}
}

// New returns a journal that writes while [Journal.Run] runs. Its history ages by the given clock.
func New(db *sql.DB, run uint32, now func() time.Time, reporter *faults.Reporter) *Journal {
	j := &Journal{db: db, firstVersion: int64(run) << batchBits, now: now, faults: reporter, wanted: make(chan struct{}, 1), written: make(chan struct{})}
	close(j.written)
	return j
}

// Keep implements [switching.Keeper].
func (j *Journal) Keep(change switching.Change) {
	k := keyOf(change)
	j.mu.Lock()
	defer j.mu.Unlock()
	changes := j.open().changes
	if _, known := changes[k]; !known && len(changes) >= maxUnwritten {
		j.faults.Report(0, "not_stored", zap.String("kind", k.kind))
		return
	}
	changes[k] = change
}

// open returns the batch that is gathering, and has it written soon.
func (j *Journal) open() *batch {
	if j.next == nil {
		j.next = &batch{map[key]switching.Change{}, map[shelfKey][]byte{}, make(chan struct{})}
		j.written = j.next.written
	}
	select {
	case j.wanted <- struct{}{}:
	default:
	}
	return j.next
}

// Sync waits until everything kept so far is in the database, or in the spool while that fails.
func (j *Journal) Sync(ctx context.Context) error {
	j.mu.Lock()
	written := j.written
	j.mu.Unlock()
	select {
	case <-written:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Run writes until the context ends. Call [Journal.Sync] first to lose nothing.
func (j *Journal) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-j.wanted:
		}
		j.mu.Lock()
		b := j.next
		j.next = nil
		j.mu.Unlock()
		if b == nil {
			continue
		}
		for err := j.write(ctx, b); err != nil; err = j.write(ctx, b) {
			j.faults.Report(0, "database_write_failed", zap.Error(err))
			select {
			case <-ctx.Done():
				return
			case <-time.After(retryPause):
			}
		}
		close(b.written)
	}
}

func (j *Journal) write(ctx context.Context, b *batch) error {
	j.batches++
	rows, err := b.rows(j.firstVersion+j.batches, j.now().UnixMilli())
	switch {
	case err != nil:
		return err
	case j.spool != nil:
		return j.storeOrSpool(ctx, rows)
	}
	return store(ctx, j.db, rows)
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// Expire deletes history that is older than some days, every hour until the context ends. The recorder
// has its own copy of what a hold may keep.
func (j *Journal) Expire(ctx context.Context, keepDays int) {
	for ctx.Err() == nil {
		for _, kind := range slices.Sorted(maps.Keys(decoders)) {
			// Keys rise with time, so only the first few need be looked at.
			for deleted := int64(1); deleted > 0; {
				result, err := j.db.ExecContext(ctx, `DELETE FROM journal WHERE kind = $1 AND changed < $2 AND key IN
					(SELECT key FROM journal WHERE kind = $1 AND NOT lasts ORDER BY key LIMIT 1000)`, kind, j.now().AddDate(0, 0, -keepDays).UnixMilli())
				if deleted = 0; err == nil {
					deleted, err = result.RowsAffected()
				}
				if err != nil && ctx.Err() == nil {
					j.faults.Report(0, "database_write_failed", zap.Error(err))
				}
			}
		}
		_, err := j.db.ExecContext(ctx, `DELETE FROM shelf WHERE value IS NULL AND changed < $1`, j.now().AddDate(0, 0, -keepDays).UnixMilli())
		if err != nil && ctx.Err() == nil {
			j.faults.Report(0, "database_write_failed", zap.Error(err))
		}
		pause(ctx, time.Hour)
	}
}

// Lasting returns what the core must take back after a restart, oldest first.
func (j *Journal) Lasting(ctx context.Context) ([]switching.Change, error) {
	return query[switching.Change](ctx, j.db, `SELECT kind, entry FROM journal WHERE lasts ORDER BY kind, key`)
}

// UpTo returns messages, incidents or emergencies, from an id back to older ones.
func UpTo[C switching.Change](ctx context.Context, j *Journal, id switching.ID, limit int) ([]C, error) {
	k := keyOf(*new(C))
	return query[C](ctx, j.db, `SELECT kind, entry FROM journal WHERE kind = $1 AND key <= $2 ORDER BY key DESC LIMIT $3`, k.kind, int64(id), limit)
}

func query[C switching.Change](ctx context.Context, db *sql.DB, text string, args ...any) (changes []C, err error) {
	err = database.Each(ctx, db, func(rows *sql.Rows) error {
		var kind string
		var document []byte
		if err := rows.Scan(&kind, &document); err != nil {
			return err
		}
		change, err := decode(kind, document)
		if err == nil {
			changes = append(changes, change.(C))
		}
		return err
	}, text, args...)
	return changes, err
}
