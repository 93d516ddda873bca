package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
)

const (
	maxWaitingRecords = 200_000
	// A live call's row is only a convenience, so it is the first to be left out.
	maxWaitingForLive = 2_000
	recordsInBatch    = 1_000
	// Gathering records for this long shares the cost of a commit among them.
	batchPause = 100 * time.Millisecond
	retryPause = 500 * time.Millisecond
)

// clerk puts records into the database.
type clerk struct {
	*Recorder
	queue     *queue[entry]
	chain     chainEnd
	lostSince atomic.Pointer[time.Time]
}

type entry struct {
	record Record
	// file is the record's audio, open in the open folder. The clerk closes, flushes and moves it.
	file *os.File
	// also runs in the same transaction.
	also func(*sql.Tx) error
}

func newClerk(r *Recorder) *clerk {
	return &clerk{Recorder: r, queue: newQueue[entry](), chain: chainEnd{Head: Head{Node: r.options.Node, Epoch: r.options.Epoch}}}
}

func (c *clerk) add(e entry) bool {
	// Files kept open behind a locked database would in the end leave live calls without sockets.
	if e.file != nil {
		e.file.Close()
	}
	if e.record.Live {
		return c.queue.push(e, maxWaitingForLive)
	}
	if c.queue.push(e, maxWaitingRecords) {
		return true
	}
	c.faults.Report(0, "record_not_stored", zap.String("record", e.record.ID))
	c.lostSince.CompareAndSwap(nil, new(time.Now()))
	c.live.Delete(e.record.ID) // its file is found again at the next start
	return false
}

func (c *clerk) run(ctx context.Context) {
	for {
		batch := c.queue.peek(ctx, recordsInBatch)
		if len(batch) == 0 {
			return
		}
		pause := batchPause
		if err := c.store(ctx, batch); err != nil {
			c.faults.Report(0, "database_write_failed", zap.Error(err))
			pause = retryPause
		} else {
			c.queue.finish(len(batch))
			if since := c.lostSince.Swap(nil); since != nil {
				c.loseRecords(*since, "the database did not take them in time")
			}
			if len(batch) == recordsInBatch {
				continue
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

func (c *clerk) store(ctx context.Context, batch []entry) error {
	// A record must never promise audio that a power cut could still take away.
	for _, e := range batch {
		if e.file != nil && e.record.Audio != nil {
			if err := flush(e.file.Name()); err != nil {
				c.faults.Report(0, "audio_not_flushed", zap.String("record", e.record.ID), zap.Error(err))
			}
		}
	}
	end := c.chain
	err := database.Write(ctx, c.options.DB, func(tx *sql.Tx) error {
		book := newCatalog(ctx, tx)
		book.runningTime = sql.NullInt64{Int64: c.runningTime().UnixMilli(), Valid: true}
		for _, e := range batch {
			if err := book.put(e.record, &end); err != nil {
				return err
			}
			if e.also != nil {
				if err := e.also(tx); err != nil {
					return err
				}
			}
		}
		return book.sign(end.Head, c.key)
	})
	if err != nil {
		return err
	}
	c.chain = end
	for _, e := range batch {
		if e.file != nil {
			e.file.Close() // if add has not
			if err := c.shelve(e.record); err != nil {
				c.faults.Report(0, "audio_not_moved", zap.String("record", e.record.ID), zap.Error(err))
			}
		}
		if e.record.HasAudio() && !e.record.Live {
			c.live.Delete(e.record.ID)
		}
	}
	return nil
}

func flush(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return cmp.Or(file.Sync(), file.Close())
}

// shelve moves a sealed record's file to its place, or removes one that holds no audio.
func (r *Recorder) shelve(record Record) error {
	if record.Audio == nil {
		return os.Remove(r.openPath(record.ID))
	}
	place := filepath.Join(r.dir, filepath.FromSlash(record.Audio.File))
	if err := os.MkdirAll(filepath.Dir(place), 0o700); err != nil {
		return err
	}
	return os.Rename(r.openPath(record.ID), place)
}

// openAudio finds a record's file, which may be moving to its place at this moment.
func openAudio(dir string, record Record) (*os.File, error) {
	name := record.ID + fileSuffix
	place := filepath.Join(record.Start.UTC().Format("2006/01/02"), name)
	if record.Audio != nil {
		place = filepath.FromSlash(record.Audio.File)
	}
	file, err := os.OpenInRoot(dir, filepath.Join(openFolder, name))
	if errors.Is(err, fs.ErrNotExist) {
		return os.OpenInRoot(dir, place)
	}
	return file, err
}
