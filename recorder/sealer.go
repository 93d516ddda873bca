package recorder

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/spool"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// Smaller than a single machine's batch, since other nodes wait their turn meanwhile.
	spooledInBatch = 250
	sealedPoll     = 10 * time.Millisecond
	// While the database is away, a finished call stays in memory for long enough to be recalled.
	recallMemory = 15 * time.Minute
)

// sealer stands between a node's clerk and the database. Every record goes through the spool, so an
// outage takes no other path than a normal day. Records join the chain of the run that takes them out.
type sealer struct {
	*Recorder
	spool *spool.Spool
	wake  chan struct{}
	taken atomic.Int64 // the position up to which records are in the database

	chain chainEnd
	// unsure is what the chain has become if the last commit, which gave an error, took effect.
	unsure struct {
		chain    chainEnd
		position int64
	}
}

func newSealer(ctx context.Context, r *Recorder) (*sealer, error) {
	waiting, err := spool.Open(ctx, r.options.DataDir, "records", spool.Limit)
	if err != nil {
		return nil, err
	}
	return &sealer{Recorder: r, spool: waiting, wake: make(chan struct{}, 1), chain: r.clerk.chain}, nil
}

func (s *sealer) add(batch []filing) error {
	entries := make([]spool.Entry, len(batch))
	for i, f := range batch {
		data, err := json.Marshal(f)
		if err != nil {
			return err
		}
		if entries[i].Data = data; f.Record.Kind == KindCall { // only its latest state need wait
			entries[i].Key = f.Record.ID
		}
	}
	err := s.spool.Add(entries)
	nudge(s.wake)
	return err
}

func (s *sealer) run(ctx context.Context) {
	for movedAt := time.Now(); ctx.Err() == nil; {
		count, err := s.takeBatch(ctx)
		if err != nil {
			s.failed(ctx, err, time.Since(movedAt))
			pause(ctx, retryPause)
			continue
		}
		if count < spooledInBatch {
			s.options.Core.ClearCondition("records_spooled")
			pause(ctx, batchPause)
			select {
			case <-s.wake:
			case <-ctx.Done():
			}
		}
		movedAt = time.Now()
	}
}

func (s *sealer) failed(ctx context.Context, err error, stuck time.Duration) {
	if ctx.Err() != nil {
		return
	}
	s.faults.Report(0, "database_write_failed", zap.Error(err))
	if stuck > stallTime {
		s.alarm("records_spooled", switching.Major, "records wait on this node's disk, and cannot be searched yet: %v", err)
	}
	s.live.Range(func(id, value any) bool {
		if record := value.(Record); !record.Live && time.Since(record.End) > recallMemory {
			s.live.Delete(id)
		}
		return true
	})
}

// takeBatch stores how far it has got in the same transaction, so nothing is taken twice.
func (s *sealer) takeBatch(ctx context.Context) (count int, err error) {
	entries, err := s.spool.Oldest(spooledInBatch)
	if err != nil || len(entries) == 0 {
		return 0, err
	}
	last, batch := entries[len(entries)-1].Position, make([]filing, len(entries))
	for i, e := range entries {
		if err := json.Unmarshal(e.Data, &batch[i]); err != nil {
			gap := Record{ID: s.newID(KindGap), Kind: KindGap, Start: time.Now(), End: time.Now(), Text: "a record in the spool could not be read"}
			s.alarm("records_lost", switching.Critical, "%s: %v", gap.Text, err)
			batch[i] = filing{Record: gap}
		}
	}
	var end chainEnd
	err = database.WriteInTurn(ctx, s.options.DB, func(tx *sql.Tx) error {
		var mark int64
		if err := tx.QueryRow(`SELECT COALESCE(MAX(taken), 0) FROM spool_marks WHERE spool = $1`, s.spool.ID).Scan(&mark); err != nil {
			return err
		}
		if s.unsure.position != 0 && s.unsure.position == mark {
			s.chain = s.unsure.chain
		}
		end, s.unsure.position = s.chain, 0
		done := 0
		for done < len(entries) && entries[done].Position <= mark {
			done++
		}
		if done == len(entries) {
			return nil
		}
		if err := s.seal(ctx, tx, batch[done:], &end); err != nil {
			return err
		}
		_, err := tx.Exec(`INSERT INTO spool_marks (spool, taken) VALUES ($1, $2) ON CONFLICT (spool) DO UPDATE SET taken = excluded.taken`, s.spool.ID, last)
		s.unsure.chain, s.unsure.position = end, last
		return err
	})
	if err != nil {
		return 0, err
	}
	s.chain, s.unsure.position = end, 0
	s.settle(batch)
	if slices.ContainsFunc(batch, func(f filing) bool { return f.HasFile }) {
		nudge(s.archiver.wake)
	}
	s.taken.Store(last)
	return len(entries), s.spool.Remove(last)
}

// caughtUp waits until what is in the spool now is in the database, or until giveUp says so.
func (s *sealer) caughtUp(ctx context.Context, giveUp func() bool) error {
	target, err := s.spool.Newest()
	for err == nil && s.taken.Load() < target && !giveUp() {
		pause(ctx, sealedPoll)
		err = ctx.Err()
	}
	return err
}
