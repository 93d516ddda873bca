// Package runclock keeps a clock that advances only while the server runs, and that no setting of the
// wall clock moves. What is old by it is truly at least that old, so it is safe to delete by.
package runclock

import (
	"context"
	"database/sql"
	"time"
)

// Clock is the running clock of one site.
type Clock struct {
	db       *sql.DB
	reading  time.Time // when it was opened
	openedAt time.Time
}

// Open goes on from the last reading that was saved. A new site's clock starts at the wall clock's time.
func Open(ctx context.Context, db *sql.DB) (*Clock, error) {
	now, reading := time.Now(), int64(0)
	err := db.QueryRowContext(ctx, `INSERT INTO running_clock (id, reading) VALUES (1, $1)
		ON CONFLICT (id) DO UPDATE SET id = 1 RETURNING reading`, now.UnixMilli()).Scan(&reading)
	return &Clock{db, time.UnixMilli(reading), now}, err
}

// Now reads the clock.
func (c *Clock) Now() time.Time { return c.reading.Add(time.Since(c.openedAt)) }

// Save stores the reading. Time that is not saved is lost at a restart, which only delays expiry.
func (c *Clock) Save(ctx context.Context) error {
	_, err := c.db.ExecContext(ctx, `UPDATE running_clock SET reading = $1 WHERE reading < $1`, c.Now().UnixMilli())
	return err
}
