package journal

import (
	"context"
	"database/sql"
	"encoding/json"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/spool"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// A batch that the database has not taken in this time goes to the spool.
	writeLimit    = time.Second
	rowsInDrain   = 500
	strayInterval = 500 * time.Millisecond
)

// SpoolTo gives a cluster's journal a place for what the database does not take. Call it before
// [Journal.Run], and run [Journal.KeepDraining] too.
func (j *Journal) SpoolTo(s *spool.Spool) { j.spool = s }

func (j *Journal) storeOrSpool(ctx context.Context, rows []row) error {
	if !j.spooling.Load() {
		brief, cancel := context.WithTimeout(ctx, writeLimit)
		defer cancel()
		err := store(brief, j.db, rows)
		if err == nil {
			return nil
		}
		j.faults.Report(0, "database_write_failed", zap.Error(err))
	}
	// Only the last state of each thing waits, or the active node might see a message as undelivered,
	// part of the way through, and send it again.
	entries := make([]spool.Entry, len(rows))
	for i, r := range rows {
		data, err := json.Marshal(r)
		if err != nil {
			return err
		}
		entries[i] = spool.Entry{Key: r.place(), Data: data}
	}
	j.spooling.Store(true)
	err := j.spool.Add(entries)
	if err != nil {
		j.spooling.Store(false) // the database may be the first to work again
	}
	return err
}

// Drain moves all that is in the spool to the database.
func (j *Journal) Drain(ctx context.Context) error {
	for {
		entries, err := j.spool.Oldest(rowsInDrain)
		if err != nil || len(entries) == 0 {
			return err
		}
		var rows []row
		for _, e := range entries {
			var r row
			if err := json.Unmarshal(e.Data, &r); err != nil {
				j.faults.Report(0, "not_stored", zap.Error(err))
				continue
			}
			rows = append(rows, r)
		}
		if err := store(ctx, j.db, rows); err != nil {
			return err
		}
		j.spooling.Store(false)
		if err := j.spool.Remove(entries[len(entries)-1].Position); err != nil {
			return err
		}
	}
}

// KeepDraining drains the spool until the context ends.
func (j *Journal) KeepDraining(ctx context.Context) {
	for ctx.Err() == nil {
		if err := j.Drain(ctx); err != nil && ctx.Err() == nil {
			j.faults.Report(0, "database_write_failed", zap.Error(err))
		}
		pause(ctx, retryPause/2)
	}
}

// FollowStrays gives, once each, the undelivered messages and the open emergencies and incidents that an
// earlier run stores from now on: those of a node that was cut off, or is still handing over. Known is what [Journal.Lasting] returned.
func (j *Journal) FollowStrays(ctx context.Context, known []switching.Change, restore func([]switching.Change)) {
	given := map[key]bool{}
	for _, change := range known {
		given[keyOf(change)] = true
	}
	for pause(ctx, strayInterval); ctx.Err() == nil; pause(ctx, strayInterval) {
		// The core keeps each again as it takes it, which in time removes it from these.
		found, err := query[switching.Change](ctx, j.db,
			`SELECT kind, entry FROM journal WHERE lasts AND kind IN ('message', 'emergency', 'incident') AND version < $1 ORDER BY key`, j.firstVersion)
		if err != nil {
			if ctx.Err() == nil && database.Outage(j.db) == nil {
				j.faults.Report(0, "database_read_failed", zap.Error(err))
			}
			continue
		}
		var strays []switching.Change
		present := map[key]bool{}
		for _, change := range found {
			if present[keyOf(change)] = true; !given[keyOf(change)] {
				strays = append(strays, change)
			}
		}
		if given = present; len(strays) > 0 {
			restore(strays)
		}
	}
}

// Latest returns the newest few of each kind that the recorder also keeps.
func Latest(ctx context.Context, db *sql.DB, each int) (changes []switching.Change, err error) {
	for _, kind := range []string{"incident", "emergency", "message", "field_message"} {
		found, err := query[switching.Change](ctx, db, `SELECT kind, entry FROM journal WHERE kind = $1 ORDER BY key DESC LIMIT $2`, kind, each)
		if err != nil {
			return nil, err
		}
		changes = append(changes, found...)
	}
	return changes, nil
}
