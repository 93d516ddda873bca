package recorder

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A node that takes a call over stores its part under an id of its own, since it cannot know how far the
// other got, and either may reach the database first. Reading joins the parts into one record.

const (
	continues    = "continues" // the outcome of a part that is not the last
	failoverLoss = "the call moved to another node"
)

// runOf returns the run in which a call, message, emergency or incident began.
func runOf(id string) uint32 {
	number, _, _ := strings.Cut(id[1:], "-")
	run, _ := strconv.ParseUint(number, 10, 32) // the ids are our own
	return uint32(run)
}

// resume makes a take the continuation of a call of an earlier run.
func (c *collector) resume(t *take, started time.Time) {
	t.record.ID, t.record.Resumes = fmt.Sprint(t.record.ID, ".r", c.options.Epoch), cmp.Or(started, t.record.Start)
	t.losses = []Loss{{Reason: failoverLoss}}
}

func (r Record) isResumed() bool { return !r.Resumes.IsZero() }

// joinRows replaces each part of a resumed call with all of it. Only one part stays in a search: the
// first that the plan matches, so that paging neither repeats nor skips the call.
func (r *Recorder) joinRows(ctx context.Context, rows []row, p *plan) (joined []row, err error) {
	var terms []term
	for _, found := range rows {
		if found.Kind == KindCall {
			terms = append(terms, resumedTerm(found.ID))
		}
	}
	if len(terms) == 0 {
		return rows, nil
	}
	resumed, err := column[term](ctx, r.options.DB, fmt.Sprintf(`SELECT term FROM record_terms WHERE term IN (%s)`, commaList(terms)))
	if err != nil {
		return nil, err
	}
	for _, found := range rows {
		if found.Kind != KindCall || (!found.isResumed() && !slices.Contains(resumed, resumedTerm(found.ID))) {
			joined = append(joined, row{found.key, r.withoutItsNode(found.Record)})
			continue
		}
		parts, first, err := r.partsAround(ctx, found)
		shown := true
		for _, part := range parts {
			if p != nil && shown && err == nil && part.key < found.key {
				var matched bool
				matched, err = r.matches(ctx, p, part.key)
				shown = !matched
			}
		}
		if err == nil && shown {
			found.Record, err = r.join(ctx, parts, first)
			joined = append(joined, found)
		}
		if err != nil {
			return nil, err
		}
	}
	return joined, nil
}

// withoutItsNode shows a call that an earlier run left live as interrupted, until its node seals it.
func (r *Recorder) withoutItsNode(record Record) Record {
	if record.Live && record.Run != 0 && record.Run < r.options.Epoch && !r.standsBy() {
		record.Live, record.Interrupted, record.End = false, true, WholeRecording(record).To
		if record.Node != r.options.Node {
			record.markAway()
		}
	}
	return record
}

func (r *Record) markAway() {
	length := int(WholeRecording(*r).To.Sub(r.Start).Milliseconds())
	r.away, r.Gaps = true, append(slices.Clip(r.Gaps), Loss{0, length, "its audio is still on node " + r.Node})
}

// partsAround returns a part with those that only a failover divides from it, and whether they begin the call.
func (r *Recorder) partsAround(ctx context.Context, part row) (parts []row, first bool, err error) {
	whole := wholeID(part.ID)
	all, err := r.load(ctx, `SELECT key, document FROM records WHERE id >= $1 AND id < $2 AND key > 0`, whole, whole+"/")
	if err != nil {
		return nil, false, err
	}
	all = append(slices.DeleteFunc(all, func(other row) bool { return other.ID == part.ID }), part)
	// The nodes' clocks may differ, but the part with the call's own id is surely the first.
	later := func(part row) int { return min(1, len(part.ID)-len(whole)) }
	slices.SortFunc(all, func(a, b row) int {
		return cmp.Or(cmp.Compare(later(a), later(b)), a.Start.Compare(b.Start), cmp.Compare(a.Run, b.Run))
	})
	// A record's groups say who may hear all of it.
	joins := func(i int) bool { return all[i].isResumed() && slices.Equal(all[i].Groups, all[i-1].Groups) }
	from := slices.IndexFunc(all, func(other row) bool { return other.ID == part.ID })
	to := from + 1
	for from > 0 && joins(from) {
		from--
	}
	for to < len(all) && joins(to) {
		to++
	}
	return all[from:to], from == 0, nil
}

func (r *Recorder) join(ctx context.Context, parts []row, first bool) (Record, error) {
	if len(parts) == 1 && (!first || !parts[0].isResumed()) {
		return r.withoutItsNode(parts[0].Record), nil
	}
	call := parts[0].clone()
	if first && call.isResumed() { // nothing of its beginning has reached the database yet
		call.ID, call.Start = wholeID(call.ID), earliest(call.Resumes, call.Start)
	}
	call.Parties, call.Bursts, call.Gaps, call.Audio = nil, nil, nil, nil
	for _, part := range parts {
		call.Start = earliest(call.Start, part.Start)
	}
	for _, found := range parts {
		part, shift := r.withoutItsNode(found.Record), int(found.Start.Sub(call.Start).Milliseconds())
		if part.isResumed() {
			call.Gaps = append(call.Gaps, Loss{call.recordedUpTo(shift), shift, failoverLoss})
		}
		if away, err := r.isAway(ctx, found.Record); err != nil {
			return Record{}, err
		} else if away && !part.away {
			part.markAway()
		}
		call.append(part, shift)
	}
	return call, nil
}

// recordedUpTo returns where the parts so far stop before a takeover. A node that was frozen ends its part
// only when it wakes, and then its last speech is all that is sure.
func (r *Record) recordedUpTo(takeover int) (end int) {
	moments := []int{int(r.End.Sub(r.Start).Milliseconds())}
	for _, burst := range r.Bursts {
		moments = append(moments, burst.To)
	}
	for _, moment := range moments {
		if moment <= takeover && len(r.Parts) > 0 {
			end = max(end, moment)
		}
	}
	return end
}

// append adds a part that begins so many milliseconds into the call.
func (r *Record) append(part Record, shift int) {
	for _, party := range part.Parties {
		if !slices.Contains(r.Parties, party) {
			r.Parties = append(r.Parties, party)
		}
	}
	for _, burst := range part.Bursts {
		burst.Party, burst.From, burst.To = slices.Index(r.Parties, part.Talker(burst)), burst.From+shift, burst.To+shift
		r.Bursts = append(r.Bursts, burst)
	}
	for _, gap := range part.Gaps {
		if gap.Reason != failoverLoss {
			r.Gaps = append(r.Gaps, Loss{gap.From + shift, gap.To + shift, gap.Reason})
		}
	}
	r.Lines, r.Incidents = including(r.Lines, part.Lines...), including(r.Incidents, part.Incidents...)
	r.End, r.Outcome, r.Live, r.Interrupted = part.End, part.Outcome, part.Live, part.Interrupted
	r.Emergency, r.Parts = r.Emergency || part.Emergency, append(r.Parts, part)
}

func earliest(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
