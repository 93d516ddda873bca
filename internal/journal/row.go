package journal

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

// A version is the run, followed by so many bits that count its batches.
const batchBits = 40

// row is one write, to the journal or to a shelf. Its JSON is the spool's format. Only a higher version
// replaces a stored row, so writing one late or twice does no harm. For that, what is deleted leaves a
// row behind until it expires.
type row struct {
	Version int64 `json:"version"`
	Changed int64 `json:"changed"`

	Kind  string `json:"kind,omitempty"`
	Key   int64  `json:"key,omitempty"`
	Lasts bool   `json:"lasts,omitempty"`

	Owner string `json:"owner,omitempty"`
	Name  []byte `json:"name"`

	Value []byte `json:"value"`
}

func (r row) place() string {
	return fmt.Sprint(r.Kind, " ", r.Key, " ", r.Owner, "\n", string(r.Name))
}

func (b *batch) rows(version, changed int64) ([]row, error) {
	rows := make([]row, 0, len(b.changes)+len(b.shelved))
	for k, change := range b.changes {
		document, err := json.Marshal(change)
		if err != nil {
			return nil, err
		}
		rows = append(rows, row{Version: version, Changed: changed, Kind: k.kind, Key: k.id, Lasts: switching.SurvivesRestart(change), Value: document})
	}
	for k, value := range b.shelved {
		rows = append(rows, row{Version: version, Changed: changed, Owner: k.owner, Name: []byte(k.name), Value: value})
	}
	return rows, nil
}

func store(ctx context.Context, db *sql.DB, rows []row) error {
	if database.IsShared(db) { // in one order, so that two nodes cannot deadlock
		slices.SortFunc(rows, func(a, b row) int {
			return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Key, b.Key), cmp.Compare(a.Owner, b.Owner), bytes.Compare(a.Name, b.Name))
		})
	}
	return database.Write(ctx, db, func(tx *sql.Tx) error {
		put, err := tx.PrepareContext(ctx, `INSERT INTO journal (kind, key, lasts, entry, changed, version) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (kind, key) DO UPDATE SET lasts = excluded.lasts, entry = excluded.entry, changed = excluded.changed, version = excluded.version
			WHERE journal.version < excluded.version`)
		if err != nil {
			return err
		}
		defer put.Close()
		for _, r := range rows {
			if r.Kind != "" {
				_, err = put.ExecContext(ctx, r.Kind, r.Key, r.Lasts, string(r.Value), r.Changed, r.Version)
			} else {
				_, err = tx.ExecContext(ctx, `INSERT INTO shelf (owner, name, value, changed, version) VALUES ($1, $2, $3, $4, $5)
					ON CONFLICT (owner, name) DO UPDATE SET value = excluded.value, changed = excluded.changed, version = excluded.version
					WHERE shelf.version < excluded.version`, r.Owner, r.Name, r.Value, r.Changed, r.Version)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
