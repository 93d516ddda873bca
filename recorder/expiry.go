package recorder

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	keepingInterval = time.Hour
	expiredInBatch  = 200
)

// Expiry is the chain's own account of what was deleted, and by what rule.
type Expiry struct {
	Before   time.Time `json:"before"` // records sealed earlier may be deleted
	KeepDays int       `json:"keep_days"`
	// Kept is set once the deleting is done: how many of those records remain, under holds or for being young by the running clock.
	Kept *int `json:"kept,omitempty"`
}

func (r *Recorder) keepHouse(ctx context.Context) {
	if err := r.expire(ctx); err == nil {
		r.options.Core.ClearCondition("expiry_failed")
	} else if ctx.Err() == nil {
		r.alarm("expiry_failed", switching.Minor, "old records could not be deleted: %v", err)
	}
	r.publishHeads(ctx)
}

// expire deletes what was sealed more than KeepDays ago and is under no hold.
func (r *Recorder) expire(ctx context.Context) error {
	now := time.Now()
	pass := expiryPass{Recorder: r, now: now, rule: Expiry{Before: now.AddDate(0, 0, -r.options.KeepDays), KeepDays: r.options.KeepDays}}
	pass.youngFrom = r.runningTime().AddDate(0, 0, -r.options.KeepDays).UnixMilli()
	heads, err := r.Heads(ctx)
	if err == nil {
		err = pass.limitRule(ctx, heads)
	}
	for _, head := range heads {
		for after := uint64(0); err == nil; {
			var batch []link
			if batch, err = pass.old(ctx, head, after); len(batch) == 0 {
				break
			}
			after, err = batch[len(batch)-1].Sequence, pass.expire(ctx, batch)
		}
		if err == nil && pass.announced {
			err = pass.trim(ctx, head)
		}
	}
	if err != nil || !pass.announced {
		return err
	}
	pass.rule.Kept = &pass.kept
	return pass.announce(ctx, "expiry finished")
}

type expiryPass struct {
	*Recorder
	now       time.Time
	rule      Expiry
	youngFrom int64 // on the running clock
	announced bool
	kept      int
}

func (r *Recorder) runningTime() time.Time {
	if r.options.RunningTime == nil {
		return time.Now()
	}
	return r.options.RunningTime()
}

// limitRule makes the rule reach no further than the records that are truly old, in case the wall clock
// is ahead. The chain keeps the rule for good.
func (p *expiryPass) limitRule(ctx context.Context, chains []Head) error {
	var newestOld int64
	for _, chain := range chains {
		sealed, err := column[int64](ctx, p.options.DB, `SELECT sealed FROM records WHERE node = $1 AND epoch = $2 AND sequence < COALESCE(
			(SELECT sequence FROM records WHERE node = $1 AND epoch = $2 AND COALESCE(running_time, sealed) >= $3 ORDER BY sequence LIMIT 1), $4)
			ORDER BY sequence DESC LIMIT 1`, chain.Node, chain.Epoch, p.youngFrom, chain.Sequence+1)
		if err != nil {
			return err
		}
		newestOld = slices.Max(append(sealed, newestOld))
	}
	if limit := time.UnixMilli(newestOld + 1); limit.Before(p.rule.Before) {
		p.rule.Before = limit
	}
	return nil
}

func (p *expiryPass) announce(ctx context.Context, text string) error {
	if !p.Add(Record{Kind: KindHousekeeping, Start: p.now, Text: text, Expiry: new(p.rule)}) {
		return errors.New("the database is too far behind")
	}
	p.announced = true
	return p.stored(ctx)
}

// old returns a chain's next records that are old enough.
func (p *expiryPass) old(ctx context.Context, chain Head, after uint64) (batch []link, err error) {
	err = database.Each(ctx, p.options.DB, func(rows *sql.Rows) error {
		l := link{Head: chain}
		err := rows.Scan(&l.Record, &l.Sequence, &l.Sealed, &l.document, &l.young)
		if l.Sealed < p.rule.Before.UnixMilli() {
			batch = append(batch, l)
		}
		return err
	}, `SELECT id, sequence, sealed, document, COALESCE(running_time, sealed) >= $5 FROM records
		WHERE node = $1 AND epoch = $2 AND sequence > $3 AND document IS NOT NULL
		ORDER BY sequence LIMIT $4`, chain.Node, chain.Epoch, after, expiredInBatch, p.youngFrom)
	return batch, err
}

