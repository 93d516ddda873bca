package bench

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	archiveLabel  = "bench-search.json"
	fillStep      = 10_000
	progressStep  = 250_000
	weighedOfKind = 20_000
)

// An archive is a data folder that has been filled with a history. Its label is written last.
type archive struct {
	Records  int    `json:"records"`
	Bytes    int64  `json:"bytes"`
	Password string `json:"password"` // of its users
}

// openArchive fills an empty folder, or takes one that it filled before. It never writes to any other.
func openArchive(ctx context.Context, dir string, records int, progress io.Writer) (a archive, err error) {
	if label, err := os.ReadFile(filepath.Join(dir, archiveLabel)); err == nil {
		if err = json.Unmarshal(label, &a); err == nil && a.Records != records {
			err = fmt.Errorf("--data: %s holds %d records, not %d", dir, a.Records, records)
		}
		return a, err
	}
	if files, err := os.ReadDir(dir); len(files) > 0 {
		return a, fmt.Errorf("--data: %s is not empty, and this benchmark did not finish filling it", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return a, fmt.Errorf("--data: %w", err)
	}
	a = archive{Records: records, Password: rand.Text()}
	h := newHistory(1)
	a.Bytes, err = fill(ctx, dir, records, func(i int) recorder.Record {
		if i%progressStep == 0 {
			fmt.Fprintf(progress, "stored %d of %d records\n", i, records)
		}
		return h.record(h.kind(), i, records)
	})
	if err != nil {
		return a, err
	}
	label, err := json.Marshal(a)
	return a, cmp.Or(err, os.WriteFile(filepath.Join(dir, archiveLabel), label, 0o600))
}

// fill stores records through a real recorder, and returns by how many bytes the database grew.
func fill(ctx context.Context, dir string, count int, record func(i int) recorder.Record) (grown int64, err error) {
	db, err := database.Open(ctx, dir)
	if err != nil {
		return 0, err
	}
	defer db.Close()
	// Filling is not measured, so it goes without the protection against a crash.
	db.SetMaxOpenConns(1)
	if _, err := db.ExecContext(ctx, `PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -400000`); err != nil {
		return 0, err
	}
	before, sizeErr := databaseSize(ctx, db)
	epoch, err := database.NextRun(ctx, db)
	if err = cmp.Or(err, sizeErr); err != nil {
		return 0, err
	}
	core := switching.New(switching.Config{Rules: switching.DefaultRules()})
	defer core.Close()
	r, err := recorder.Start(ctx, recorder.Options{DB: db, DataDir: dir, Epoch: epoch, Core: core, Frames: media.NewQueue(1), KeepDays: 1})
	if err != nil {
		return 0, err
	}
	for i := 0; i < count && err == nil; i++ {
		if !r.Add(record(i)) {
			err = errors.New("the recorder refused a record")
		} else if (i+1)%fillStep == 0 {
			err = r.Sync(ctx)
		}
	}
	if err = cmp.Or(err, r.Close(ctx)); err != nil {
		return 0, err
	}
	after, err := databaseSize(ctx, db)
	return after - before, err
}

func databaseSize(ctx context.Context, db *sql.DB) (size int64, err error) {
	err = db.QueryRowContext(ctx, `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`).Scan(&size)
	return size, err
}

// weigh returns the bytes that a record of each kind takes with its index, from a database of that kind alone.
func weigh(ctx context.Context, count int) (map[recorder.Kind]int64, error) {
	dir, err := os.MkdirTemp("", "crossline-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	weights, h := map[recorder.Kind]int64{}, newHistory(1)
	for _, part := range historyMix {
		grown, err := fill(ctx, filepath.Join(dir, string(part.kind)), count, func(i int) recorder.Record { return h.record(part.kind, i, count) })
		if err != nil {
			return nil, err
		}
		weights[part.kind] = grown / int64(count)
	}
	return weights, nil
}
