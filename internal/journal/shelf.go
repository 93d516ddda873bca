package journal

import (
	"context"
	"database/sql"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// Shelf keeps a gateway's own state, such as its queue. It is written in the same batches as the core's,
// so that after a crash the two agree.
type Shelf struct {
	*Journal
	owner string
}

type shelfKey struct{ owner, name string }

// Shelf returns the shelf of an owner, such as "beidou 90".
func (j *Journal) Shelf(owner string) Shelf { return Shelf{j, owner} }

// Put stores a value, or deletes it if that is nil. It never waits. Owners bound their own number of names.
func (s Shelf) Put(name string, value []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open().shelved[shelfKey{s.owner, name}] = value
}

// Load returns what is stored.
func (s Shelf) Load(ctx context.Context) (map[string][]byte, error) {
	values := map[string][]byte{}
	return values, database.Each(ctx, s.db, func(rows *sql.Rows) error {
		var name string
		var value []byte
		err := rows.Scan(&name, &value)
		values[name] = value
		return err
	}, `SELECT name, value FROM shelf WHERE owner = $1 AND value IS NOT NULL`, s.owner)
}

// Names lists what is stored, in order.
func (s Shelf) Names(ctx context.Context) (names []string, err error) {
	err = database.Each(ctx, s.db, func(rows *sql.Rows) error {
		names = append(names, "")
		return rows.Scan(&names[len(names)-1])
	}, `SELECT name FROM shelf WHERE owner = $1 AND value IS NOT NULL ORDER BY name`, s.owner)
	return names, err
}

// Get returns nil if nothing is stored under the name.
func (s Shelf) Get(ctx context.Context, name string) (value []byte, err error) {
	err = database.Each(ctx, s.db, func(rows *sql.Rows) error { return rows.Scan(&value) }, `SELECT value FROM shelf WHERE owner = $1 AND name = $2`, s.owner, []byte(name))
	return value, err
}
