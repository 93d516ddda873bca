package recorder

import (
	"slices"
	"testing"
	"time"
)

func TestRecordsThatFindNoRoomLeaveAGapAndCallsComeBackFromTheirFiles(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		got(r.db.Exec(`CREATE TRIGGER failing BEFORE INSERT ON records BEGIN SELECT RAISE(FAIL, 'for a test'); END`))(t)
		r.note("m1-1", "it waits")
		resize := func(length int) {
			q := r.clerk.queue
			q.mu.Lock()
			defer q.mu.Unlock()
			q.items = append(make([]entry, 0, length), q.items[0])[:length]
		}
		resize(maxWaitingRecords)
		from := time.Now()
		r.note("m1-2", "it finds no room")
		leg, id := r.place(1000002)
		r.say(leg, exactNoise(2*time.Second))
		r.hangUp(leg)
		resize(1)
		got(r.db.Exec(`DROP TRIGGER failing`))(t)
		r.settle()

		found := r.all(Query{Kinds: []Kind{KindMessage, KindCall, KindGap}, OldestFirst: true})
		if len(found) != 2 || found[0].ID != "m1-1" || found[1].Kind != KindGap || !found[1].Start.Equal(from) {
			t.Errorf("found %+v", found)
		}
		if alarms := r.alarms(); !slices.Equal(alarms, []string{"recording_database_stuck", "records_lost"}) {
			t.Errorf("the alarms are %v", alarms)
		}
		r.restartAfter(0)
		if call := r.find(id); call.Interrupted || call.Outcome != "normal" || len(call.Bursts) != 1 || call.Bursts[0].To != 2000 {
			t.Errorf("the call came back as %+v", call)
		}
		r.verifiesClean()
	})
}
