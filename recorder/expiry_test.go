package recorder

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

func (r *rig) keeps(want ...string) {
	r.t.Helper()
	kept := idsOf(r.all(Query{Kinds: []Kind{KindCall, KindMessage, KindIncident, KindAction}, OldestFirst: true}))
	if !slices.Equal(kept, want) {
		r.t.Errorf("it keeps %v, want %v", kept, want)
	}
	var files, calls []string
	for _, path := range got(filepath.Glob(filepath.Join(r.dir, "*/*/*/*")))(r.t) {
		files = append(files, filepath.Base(path))
	}
	for _, id := range want {
		if id[0] == 'c' {
			calls = append(calls, id+fileSuffix)
		}
	}
	if !slices.Equal(files, calls) {
		r.t.Errorf("it keeps the files %v, want %v", files, calls)
	}
}

func TestExpiryKeepsWhatIsHeldAndVerifiesClean(t *testing.T) {
	t.Parallel()
	inRigOnBoth(t, func(t *testing.T, r *rig) {
		var heads []Head
		after := func(days time.Duration, want ...string) {
			t.Helper()
			heads = append(heads, got(r.Heads(t.Context()))(t)...)
			r.restartAfter(days * oneDay)
			r.settle()
			r.keeps(want...)
			r.verifiesClean(heads...)
		}
		r.call()
		held, sue := r.call(), switching.Operator{User: "sue", Supervisor: true}
		flood := got(r.core.OpenIncident(sue, "flood", []switching.LineID{1}))(t)
		time.Sleep(time.Millisecond)
		r.Add(Record{ID: "o1-99", Kind: KindAction, Start: time.Now()})
		r.settle()
		r.call()
		_, _, err := r.core.CloseIncident(sue, flood.ID)
		r.ok(err)
		r.call()
		for range expiredInBatch + 10 {
			r.Add(Record{Kind: KindActivity, Start: time.Now()})
		}
		incident := r.find("i1-1")
		for _, record := range []Record{held, incident} {
			got(r.PlaceHold(t.Context(), record, "inquiry\x00\xff", "sue"))(t)
		}
		if holds := got(r.Holds(t.Context()))(t); len(holds) != 2 || holds[0].Reason != "inquiry\x00\xff" {
			t.Errorf("the holds are %+v", holds)
		}

		after(365, "c1-1", "c1-2", "i1-1", "o1-99", "c1-3", "c1-4")
		r.call()
		after(2, "c1-2", "i1-1", "o1-99", "c1-3", "c2-1")
		r.ok(r.ReleaseHold(t.Context(), held))
		after(1, "i1-1", "o1-99", "c1-3", "c2-1")
		after(400, "i1-1", "o1-99", "c1-3")
		// A longer rule reaches less far than the last one did.
		r.keepDays = 700
		r.ok(r.ReleaseHold(t.Context(), incident))
		after(1)
		r.keepDays = 366
		after(400)
		if rows := got(column[int](t.Context(), r.db, `SELECT COUNT(*) FROM records WHERE epoch = 1`))(t)[0]; rows != 2 {
			t.Errorf("the first chain still has %d rows", rows)
		}
	})
}

func TestExpiryRunsEveryHour(t *testing.T) {
	t.Parallel()
	inRig(t, func(_ *testing.T, r *rig) {
		r.keepDays = 1
		old := r.call()
		r.restartAfter(oneDay - 30*time.Minute)
		recent := r.call()
		r.keeps(old.ID, recent.ID)
		time.Sleep(time.Hour)
		r.keeps(recent.ID)
		r.verifiesClean()
	})
}