// unheld returns the records of a batch that may go. It keeps one that cannot be read, as evidence of that.
func unheld(ctx context.Context, db database.Querier, batch []link) (free map[uint64]Record, err error) {
	holds, err := column[string](ctx, db, `SELECT id FROM holds`)
	free = map[uint64]Record{}
	for _, l := range batch {
		var record Record
		held := func(id string) bool { return slices.Contains(holds, id) }
		if !l.young && json.Unmarshal([]byte(l.document.String), &record) == nil && !held(wholeID(l.Record)) && !slices.ContainsFunc(record.Incidents, held) {
			free[l.Sequence] = record
		}
	}
	return free, err
}

func (p *expiryPass) expire(ctx context.Context, batch []link) error {
	free, err := unheld(ctx, p.options.DB, batch)
	if err == nil && len(free) > 0 && p.archiveDir() != "" { // or the audio would outlive its records
		_, err = os.Stat(p.archiveDir())
	}
	if err == nil && len(free) > 0 && !p.announced {
		err = p.announce(ctx, "expiry began")
	}
	if err == nil && len(free) > 0 {
		err = database.WriteInTurn(ctx, p.options.DB, func(tx *sql.Tx) (err error) {
			// Again, now that no hold can be placed meanwhile.
			if free, err = unheld(ctx, tx, batch); err != nil {
				return err
			}
			return newCatalog(ctx, tx).expire(batch, free)
		})
	}
	if err != nil {
		return err
	}
	p.kept += len(batch) - len(free)
	for _, record := range free {
		if record.Audio != nil && filepath.IsLocal(record.Audio.File) {
			for _, dir := range p.folders {
				path := filepath.Join(dir, record.Audio.File)
				if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
					p.faults.Report(0, "audio_not_deleted", zap.Error(err))
				}
				_ = os.Remove(filepath.Dir(path)) // it works only for the day's last file
			}
		}
	}
	return nil
}

// expire leaves of each record only what the chain needs.
func (c *catalog) expire(batch []link, free map[uint64]Record) error {
	const thisRow = ` WHERE node = $1 AND epoch = $2 AND sequence = $3`
	for _, l := range batch {
		record, goes := free[l.Sequence]
		if !goes {
			continue
		}
		err := c.tx.QueryRow(`SELECT key FROM records`+thisRow, l.Node, l.Epoch, l.Sequence).Scan(&l.key)
		if err == nil && l.key > 0 {
			err = errors.Join(c.unindex(l.key, record), c.retire(l.key))
		}
		if err == nil {
			err = c.exec(`UPDATE records SET document = NULL, digest = $4`+thisRow, l.Node, l.Epoch, l.Sequence, digestOf([]byte(l.document.String)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// trim removes the expired beginning of a chain, but for its last two rows.
func (p *expiryPass) trim(ctx context.Context, chain Head) error {
	var first, survivor uint64
	err := p.options.DB.QueryRowContext(ctx, `SELECT
		COALESCE((SELECT MIN(sequence) FROM records WHERE node = $1 AND epoch = $2), 0),
		COALESCE((SELECT sequence FROM records WHERE node = $1 AND epoch = $2 AND document IS NOT NULL ORDER BY sequence LIMIT 1), $3)`,
		chain.Node, chain.Epoch, chain.Sequence+1).Scan(&first, &survivor)
	for ; err == nil && first+2 < survivor; first += 10 * expiredInBatch {
		_, err = p.options.DB.ExecContext(ctx, `DELETE FROM records WHERE node = $1 AND epoch = $2 AND sequence < $3`,
			chain.Node, chain.Epoch, min(first+10*expiredInBatch, survivor-2))
	}
	return err
}
