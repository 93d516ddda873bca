package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxTermsInClause = 256
	maxSearchText    = 1_000
	// With more terms than this, a clause is in nearly every sketch.
	maxTermsInHint = 16
	noHint         = "TRUE"
)

// A clause is met by a record that has any of its terms.
type clause []term

// hint is SQL that rules out most of the rows that miss the clause, without a look-up.
func (c clause) hint() string {
	var mask int64
	var tests []string
	for _, t := range c {
		switch value := int64(t >> sortBits); t.sort() {
		case byKind:
			mask |= 1 << value
		case byEmergency:
			mask |= emergencyBit
		case byLine:
			mask |= lineMask([]switching.LineID{switching.LineID(value)})
		default:
			if len(tests) == maxTermsInHint {
				return noHint
			}
			tests = append(tests, fmt.Sprintf("t.sketch & %d = %[1]d", sketchOf(t)))
		}
	}
	if mask != 0 || len(tests) == 0 {
		tests = append(tests, fmt.Sprintf("t.mask & %d <> 0", mask))
	}
	return "(" + strings.Join(tests, " OR ") + ")"
}

// plan is a search: walk one clause's rows in key order, and test the rest on each.
type plan struct {
	Query
	low, high   int64  // the keys that remain, with both ends included
	first, last int64  // and those of the whole search
	driver      clause // nil to walk the texts
	tests       string // SQL on the walked row, which is t
	args        []any
}

func (p *plan) order() string {
	if p.OldestFirst {
		return "ASC"
	}
	return "DESC"
}

func (p *plan) passed(key int64) {
	if p.OldestFirst {
		p.low = max(p.low, key+1)
	} else {
		p.high = min(p.high, key-1)
	}
}

func (r *Recorder) plan(ctx context.Context, q Query) (*plan, error) {
	if len(q.Kinds) == 0 {
		q.Kinds = kinds
	}
	if q.Text != "" {
		q.Kinds = slices.DeleteFunc(slices.Clone(q.Kinds), func(kind Kind) bool { return !kind.hasText() })
	}
	clauses, err := r.clausesOf(ctx, q)
	if err != nil {
		return nil, err
	}
	p := &plan{Query: q, low: 1, high: orMax(q.To) - 1}
	tests := []string{fmt.Sprintf("t.mask & %d <> 0", kindMask(q.Kinds...))}
	if !q.From.IsZero() && q.Text != "" {
		p.low = keyAt(q.From)
	} else if !q.From.IsZero() {
		p.low = keyAt(q.From.Add(-maxPartTime))
		tests = append(tests, fmt.Sprintf("(t.key >= %d OR t.ended > %d)", keyAt(q.From), q.From.UnixMilli()))
	}

	densities, err := r.densities(ctx, p, clauses)
	if err != nil {
		return nil, err
	}
	p.first, p.last = p.low, p.high
	walked := cheapest(clauses, densities)
	p.driver = clauses[walked]
	if q.Text != "" {
		p.args = []any{fold(q.Text)}
		if densities[walked]*probeCost >= densities[0] {
			p.driver, walked, tests = nil, 0, append(tests, "instr(t.text, $1) > 0")
		} else {
			tests = append(tests, "EXISTS (SELECT 1 FROM record_texts x WHERE x.key = t.key AND instr(x.text, $1) > 0)")
		}
	}
	others := othersThan(walked, clauses)
	slices.SortStableFunc(others, func(a, b clause) int { return cmp.Compare(len(a), len(b)) })
	for _, c := range others {
		tests = slices.Insert(tests, 0, c.hint())
		tests = append(tests, fmt.Sprintf("EXISTS (SELECT 1 FROM record_terms o WHERE o.term IN (%s) AND o.key = t.key)", commaList(c)))
	}
	p.tests = strings.Join(tests, " AND ")
	return p, nil
}

