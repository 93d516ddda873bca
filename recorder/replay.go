package recorder

import (
	"context"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxRecordings = 10_000

// Damaged is the reason for refusing audio that no longer matches its record.
const Damaged switching.Reason = "damaged"

// Programme is some recordings on one clock.
type Programme struct {
	Recordings []Record
	From, To   time.Time
	// Unheard plays what was said without the floor, instead of what was heard.
	Unheard bool
}

// Piece is up to a few seconds of one talker.
type Piece struct {
	Record *Record
	At     time.Time
	Talker Party
	Group  switching.Number
	Callee bool    // the second side of a duplex call
	PCM    []int16 // valid until the next piece
}

// WholeRecording is the programme of one recording.
func WholeRecording(record Record) Programme {
	p := Programme{Recordings: []Record{record}, From: record.Start, To: record.Start}
	for _, burst := range record.Bursts {
		p.To = latest(p.To, record.At(burst.To))
	}
	p.To = latest(p.To, record.End)
	return p
}

// LastBursts is the programme of a recording's latest bursts: instant recall.
func LastBursts(record Record, count int) Programme {
	p := WholeRecording(record)
	heard := slices.DeleteFunc(slices.Clone(record.Bursts), func(b Burst) bool { return b.Unheard })
	if count > 0 && len(heard) > 0 {
		p.From = record.At(heard[max(0, len(heard)-count)].From)
	}
	return p
}

// Latest returns the newest recording that has speech since a time and passes a test: of a call, or if
// that is zero of a group.
func (r *Recorder) Latest(ctx context.Context, call switching.ID, group switching.Number, since time.Time, allow func(Record) bool) (newest Record, err error) {
	consider := func(record Record) error {
		chosen := wholeID(record.ID) == IDOf(KindCall, call) || (call == 0 && slices.Contains(record.Groups, group))
		if n := len(record.Bursts); chosen && n > 0 && record.At(record.Bursts[n-1].To).After(since) && record.Start.After(newest.Start) && allow(record) {
			newest = record
		}
		return nil
	}
	r.live.Range(func(_, record any) bool { return consider(record.(Record)) == nil })
	if newest.ID == "" {
		err = r.Each(ctx, Query{From: since, Kinds: []Kind{KindCall}, Groups: including(nil, group)}, consider)
	}
	if err == nil && newest.ID == "" {
		err = refuse(switching.NotFound, "nothing that you may hear has been recorded there lately")
	}
	return newest, err
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Programme returns the recordings that match a query, over the query's time. Those without speech are
// among them, since a call that nobody answered belongs in a timeline.
func (r *Recorder) Programme(ctx context.Context, q Query) (Programme, error) {
	if q.From.IsZero() || !q.To.After(q.From) {
		return Programme{}, refuse(switching.Invalid, "a replay needs a start, and an end after it")
	}
	p := Programme{From: q.From, To: q.To}
	q.Kinds, q.OldestFirst = []Kind{KindCall, KindLineRecording}, true
	err := r.Each(ctx, q, func(record Record) error {
		if p.Recordings = append(p.Recordings, record); len(p.Recordings) > maxRecordings {
			return refuse(switching.Overloaded, "that covers more than %d recordings; choose a shorter time or fewer groups", maxRecordings)
		}
		return nil
	})
	return p, err
}

// Play gives a programme's audio in order of time, as fast as it is taken. Silence is left out, and
// pieces may overlap. It refuses a file that no longer matches its record.
func (r *Recorder) Play(ctx context.Context, programme Programme, hear func(Piece) error) error {
	waiting, err := programme.players()
	if err != nil {
		return err
	}
	var playing []*player
	defer func() {
		for _, p := range playing {
			p.file.Close()
		}
	}()
	var codes []byte
	var pcm []int16
	for ctx.Err() == nil {
		playing = slices.DeleteFunc(playing, func(p *player) bool { return len(p.spans) == 0 && p.file.Close() == nil })
		var first *player
		if len(playing) > 0 {
			first = slices.MinFunc(playing, func(a, b *player) int { return a.at().Compare(b.at()) })
		}
		if len(waiting) > 0 && (first == nil || !waiting[0].record.Start.After(first.at())) {
			if err := r.openPlayer(ctx, waiting[0], programme.Unheard); err != nil {
				return err
			}
			playing, waiting = append(playing, waiting[0]), waiting[1:]
			continue
		}
		if first == nil || !first.at().Before(programme.To) {
			return nil
		}
		span, at := first.spans[0], first.at()
		first.spans = first.spans[1:]
		skip := min(max(0, sound.Samples(programme.From.Sub(at))), span.Samples)
		length := min(span.Samples, sound.Samples(programme.To.Sub(at))) - skip
		if length <= 0 {
			continue
		}
		codes = slices.Grow(codes[:0], length)[:length]
		if _, err := first.file.ReadAt(codes, span.At+int64(skip)); err != nil {
			return err
		}
		pcm = sound.ALaw.Decode(pcm[:0], codes)
		piece := Piece{Record: first.shown, At: at.Add(sound.Duration(skip)), Group: switching.Number(span.Group), Callee: span.Callee, PCM: pcm}
		piece.Talker = first.record.Talker(Burst{Party: span.Party})
		if err := hear(piece); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// PositionsAt returns where a line's trains were at a time, as a record.
func (r *Recorder) PositionsAt(ctx context.Context, line switching.LineID, at time.Time) (Record, error) {
	q := Query{Kinds: []Kind{KindPositions}, Lines: []switching.LineID{line}, To: at}
	result := Record{Kind: KindPositions, Start: at, Lines: q.Lines}
	last, _, err := r.Search(ctx, q, 1, "")
	if err != nil || len(last) == 0 {
		return result, err
	}
	positions := map[string]Position{}
	applyMovement(positions, last[0])
	q.Kinds, q.From, q.OldestFirst = []Kind{KindMovement}, last[0].Start, true
	err = r.Each(ctx, q, func(moved Record) error {
		applyMovement(positions, moved)
		return nil
	})
	result.Trains = inKeyOrder(positions)
	return result, err
}
