package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxPageSize = 500
	// A page for a user who may see few of the matches ends short after this many.
	maxExamined = 10_000
)

// Query chooses records. Every field that is set must match; within a list, any one.
type Query struct {
	From, To time.Time // To is not included
	Kinds    []Kind
	Lines    []switching.LineID
	Groups   []switching.Number
	Radios   []switching.Number
	Desks    []switching.Number
	Name     string // part of the name that a radio, group or desk had then
	Unit     uint16
	Service  string
	User     string
	Incident string // its record id
	Text     string // part of a message

	Emergency bool

	// Within narrows the search to a user's lines and groups, and Allow has the last word on each record.
	Within *switching.Scope
	Allow  func(Record) bool

	OldestFirst bool
}

type row struct {
	key int64
	Record
}

// Search returns a page of up to 500 records, newest first, and the token of the next page or "".
// Records that arrive or are revised meanwhile never make a later page repeat or skip one.
func (r *Recorder) Search(ctx context.Context, q Query, size int, token string) (page []Record, next string, err error) {
	p, err := r.plan(ctx, q)
	if err != nil {
		return nil, "", err
	}
	if token != "" {
		last, err := strconv.ParseInt(token, 36, 64)
		if err != nil {
			return nil, "", refuse(switching.Invalid, "the page token is not one that this server gave")
		}
		p.passed(last)
	}
	size = min(max(size, 1), maxPageSize)
	last := int64(0)
	for examined := 0; ; {
		rows, more, err := r.next(ctx, p, size+1)
		if err != nil {
			return nil, "", err
		}
		for _, row := range rows {
			if examined++; len(page) == size || examined > maxExamined {
				return page, strconv.FormatInt(last, 36), nil
			}
			if last = row.key; q.Allow == nil || q.Allow(row.Record) {
				page = append(page, row.Record)
			}
		}
		if !more {
			return page, "", nil
		}
	}
}

// Each calls a function for every match, holding only a page in memory.
func (r *Recorder) Each(ctx context.Context, q Query, visit func(Record) error) error {
	p, err := r.plan(ctx, q)
	for more := true; more && err == nil; {
		var rows []row
		rows, more, err = r.next(ctx, p, maxPageSize)
		for _, row := range rows {
			if err == nil && (q.Allow == nil || q.Allow(row.Record)) {
				err = visit(row.Record)
			}
		}
	}
	return err
}

func (r *Recorder) next(ctx context.Context, p *plan, limit int) (rows []row, more bool, err error) {
	keys, err := r.keys(ctx, p, limit)
	if err != nil || len(keys) == 0 {
		return nil, false, err
	}
	p.passed(keys[len(keys)-1])
	rows, err = r.load(ctx, fmt.Sprintf(`SELECT key, document FROM records WHERE key IN (%s) ORDER BY key %s`, commaList(keys), p.order()))
	if err == nil {
		rows, err = r.joinRows(ctx, rows, p)
	}
	return rows, len(keys) == limit, err
}

// Find returns the record with an id. A call's own id serves too.
func (r *Recorder) Find(ctx context.Context, id string) (Record, error) {
	if id != "" && id[0] >= '0' && id[0] <= '9' {
		id = idLetters[KindCall] + id
	}
	record, err := r.findPart(ctx, id)
	if switching.ReasonOf(err) == switching.NotFound && id == wholeID(id) {
		resumed, loadErr := r.load(ctx, `SELECT r.key, r.document FROM record_terms t JOIN records r ON r.key = t.key
			WHERE t.term = $1 ORDER BY t.key LIMIT 1`, int64(resumedTerm(id)))
		if err = cmp.Or(loadErr, err); len(resumed) > 0 {
			record, err = resumed[0].Record, nil
		}
	}
	if err != nil {
		return Record{}, err
	}
	joined, err := r.joinRows(ctx, []row{{Record: record}}, nil)
	if switching.ReasonOf(err) == database.Unavailable { // this node's own part can still be played
		return record, nil
	} else if err != nil {
		return Record{}, err
	}
	return joined[0].Record, nil
}

// findPart does not join the parts of a call.
func (r *Recorder) findPart(ctx context.Context, id string) (Record, error) {
	if live, ok := r.live.Load(id); ok {
		return live.(Record), nil
	}
	rows, err := r.load(ctx, `SELECT key, document FROM records WHERE id = $1 AND key > 0`, id)
	if err != nil {
		return Record{}, err
	}
	if len(rows) == 0 {
		return Record{}, NotFoundError(id)
	}
	return rows[0].Record, nil
}

// NotFoundError is the error for a record that does not exist, or that a user may not know of.
func NotFoundError(id string) error {
	return refuse(switching.NotFound, "there is no record %.40q", id)
}

// freshest replaces a live call's row, which may be some seconds old.
func (r *Recorder) freshest(record Record) Record {
	if live, ok := r.live.Load(record.ID); ok && record.Live {
		return live.(Record)
	}
	return record
}

func (r *Recorder) load(ctx context.Context, query string, args ...any) (rows []row, err error) {
	err = database.Each(ctx, r.options.DB, func(found *sql.Rows) error {
		var next row
		var document []byte
		if err := found.Scan(&next.key, &document); err != nil {
			return err
		}
		if err := json.Unmarshal(document, &next.Record); err != nil {
			r.alarm("record_damaged", switching.Major, "a record cannot be read, and is left out of searches; run crossline verify (%v)", err)
			return nil
		}
		next.Record = r.freshest(next.Record)
		rows = append(rows, next)
		return nil
	}, query, args...)
	return rows, err
}

func commaList[N ~int64](numbers []N) string {
	if len(numbers) == 0 {
		return "NULL" // PostgreSQL has no empty list
	}
	texts := make([]string, len(numbers))
	for i, n := range numbers {
		texts[i] = strconv.FormatInt(int64(n), 10)
	}
	return strings.Join(texts, ",")
}

func mapTerms[T any](list []T, of func(T) term) (terms []term) {
	for _, item := range list {
		terms = append(terms, of(item))
	}
	slices.Sort(terms)
	return slices.Compact(terms)
}

func orMax(t time.Time) int64 {
	if t.IsZero() {
		return math.MaxInt64
	}
	return keyAt(t)
}
