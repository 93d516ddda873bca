package recorder

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// A key is the start in milliseconds, followed by so many bits that tell records apart.
const keySerialBits = 20

// Keys follow the order of arrival within a millisecond.
var keySerial = func() *atomic.Int64 {
	serial := &atomic.Int64{}
	serial.Store(rand.Int64N(1 << (keySerialBits - 1)))
	return serial
}()

func keyAt(t time.Time) int64 {
	return min(max(t.UnixMilli(), 1), 1<<(63-keySerialBits)-2) << keySerialBits
}

// catalog changes the records and their index, within one transaction.
type catalog struct {
	ctx         context.Context
	tx          *sql.Tx
	statements  map[string]*sql.Stmt
	names       map[string]bool
	runningTime sql.NullInt64 // of what is put
}

func newCatalog(ctx context.Context, tx *sql.Tx) *catalog {
	return &catalog{ctx: ctx, tx: tx, statements: map[string]*sql.Stmt{}, names: map[string]bool{}}
}

// prepare relies on the transaction to close its statements.
func (c *catalog) prepare(query string) (statement *sql.Stmt, err error) {
	if statement = c.statements[query]; statement == nil {
		statement, err = c.tx.PrepareContext(c.ctx, query)
		c.statements[query] = statement
	}
	return statement, err
}

// exec takes no context, for which the driver would start a goroutine; the transaction has it.
func (c *catalog) exec(query string, args ...any) error {
	_, err := c.changed(query, args...)
	return err
}

func (c *catalog) changed(query string, args ...any) (rows int64, err error) {
	statement, err := c.prepare(query)
	if err != nil {
		return 0, err
	}
	result, err := statement.Exec(args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// put stores a record. One that is not live becomes the next link of the chain.
func (c *catalog) put(record Record, end *chainEnd) error {
	key, old, err := c.displace(record.ID)
	if err != nil {
		return err
	}
	if old != nil {
		if record.Revision = old.Revision; !old.Live {
			record.Revision++
		}
	}
	// What an earlier run knew joins the chain, and is at once revised to what a later one knows.
	var newer *Record
	if old != nil && !record.HasAudio() && record.Run != 0 && record.Run < old.Run {
		newer = old
	}
	if old != nil && record.Kind != KindCall {
		// A revision describes the same moment, though names, trains and incidents have since changed.
		record.From, record.To = firstKnown(old.From, record.From), old.To
		record.Incidents = including(old.Incidents, record.Incidents...)
	}
	document, err := json.Marshal(record)
	if err != nil {
		return err
	}
	link, previous := Head{Node: end.Node}, ""
	if !record.Live {
		previous = end.Record
		end.extend(record.ID, time.Now().UnixMilli(), digestOf(document))
		link = end.Head
	}
	for stored := int64(0); stored == 0; {
		if old == nil || !old.Start.Equal(record.Start) {
			key = keyAt(record.Start) | keySerial.Add(1)&(1<<keySerialBits-1)
		}
		old = nil
		stored, err = c.changed(`INSERT INTO records (key, id, node, epoch, sequence, sealed, previous, link, document, running_time)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT (key) DO NOTHING`,
			key, record.ID, link.Node, link.Epoch, link.Sequence, link.Sealed, previous, link.Link, string(document), c.runningTime)
		if err != nil {
			return err
		}
	}
	if newer != nil {
		return c.put(*newer, end)
	}
	return c.index(key, record)
}

// firstKnown keeps a party as it was first described, unless it was not known then.
func firstKnown(first, now Party) Party {
	if first.Number == 0 {
		return now
	}
	return first
}

// displace takes a record out of searches, so that its successor can have its key and with it its
// place in a list that somebody is paging through. A sealed one stays in the chain.
func (c *catalog) displace(id string) (key int64, old *Record, err error) {
	if key, old, err = c.current(id); old == nil {
		return 0, nil, err
	}
	if err := c.unindex(key, *old); err != nil {
		return 0, nil, err
	}
	if old.Live {
		return key, old, c.exec(`DELETE FROM records WHERE key = $1`, key)
	}
	return key, old, c.retire(key)
}

// current returns no record if there is none with the id.
func (c *catalog) current(id string) (key int64, record *Record, err error) {
	find, err := c.prepare(`SELECT key, document FROM records WHERE id = $1 AND key > 0`)
	if err != nil {
		return 0, nil, err
	}
	var document []byte
	if err := find.QueryRow(id).Scan(&key, &document); errors.Is(err, sql.ErrNoRows) {
		return 0, nil, nil
	} else if err != nil {
		return 0, nil, err
	}
	record = &Record{}
	// A damaged row must not hold up every later record. Verifying names it.
	_ = json.Unmarshal(document, record)
	return key, record, nil
}

func (c *catalog) retire(key int64) error {
	return c.exec(`UPDATE records SET key = (SELECT CASE WHEN MIN(key) < 0 THEN MIN(key) - 1 ELSE -1 END FROM records) WHERE key = $1`, key)
}

// insertTerms has a statement for each number of terms, since a statement costs more than a row.
var insertTerms = func() (statements [16]string) {
	var rows []string
	for i := range statements {
		rows = append(rows, fmt.Sprintf("($1, $2, $3, $4, $%d)", i+5))
		statements[i] = `INSERT INTO record_terms (key, mask, sketch, ended, term) VALUES ` + strings.Join(rows, ", ") +
			` ON CONFLICT (term, key) DO UPDATE SET mask = excluded.mask, sketch = excluded.sketch, ended = excluded.ended`
	}
	return statements
}()

func (c *catalog) index(key int64, record Record) error {
	terms := termsOf(record)
	mask, sketch := maskOf(record), sketchOf(terms...)
	for some := range slices.Chunk(terms, len(insertTerms)) {
		args := []any{key, mask, sketch, endedOf(record)}
		for _, t := range some {
			args = append(args, int64(t))
		}
		if err := c.exec(insertTerms[len(some)-1], args...); err != nil {
			return err
		}
	}
	for _, name := range namesOf(record) {
		if !c.names[name] {
			c.names[name] = true
			if err := c.exec(`INSERT INTO record_names (name) VALUES ($1) ON CONFLICT DO NOTHING`, name); err != nil {
				return err
			}
		}
	}
	if !record.Kind.hasText() {
		return nil
	}
	return c.exec(`INSERT INTO record_texts (key, mask, sketch, text) VALUES ($1, $2, $3, $4)
		ON CONFLICT (key) DO UPDATE SET mask = excluded.mask, sketch = excluded.sketch, text = excluded.text`, key, mask, sketch, fold(record.Text))
}

func (c *catalog) unindex(key int64, record Record) error {
	for _, t := range termsOf(record) {
		if err := c.exec(`DELETE FROM record_terms WHERE term = $1 AND key = $2`, int64(t), key); err != nil {
			return err
		}
	}
	return c.exec(`DELETE FROM record_texts WHERE key = $1`, key)
}
