package recorder

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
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
		if _, err := w.findPart(ctx, furthest.nextID()); err == nil {
			furthest.record, furthest.parts = "", 0
		}
	}
	return furthest, sum, nil
}

// ledgerRow marks a file as taken so far. Its JSON is part of the spool's format.
type ledgerRow struct {
	Line     int    `json:"line"`
	Name     []byte `json:"name"`
	Start    int64  `json:"start"`
	Folder   []byte `json:"folder"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"`
	Record   string `json:"record"`
	Parts    int    `json:"parts"`
	Samples  int64  `json:"samples"`
	Digest   []byte `json:"digest"`
	// Follows is the mark of the row that this one replaces.
	Follows string `json:"follows"`
}

func (w *watcher) ledgerRow(file source, p progress, whole bool, follows string) *ledgerRow {
	if !whole {
		file.size = -1
	}
	return &ledgerRow{
		int(w.line), []byte(path.Base(file.name)), file.Start.UnixMilli(), []byte(path.Dir(file.name)), file.size, file.modified,
		p.record, p.parts, p.samples, p.digest, follows,
	}
}

func (p progress) mark() string { return fmt.Sprint(p.record, " ", p.parts) }

// ledgerMark says how far a file has been taken, by any node. It is empty for one that is new.
func ledgerMark(ctx context.Context, db database.Querier, key ...any) (mark string, err error) {
	err = database.Each(ctx, db, func(rows *sql.Rows) error {
		var p progress
		err := rows.Scan(&p.record, &p.parts)
		mark = p.mark()
		return err
	}, `SELECT record, parts FROM ingested_files WHERE line = $1 AND name = $2 AND start = $3 AND folder = $4`, key...)
	return mark, err
}

// store reports false, and does nothing, if another node has taken the file meanwhile.
func (l *ledgerRow) store(ctx context.Context, tx *sql.Tx) (bool, error) {
	if mark, err := ledgerMark(ctx, tx, l.Line, l.Name, l.Start, l.Folder); err != nil || mark != l.Follows {
		return false, err
	}
	_, err := tx.Exec(`INSERT INTO ingested_files (line, name, start, folder, size, modified, record, parts, samples, digest)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT (line, name, start, folder) DO UPDATE SET size = excluded.size,
		modified = excluded.modified, record = excluded.record, parts = excluded.parts, samples = excluded.samples, digest = excluded.digest`,
		l.Line, l.Name, l.Start, l.Folder, l.Size, l.Modified, l.Record, l.Parts, l.Samples, l.Digest)
	return err == nil, err
}
