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

// clerk puts records into the database, or into a node's spool.
type clerk struct {
	*Recorder
	queue     *queue[entry]
	chain     chainEnd
	lostSince atomic.Pointer[time.Time]
}

type entry struct {
	record Record
	// file is the record's audio, open in the open folder. The clerk closes, flushes and moves it.
	file  *os.File
	taken *ledgerRow // is stored in the same transaction
	// ifNewer drops the record if the stored one with its id ends no earlier.
	ifNewer bool
}

// filing is an entry whose audio is safe on the disk. Its JSON is the spool's format.
type filing struct {
	Record  Record     `json:"record"`
	HasFile bool       `json:"has_file,omitempty"`
	Taken   *ledgerRow `json:"taken,omitempty"`
	IfNewer bool       `json:"if_newer,omitempty"`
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
		rest := batchPause
		if err := c.store(ctx, batch); err != nil {
			c.faults.Report(0, "database_write_failed", zap.Error(err))
			rest = retryPause
		} else {
			c.queue.finish(len(batch))
			if since := c.lostSince.Swap(nil); since != nil {
				c.loseRecords(*since, "the database did not take them in time")
			}
			// The spool takes a record at once, since until then a crash would lose it.
			if len(batch) == recordsInBatch || c.sealer != nil {
				continue
			}
		}
		pause(ctx, rest)
	}
}

func (c *clerk) store(ctx context.Context, batch []entry) error {
	filings := make([]filing, len(batch))
	for i, e := range batch {
		filings[i] = filing{e.record, e.file != nil, e.taken, e.ifNewer}
		if c.stamp(&filings[i].Record); e.file == nil {
			continue
		}
		e.file.Close() // if add has not
		// A record must never promise audio that a power cut could still take away.
		if e.record.Audio != nil {
			if err := flush(e.file.Name()); err != nil {
				c.faults.Report(0, "audio_not_flushed", zap.String("record", e.record.ID), zap.Error(err))
			}
		}
	}
	if c.sealer != nil {
		return c.sealer.add(filings)
	}
	end := c.chain
	if err := database.Write(ctx, c.options.DB, func(tx *sql.Tx) error { return c.seal(ctx, tx, filings, &end) }); err != nil {
		return err
	}
	c.chain = end
	c.settle(filings)
	return nil
}

// seal adds records to a chain.
func (r *Recorder) seal(ctx context.Context, tx *sql.Tx, batch []filing, end *chainEnd) error {
	book := newCatalog(ctx, tx)
	book.runningTime = sql.NullInt64{Int64: r.runningTime().UnixMilli(), Valid: true}
	for _, f := range batch {
		wanted, err := book.admit(&f)
		if err == nil && wanted {
			err = book.put(f.Record, end)
		}
		// The archiver also removes the audio of a record that was not wanted.
		if err == nil && r.archiver != nil && f.Record.Audio != nil {
			err = book.exec(`INSERT INTO unarchived (node, id, file) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, r.options.Node, f.Record.ID, f.Record.Audio.File)
		}
		if err != nil {
			return err
		}
	}
	if end.Sequence == 0 {
		return nil
	}
	return book.sign(end.Head, r.key)
}

// admit reports false for a record that another node has stored meanwhile.
func (c *catalog) admit(f *filing) (bool, error) {
	switch {
	case f.Taken != nil:
		return f.Taken.store(c.ctx, c.tx)
	case f.IfNewer:
		_, old, err := c.current(f.Record.ID)
		if old != nil {
			f.Record.Run = max(f.Record.Run, old.Run)
		}
		return old == nil || f.Record.End.After(old.End), err
	}
	return true, nil
}

// settle follows the commit of some records.
func (r *Recorder) settle(batch []filing) {
	for _, f := range batch {
		if f.HasFile {
			if err := r.shelve(f.Record); err != nil {
				r.faults.Report(0, "audio_not_moved", zap.String("record", f.Record.ID), zap.Error(err))
			}
		}
		if f.Record.HasAudio() && !f.Record.Live {
			r.live.Delete(f.Record.ID)
		}
	}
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
	if _, err := os.Lstat(r.openPath(record.ID)); errors.Is(err, fs.ErrNotExist) {
		return nil // it was done before a crash
	}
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
func openAudio(folders []string, record Record) (*os.File, error) {
	name := record.ID + fileSuffix
	place := filepath.Join(record.Start.UTC().Format("2006/01/02"), name)
	if record.Audio != nil {
		place = filepath.FromSlash(record.Audio.File)
	}
	file, err := os.OpenInRoot(folders[0], filepath.Join(openFolder, name))
	for _, dir := range folders {
		if errors.Is(err, fs.ErrNotExist) {
			file, err = os.OpenInRoot(dir, place)
		}
	}
	return file, err
}
