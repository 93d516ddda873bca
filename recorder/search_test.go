package recorder

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// dice make records and queries from few enough values that they often meet.
type dice struct {
	*rand.Rand
	origin time.Time
}

// oneOf favours the first values, so that some terms are common and some rare.
func oneOf[T any](d dice, values ...T) T {
	return values[min(d.IntN(len(values)), d.IntN(len(values)))]
}

func someOf[T comparable](d dice, values ...T) (chosen []T) {
	for range d.IntN(3) {
		chosen = including(chosen, oneOf(d, values...))
	}
	return chosen
}

func sometimes[T any](d dice, value T) (orZero T) {
	if d.IntN(7) == 0 {
		return value
	}
	return orZero
}

// Lines 1 and 48 share a bit of the mask.
func (d dice) lines() []switching.LineID  { return someOf[switching.LineID](d, 1, 2, 48, 255) }
func (d dice) groups() []switching.Number { return someOf[switching.Number](d, 801, 802, 803, 804) }
func (d dice) moment() time.Time          { return d.origin.Add(time.Duration(d.IntN(600)) * time.Minute) }

func (d dice) party() Party {
	return Party{
		Number: oneOf[switching.Number](d, 101, 102, 103, 901, 902, 0), Name: oneOf(d, "", "张师傅", "李师傅", "Cab A", "ＣＡＢ b"),
		Unit: oneOf[uint16](d, 0, 7, 8), Service: oneOf(d, "", "0101", "101"), User: oneOf(d, "", "ann", "bo"),
	}
}

func (d dice) record(serial int) Record {
	record := Record{
		Kind: oneOf(d, KindMessage, KindCall, KindActivity, KindLineRecording, KindMovement, KindAction, KindGap), Start: d.moment(), From: d.party(), To: d.party(),
		Lines: d.lines(), Groups: d.groups(), Incidents: someOf(d, "i1-1", "i1-2"), Emergency: d.IntN(9) == 0, User: sometimes(d, "cy"),
		Text: oneOf(d, "区间积水", "水位 50%", "STOP now", "ｓｔｏｐ", "a_b'c"),
	}
	record.ID, record.End = fmt.Sprint(idLetters[record.Kind], "9-", serial), record.Start.Add(time.Duration(d.IntN(59))*time.Minute)
	for range sometimes(d, 12) {
		record.Parties = append(record.Parties, d.party())
	}
	if record.Kind == KindMovement {
		record.Trains = []Position{{Key: "k", Unit: oneOf[uint16](d, 7, 9), Service: "0202"}}
	}
	return record
}

func (d dice) query() Query {
	q := Query{
		From: sometimes(d, d.moment()), To: sometimes(d, d.moment()), Kinds: sometimes(d, someOf(d, KindCall, KindMessage, KindGap, KindEmergency)),
		Lines: sometimes(d, d.lines()), Groups: sometimes(d, d.groups()), Radios: sometimes(d, someOf[switching.Number](d, 101, 103, 199)),
		Desks: sometimes(d, someOf[switching.Number](d, 901, 902)), Name: sometimes(d, oneOf(d, "师傅", "cab", "B B", "李", "王")),
		Unit: sometimes(d, oneOf[uint16](d, 7, 8, 9)), Service: sometimes(d, oneOf(d, "0101", "101", "0202")), User: sometimes(d, oneOf(d, "ann", "cy")),
		Incident: sometimes(d, "i1-2"), Text: sometimes(d, oneOf(d, "水", "Stop", "%", "_", "'", "火")), Emergency: sometimes(d, true),
		Within: sometimes(d, &switching.Scope{Lines: d.lines(), Groups: d.groups()}), OldestFirst: d.IntN(2) == 0,
	}
	q.Allow = func(r Record) bool {
		return r.Kind == KindGap || (r.Kind != KindHousekeeping && switching.Access{See: q.Within}.InGroups(switching.See, r.Groups, r.Lines))
	}
	return q
}

func meets[T comparable](wanted, has []T) bool {
	return len(wanted) == 0 || slices.ContainsFunc(wanted, func(value T) bool { return slices.Contains(has, value) })
}

// modelMatches is what a query means, with no index.
func modelMatches(q Query, r Record) bool {
	holds := func(text, part string) bool {
		plain := strings.NewReplacer("ＣＡＢ", "cab", "ｓｔｏｐ", "stop").Replace(text)
		return strings.Contains(strings.ToLower(plain), strings.ToLower(part))
	}
	numbers, users, named := slices.Clone(r.Groups), []string{r.User}, q.Name == ""
	var units []uint16
	var services []string
	for _, p := range append([]Party{r.From, r.To}, r.Parties...) {
		numbers, users, units, services = append(numbers, p.Number), append(users, p.User), append(units, p.Unit), append(services, p.Service)
		named = named || holds(p.Name, q.Name)
	}
	for _, train := range r.Trains {
		units, services = append(units, train.Unit), append(services, train.Service)
	}
	lasts := r.Kind == KindCall || r.Kind == KindLineRecording || r.Kind == KindGap
	return (!r.Start.Before(q.From) || (lasts && r.End.After(q.From))) && (q.To.IsZero() || r.Start.Before(q.To)) &&
		meets(q.Kinds, []Kind{r.Kind}) && meets(q.Lines, r.Lines) && meets(q.Groups, numbers) && meets(q.Radios, numbers) && meets(q.Desks, numbers) &&
		meets(including(nil, q.Unit), units) && meets(including(nil, q.Service), services) && meets(including(nil, q.User), users) &&
		meets(including(nil, q.Incident), r.Incidents) && named && (!q.Emergency || r.Emergency) &&
		(q.Text == "" || (r.Kind == KindMessage && holds(r.Text, q.Text))) && q.Allow(r)
}