// clausesOf gives the kinds first.
func (r *Recorder) clausesOf(ctx context.Context, q Query) ([]clause, error) {
	for _, kind := range q.Kinds {
		if !slices.Contains(kinds, kind) {
			return nil, refuse(switching.Invalid, "%.40q is not one of the kinds %v", kind, kinds)
		}
	}
	if len(q.Text) > maxSearchText || len(q.Name) > maxSearchText {
		return nil, refuse(switching.Invalid, "a text to search for can have at most %d bytes", maxSearchText)
	}
	clauses := []clause{mapTerms(q.Kinds, kindTerm)}
	add := func(wanted bool, terms ...term) {
		if wanted {
			clauses = append(clauses, terms)
		}
	}
	for _, numbers := range [][]switching.Number{q.Radios, q.Groups, q.Desks} {
		add(len(numbers) > 0, mapTerms(numbers, numberTerm)...)
	}
	add(q.Unit != 0, byUnit.of(int64(q.Unit)))
	add(q.Service != "", byService.ofText(q.Service))
	add(q.User != "", byUser.ofText(q.User))
	add(q.Incident != "", byIncident.ofText(q.Incident))
	add(q.Emergency, byEmergency.of(0))
	if q.Name != "" {
		names, err := column[string](ctx, r.options.DB, `SELECT name FROM record_names WHERE instr(name, $1) > 0 LIMIT $2`, fold(q.Name), maxTermsInClause+1)
		if err != nil {
			return nil, err
		}
		add(true, mapTerms(names, byName.ofText)...)
	}
	add(len(q.Lines) > 0, mapTerms(q.Lines, lineTerm)...)
	if slices.ContainsFunc(clauses, func(c clause) bool { return len(c) > maxTermsInClause }) {
		return nil, refuse(switching.Invalid, "a search can cover at most %d names or numbers; give more of the name", maxTermsInClause)
	}
	// A wider scope than this is left to Allow. A gap concerns everybody.
	if scope := q.Within; scope != nil && len(scope.Lines)+len(scope.Groups) <= maxTermsInClause {
		add(true, slices.Concat(mapTerms(scope.Lines, lineTerm), mapTerms(scope.Groups, numberTerm), []term{kindTerm(KindGap)})...)
	}
	return clauses, nil
}

// keys returns the next matches.
func (r *Recorder) keys(ctx context.Context, p *plan, limit int) (keys []int64, err error) {
	walk := func(from string, low, high int64) ([]int64, error) {
		return column[int64](ctx, r.options.DB, fmt.Sprintf(`SELECT t.key FROM %s t.key BETWEEN %d AND %d AND %s ORDER BY t.key %s LIMIT %d`,
			from, low, high, p.tests, p.order(), limit), p.args...)
	}
	low, high := p.low, p.high
	if low > high {
		return nil, nil
	}
	if p.driver == nil {
		return walk("record_texts t WHERE", low, high)
	}
	for _, t := range p.driver {
		found, err := walk(fmt.Sprintf("record_terms t WHERE t.term = %d AND", t), low, high)
		if err != nil {
			return nil, err
		}
		keys = slices.Compact(slices.Sorted(slices.Values(append(keys, found...))))
		// Once the page is full, the other terms need only be walked as far as its end.
		switch {
		case len(keys) < limit:
		case p.OldestFirst:
			keys, high = keys[:limit], keys[limit-1]
		default:
			keys = keys[len(keys)-limit:]
			low = keys[0]
		}
	}
	if !p.OldestFirst {
		slices.Reverse(keys)
	}
	return keys, nil
}

// matches reports whether a search finds a record, on whichever page.
func (r *Recorder) matches(ctx context.Context, p *plan, key int64) (bool, error) {
	one := *p
	one.low, one.high = max(p.first, key), min(p.last, key)
	keys, err := r.keys(ctx, &one, 1)
	return len(keys) > 0, err
}

func column[T any](ctx context.Context, db database.Querier, query string, args ...any) (values []T, err error) {
	err = database.Each(ctx, db, func(rows *sql.Rows) error {
		values = append(values, *new(T))
		return rows.Scan(&values[len(values)-1])
	}, query, args...)
	return values, err
}
