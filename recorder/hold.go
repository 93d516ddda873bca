package recorder

import (
	"context"
	"database/sql"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxHolds      = 10_000
	maxHoldReason = 1_000
)

// Hold exempts a record from expiry. On a call it covers every part, and on an incident all that was
// recorded on its lines while it was open.
type Hold struct {
	ID     string
	Reason string
	User   string
	Placed time.Time
}

// PlaceHold puts a record under a hold, or replaces the hold's reason.
func (r *Recorder) PlaceHold(ctx context.Context, record Record, reason, user string) (Hold, error) {
	hold := Hold{wholeID(record.ID), reason, user, time.Now()}
	if reason == "" || len(reason) > maxHoldReason {
		return Hold{}, refuse(switching.Invalid, "a hold needs a reason of up to %d bytes", maxHoldReason)
	}
	return hold, database.WriteInTurn(ctx, r.options.DB, func(tx *sql.Tx) error {
		var count int
		if err := tx.QueryRowContext(ctx, `SELECT COUNT(*) FROM holds WHERE id <> $1`, hold.ID).Scan(&count); err != nil {
			return err
		}
		if count >= maxHolds {
			return refuse(switching.Overloaded, "there are already %d holds", maxHolds)
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO holds (id, reason, user_name, placed) VALUES ($1, $2, $3, $4)
			ON CONFLICT (id) DO UPDATE SET reason = excluded.reason, user_name = excluded.user_name`, hold.ID, []byte(reason), user, hold.Placed.UnixMilli())
		return err
	})
}

// ReleaseHold lets a record expire again.
func (r *Recorder) ReleaseHold(ctx context.Context, record Record) error {
	result, err := r.options.DB.ExecContext(ctx, `DELETE FROM holds WHERE id = $1`, wholeID(record.ID))
	if err != nil {
		return err
	}
	if released, err := result.RowsAffected(); err != nil || released > 0 {
		return err
	}
	return refuse(switching.NotFound, "%s is under no hold of its own", record.ID)
}

// Holds lists the holds, oldest first.
func (r *Recorder) Holds(ctx context.Context) (holds []Hold, err error) {
	err = database.Each(ctx, r.options.DB, func(rows *sql.Rows) error {
		var hold Hold
		var placed int64
		err := rows.Scan(&hold.ID, &hold.Reason, &hold.User, &placed)
		hold.Placed = time.UnixMilli(placed)
		holds = append(holds, hold)
		return err
	}, `SELECT id, reason, user_name, placed FROM holds ORDER BY placed, id`)
	return holds, err
}