func (r *rig) store(records ...Record) {
	for _, record := range records {
		r.clerk.add(entry{record: record})
	}
	r.ok(r.Sync(r.t.Context()))
}

func (r *rig) pages(q Query, size int, between func()) (records []Record) {
	for token := ""; ; between() {
		page, next, err := r.Search(r.t.Context(), q, size, token)
		r.ok(err)
		if len(page) > size || (next != "" && len(page) < size) {
			r.t.Fatalf("a page of %d has %d records", size, len(page))
		}
		if records, token = append(records, page...), next; next == "" {
			return records
		}
	}
}

func (d dice) records(count int) (records []Record) {
	for serial := range count {
		records = append(records, d.record(serial))
	}
	return records
}

func byStart(a, b Record) int { return a.Start.Compare(b.Start) }

func TestSearchAgreesWithAModel(t *testing.T) {
	t.Parallel()
	inRigOnBoth(t, func(t *testing.T, r *rig) {
		d := dice{rand.New(rand.NewPCG(1, 2)), time.Now()}
		records := d.records(300)
		r.store(records...)
		slices.SortStableFunc(records, byStart)
		answered := 0
		for range 160 {
			q := d.query()
			want := idsOf(slices.DeleteFunc(slices.Clone(records), func(record Record) bool { return !modelMatches(q, record) }))
			if !q.OldestFirst {
				slices.Reverse(want)
			}
			if found := idsOf(r.pages(q, 1+len(want)/3, func() {})); !slices.Equal(found, want) {
				t.Fatalf("%+v within %+v\n got %v\nwant %v", q, q.Within, found, want)
			}
			answered += min(1, len(want))
		}
		if answered < 80 {
			t.Errorf("only %d queries had a match", answered)
		}
		r.verifiesClean()
	})
}

func TestPagingNeitherRepeatsNorSkipsUnderArrivalsAndRevisions(t *testing.T) {
	t.Parallel()
	inRigOnBoth(t, func(t *testing.T, r *rig) {
		d := dice{rand.New(rand.NewPCG(3, 4)), time.Now()}
		records := d.records(120)
		r.store(records...)
		for _, oldestFirst := range []bool{false, true} {
			before := idsOf(records)
			found := idsOf(r.pages(Query{OldestFirst: oldestFirst}, 15, func() {
				for range 4 {
					revised := records[d.IntN(len(records))]
					revised.Outcome = "revised"
					records = append(records, d.record(len(records)))
					r.store(revised, records[len(records)-1])
				}
			}))
			seen := map[string]int{}
			for _, id := range found {
				seen[id]++
			}
			for _, id := range append(before, found...) {
				if seen[id] != 1 {
					t.Fatalf("%s is listed %d times", id, seen[id])
				}
			}
		}
		r.verifiesClean()
	})
}

func TestARevisionIsFoundOnlyByWhatItNowSays(t *testing.T) {
	t.Parallel()
	inRigOnBoth(t, func(t *testing.T, r *rig) {
		if _, err := r.Find(t.Context(), "m\x00\xff"); switching.ReasonOf(err) != switching.NotFound {
			t.Errorf("an id that is no text gives %v", err)
		}
		first := Record{ID: "m1-1", Kind: KindMessage, Start: time.Now(), Text: "积\x00\xff水", Lines: []switching.LineID{1}, From: Party{Number: 101, Name: "\x00\xff", Service: "0101"}}
		later := first
		later.Lines, later.Outcome, later.From.Service = []switching.LineID{2}, "read", "0202"
		r.store(first, later)
		found := r.all(Query{Text: "积\x00\xff", Name: "\xff", Lines: later.Lines, Service: "0101"})
		if len(found) != 1 || found[0].Outcome != "read" || len(r.all(Query{Lines: first.Lines})) != 0 {
			t.Errorf("found %+v", found)
		}
		r.verifiesClean()
	})
}

func TestBadSearchesAreRefused(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		for token, q := range map[string]Query{"not a token": {}, "": {Kinds: []Kind{"video"}}, "1": {Text: strings.Repeat("水", 400)}} {
			if _, _, err := r.Search(t.Context(), q, 10, token); switching.ReasonOf(err) != switching.Invalid {
				t.Errorf("%+v from %q gives %v", q, token, err)
			}
		}
	})
}
