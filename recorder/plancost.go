package recorder

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"slices"
)

const (
	// How many of a term's rows are looked at, at each end of the search's time, to judge how common it is.
	densitySample = 64
	// A longer clause is judged by so many of its terms.
	maxSampledTerms = 16
	// Looking a row up by its key costs about this many times as much as passing it in a walk.
	probeCost = 8
	// About this share of rows have a term's bits in their sketch by chance.
	sketchError = 0.04
)

// othersThan returns the clauses to test while one is walked. The mask tests the first, which is the kinds.
func othersThan(walked int, clauses []clause) (others []clause) {
	for i, c := range clauses {
		if i != 0 && i != walked {
			others = append(others, c)
		}
	}
	return others
}

// cheapest chooses the clause to walk: a rare one, or one that is dear to test.
func cheapest(clauses []clause, densities []float64) int {
	costs := make([]float64, len(clauses))
	for i := range clauses {
		probes, passing := 0, 1.0 // the share of rows that the best hint lets through
		for _, c := range othersThan(i, clauses) {
			if probes += len(c); c.hint() != noHint {
				passing = min(passing, sketchError*float64(len(c)))
			}
		}
		costs[i] = densities[i] * (1 + passing*probeCost*float64(probes))
	}
	return slices.Index(costs, slices.Min(costs))
}

// densities estimates each clause's rows for each unit of key. It also narrows the plan to the time in
// which every clause has rows, which for an incident is a few hours.
func (r *Recorder) densities(ctx context.Context, p *plan, clauses []clause) ([]float64, error) {
	var first, last sql.NullInt64
	err := r.options.DB.QueryRowContext(ctx, `SELECT (SELECT MIN(key) FROM records WHERE key >= $1), (SELECT MAX(key) FROM records WHERE key <= $2)`,
		p.low, p.high).Scan(&first, &last)
	if err != nil {
		return nil, err
	}
	const end = `(SELECT COUNT(*), COALESCE(MIN(key), 0), COALESCE(MAX(key), 0) FROM
		(SELECT key FROM record_terms WHERE term = $1 AND key BETWEEN $2 AND $3 ORDER BY key %s LIMIT %d) sample)`
	// Both ends, since a term may have been busy only lately.
	ends, err := r.options.DB.PrepareContext(ctx, fmt.Sprintf(`SELECT * FROM `+end+` oldest, `+end+` newest`, "ASC", densitySample, "DESC", densitySample))
	if err != nil {
		return nil, err
	}
	defer ends.Close()
	densities := make([]float64, len(clauses))
	for i, c := range clauses {
		sampled, low, high := c[:min(len(c), maxSampledTerms)], int64(math.MaxInt64), int64(0)
		for _, t := range sampled {
			var oldest, newest struct{ count, low, high int64 }
			err := ends.QueryRowContext(ctx, int64(t), p.low, p.high).Scan(&oldest.count, &oldest.low, &oldest.high, &newest.count, &newest.low, &newest.high)
			if err != nil {
				return nil, err
			}
			span := last.Int64 - first.Int64
			if oldest.count == densitySample {
				span = max(oldest.high-oldest.low, newest.high-newest.low)
			}
			if densities[i] += float64(oldest.count) / float64(max(span, 1)); oldest.count > 0 {
				low, high = min(low, oldest.low), max(high, newest.high)
			}
		}
		if len(sampled) < len(c) {
			densities[i] *= float64(len(c)) / float64(len(sampled))
		} else {
			p.low, p.high = max(p.low, low), min(p.high, high)
		}
	}
	return densities, nil
}
