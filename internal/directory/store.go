package directory

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

// Kind is one of the directory's tables.
type Kind string

// The tables.
const (
	Groups   Kind = "groups"
	Radios   Kind = "radios"
	Trains   Kind = "trains"
	Stations Kind = "stations"
)

type entry interface {
	key() key
	cells() []string
}

const maxShownChanges = 1_000

// Store keeps the directory in the database, in memory and in the core.
type Store struct {
	db   *sql.DB
	core *switching.Switch

	writing  sync.Mutex
	book     atomic.Pointer[Book]
	revision int64 // of the database when it was last read
}

// Open loads the directory and gives it to the core.
func Open(ctx context.Context, db *sql.DB, site config.Site, core *switching.Switch) (*Store, error) {
	s := &Store{db: db, core: core, revision: -1}
	s.book.Store(&Book{site: site})
	if err := s.Refresh(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// Refresh reads the directory again if it has changed, as a standby must.
func (s *Store) Refresh(ctx context.Context) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	var revision int64
	err := s.db.QueryRowContext(ctx, `SELECT revision FROM directory_revision`).Scan(&revision)
	if err == nil && revision != s.revision {
		err = s.load(ctx)
	}
	if err != nil {
		return fmt.Errorf("reading the directory: %w", err)
	}
	s.revision = revision
	return nil
}

func (s *Store) load(ctx context.Context) error {
	book := &Book{site: s.Book().site, groups: map[key]Group{}, radios: map[key]Radio{}, trains: map[key]Train{}, stations: map[key]Station{}}
	tables := map[Kind]func([]byte) error{
		Groups: loader(book.groups), Radios: loader(book.radios), Trains: loader(book.trains), Stations: loader(book.stations),
	}
	err := database.Each(ctx, s.db, func(rows *sql.Rows) error {
		var kind Kind
		var document []byte
		if err := rows.Scan(&kind, &document); err != nil {
			return err
		}
		if tables[kind] == nil {
			return fmt.Errorf("unknown kind of entry %q", kind)
		}
		return tables[kind](document)
	}, `SELECT kind, entry FROM directory`)
	if err == nil {
		s.publish(book)
	}
	return err
}

func loader[E entry](into map[key]E) func([]byte) error {
	return func(document []byte) error {
		var e E
		err := json.Unmarshal(document, &e)
		into[e.key()] = e
		return err
	}
}

// Book returns the directory as it is now.
func (s *Store) Book() *Book { return s.book.Load() }

// Name returns the present name of a radio, group or desk.
func (s *Store) Name(n switching.Number) string { return s.Book().Name(n) }

// StationName returns the present name of a station.
func (s *Store) StationName(line switching.LineID, n uint16) string {
	return s.Book().StationName(line, n)
}

// SetSite follows a reload of the site file.
func (s *Store) SetSite(site config.Site) {
	s.writing.Lock()
	defer s.writing.Unlock()
	book := *s.Book()
	book.site = site
	s.publish(&book)
}

func (s *Store) publish(book *Book) {
	book.index()
	s.book.Store(book)
	s.core.SetDirectory(book.forCore())
}

// Outcome counts what an import did, or would do.
type Outcome struct {
	Added, Changed, Unchanged, Removed int
	// Ignored are the titles of columns that mean nothing here, and may be misspelt.
	Ignored []string
	// Changes are the first thousand of a dry run, marked + for added, - for removed and ~ for changed.
	Changes []string
}

// difference is what must be written to turn one table into another.
type difference struct {
	Outcome
	put    []entry
	remove []key
}

func compare[E entry](before, after map[key]E) (d difference) {
	show := func(e E) string { return strings.TrimRight(strings.Join(e.cells(), " | "), " |") }
	note := func(describe func() string) {
		if len(d.Changes) < maxShownChanges {
			d.Changes = append(d.Changes, describe())
		}
	}
	for _, k := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))))) {
		old, known := before[k]
		switch e, kept := after[k]; {
		case !kept:
			d.remove = append(d.remove, k)
			note(func() string { return "- " + show(old) })
		case !known:
			d.Added, d.put = d.Added+1, append(d.put, e)
			note(func() string { return "+ " + show(e) })
		case reflect.DeepEqual(old, e):
			d.Unchanged++
		default:
			d.Changed, d.put = d.Changed+1, append(d.put, e)
			note(func() string { return "~ " + show(old) + "  ->  " + show(e) })
		}
	}
	d.Removed = len(d.remove)
	return d
}

func (s *Store) save(ctx context.Context, kind Kind, d difference) error {
	return database.Write(ctx, s.db, func(tx *sql.Tx) error {
		put, err := tx.PrepareContext(ctx, `INSERT INTO directory (kind, key, entry) VALUES ($1, $2, $3)
			ON CONFLICT (kind, key) DO UPDATE SET entry = excluded.entry`)
		if err != nil {
			return err
		}
		defer put.Close()
		for _, e := range d.put {
			document, err := json.Marshal(e)
			if err != nil {
				return err
			}
			if _, err := put.ExecContext(ctx, kind, int64(e.key()), string(document)); err != nil {
				return err
			}
		}
		for _, k := range d.remove {
			if _, err := tx.ExecContext(ctx, `DELETE FROM directory WHERE kind = $1 AND key = $2`, kind, int64(k)); err != nil {
				return err
			}
		}
		_, err = tx.ExecContext(ctx, `UPDATE directory_revision SET revision = revision + 1`)
		return err
	})
}
