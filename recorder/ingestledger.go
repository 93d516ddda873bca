package recorder

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"hash"
	"io"
	"path"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/filename"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

// source is a file of a line's recorder.
type source struct {
	name string // its path within the line's folder
	version
	filename.Facts
}

// progress is how far a file has been taken. It is stored with each part, in the same transaction.
type progress struct {
	record  string
	parts   int
	samples int64
	digest  []byte
}

func (w *watcher) ledgerKey(file source) []any {
	return []any{int(w.line), []byte(path.Base(file.name)), file.Start.UnixMilli(), []byte(path.Dir(file.name))}
}

// isTaken may say no for a database that fails, since resume then has the last word.
func (w *watcher) isTaken(ctx context.Context, file source) bool {
	var taken version
	err := w.options.DB.QueryRowContext(ctx, `SELECT size, modified FROM ingested_files WHERE line = $1 AND name = $2 AND start = $3 AND folder = $4`,
		w.ledgerKey(file)...).Scan(&taken.size, &taken.modified)
	return err == nil && taken == file.version
}

// resume finds how much of a file's audio has been taken before, under its name in any subfolder. So a
// file that was touched, moved or copied adds nothing, and one that grew adds only its new end. It also
// returns the hash of that much.
func (w *watcher) resume(ctx context.Context, file source, wav *sound.WAV) (furthest progress, sum hash.Hash, err error) {
	var earlier []progress
	err = database.Each(ctx, w.options.DB, func(rows *sql.Rows) error {
		var p progress
		err := rows.Scan(&p.record, &p.parts, &p.samples, &p.digest)
		earlier = append(earlier, p)
		return err
	}, `SELECT record, parts, samples, digest FROM ingested_files WHERE line = $1 AND name = $2 AND start = $3 AND samples <= $4 ORDER BY samples`,
		append(w.ledgerKey(file)[:3], wav.Samples())...)
	if err != nil {
		return progress{}, nil, err
	}
	running, hashed := sha256.New(), int64(0)
	sum = sha256.New()
	for _, p := range earlier {
		for ; hashed < p.samples; hashed = min(hashed+sound.Rate, p.samples) {
			if _, err := io.Copy(running, wav.Source(hashed, min(hashed+sound.Rate, p.samples))); err != nil {
				return progress{}, nil, err
			}
			if w.rest(ctx); ctx.Err() != nil {
				return progress{}, nil, ctx.Err()
			}
		}
		if bytes.Equal(running.Sum(nil), p.digest) {
			if sum, err = running.(hash.Cloner).Clone(); err != nil {
				return progress{}, nil, err
			}
			furthest = p
		}
	}
	// A copy that grew in another way than its original cannot share the ids of further parts.
	if furthest.parts > 0 && furthest.samples < wav.Samples() {
		if _, err := w.Find(ctx, furthest.nextID()); err == nil {
			furthest.record, furthest.parts = "", 0
		}
	}
	return furthest, sum, nil
}

// note returns the write that marks a file as taken so far.
func (w *watcher) note(file source, p progress, whole bool) func(*sql.Tx) error {
	if !whole {
		file.size = -1
	}
	args := append(w.ledgerKey(file), file.size, file.modified, p.record, p.parts, p.samples, p.digest)
	return func(tx *sql.Tx) error {
		_, err := tx.Exec(`INSERT INTO ingested_files (line, name, start, folder, size, modified, record, parts, samples, digest)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT (line, name, start, folder) DO UPDATE SET size = excluded.size,
			modified = excluded.modified, record = excluded.record, parts = excluded.parts, samples = excluded.samples, digest = excluded.digest`, args...)
		return err
	}
}
