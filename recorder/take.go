package recorder

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/recorder/internal/tape"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// A call that outgrows any of these goes on in a new part, so that a record has a bounded size.
const (
	maxPartTime    = time.Hour
	maxPartBursts  = 2_000
	maxPartParties = 1_000
)

const (
	frameTime = 20 * time.Millisecond
	// G.711 has no finer step than this, so a frame within it is digital silence.
	silentPeak = 16
)

// take is a call that is being recorded, as the collector knows it.
type take struct {
	record    Record
	firstID   string // of this node's first part
	part      int
	bursts    int
	described bool // the scribe has the present description
	lingered  bool // since the end, for the last frames
	reel      *reel

	speaking   bool // somebody holds the floor, or the call is duplex
	quietSince time.Time

	caller switching.LegID
	legs   map[switching.LegID]switching.LineID
	tracks map[trackKey]*track

	audio  []byte // chunks for the next job
	spans  []tape.Span
	losses []Loss
}

type trackKey struct {
	leg     switching.LegID
	unheard bool
}

// track is one leg's audio, laid end to end.
type track struct {
	next   time.Time // of its next sample
	talker switching.Number
	span   tape.Span // that is being filled
	codes  []byte
}

func (c *collector) noteCall(call switching.Call, at time.Time) {
	t := c.takes[call.ID]
	if t == nil && !call.Recorded {
		return
	}
	if t == nil {
		t = &take{part: 1, legs: map[switching.LegID]switching.LineID{}, tracks: map[trackKey]*track{}}
		t.record = Record{
			ID: IDOf(KindCall, call.ID), Kind: KindCall, Start: at, Duplex: !call.HalfDuplex, From: c.party(call.From, call.Line), To: c.party(call.To, 0),
		}
		t.record.To.Name = cmp.Or(call.Label, t.record.To.Name)
		if call.Broadcast {
			t.record.Text = "broadcast"
		}
		if c.stamp(&t.record); runOf(t.record.ID) < t.record.Run {
			c.resume(t, call.Started)
		}
		c.takes[call.ID], t.firstID = t, t.record.ID
	}
	r := &t.record
	if len(r.Groups) > 0 && call.State != switching.CallEnded && !slices.Equal(r.Groups, including(nil, call.Groups...)) {
		c.changeGroups(t, call, at)
	}
	before := len(r.Parties) + len(r.Lines) + len(r.Groups)
	r.Lines, r.Groups = including(r.Lines, call.Lines...), including(r.Groups, call.Groups...)
	for _, group := range call.Groups {
		c.join(t, group, 0)
	}
	for i, p := range call.Parties {
		if i == 0 && t.caller == 0 {
			t.caller = p.Leg
		}
		t.legs[p.Leg], c.takeOfLeg[p.Leg] = p.Line, t
		c.join(t, p.Number, p.Line)
	}
	c.markIncidents(r)
	t.described = t.described && before == len(r.Parties)+len(r.Lines)+len(r.Groups) && (r.Emergency || !call.Emergency)
	r.Emergency = r.Emergency || call.Emergency
	if t.speaking {
		t.quietSince = at
	}
	t.speaking = call.State == switching.CallActive && (call.Talker != nil || !call.HalfDuplex)
	if call.State == switching.CallEnded {
		r.End, r.Outcome = t.onOwnClock(at), string(call.Reason)
		if call.Reason == switching.ShuttingDown && c.handingOver.Load() {
			r.Outcome = continues
		}
	}
}

// changeGroups ends a part where a patch begins or ends, since a record's groups say where all of it was
// heard and who may hear it again.
func (c *collector) changeGroups(t *take, call switching.Call, at time.Time) {
	c.layFrames(func(of *take, frame *media.Frame) bool { return of == t && frame.Relayed.Before(at) })
	for _, k := range t.tracks {
		t.cut(k)
	}
	clear(t.tracks) // so that the next part does not reach back
	c.writePart(t, at, call.Groups)
	r := &t.record
	r.Lines, r.Incidents, r.To = nil, nil, c.party(call.To, 0)
	r.To.Name = cmp.Or(call.Label, r.To.Name)
}

// join lists a number among a call's parties, once.
func (c *collector) join(t *take, number switching.Number, line switching.LineID) {
	if number != 0 && !slices.ContainsFunc(t.record.Parties, func(p Party) bool { return p.Number == number }) {
		t.record.Parties = append(t.record.Parties, c.party(number, line))
	}
}

func (c *collector) talkerIndex(t *take, number switching.Number, line switching.LineID) int {
	now := c.party(number, line)
	i := slices.Index(t.record.Parties, now)
	if i < 0 {
		i, t.record.Parties, t.described = len(t.record.Parties), append(t.record.Parties, now), false
	}
	return i
}

// onOwnClock counts a moment from the start, so that a step of the wall clock does not change the length.
func (t *take) onOwnClock(at time.Time) time.Time { return t.record.Start.Add(at.Sub(t.record.Start)) }

func (t *take) offsetOf(at time.Time) int { return max(0, sound.Samples(at.Sub(t.record.Start))) }

func milliseconds(samples int) int { return samples * 1000 / sound.Rate }

// lay puts a frame on its track.
func (c *collector) lay(t *take, frame *media.Frame) {
	key := trackKey{frame.Leg, frame.Unheard}
	k := t.tracks[key]
	if k == nil {
		k = &track{next: frame.At}
		if frame.At.IsZero() {
			k.next = time.Now()
		}
		t.tracks[key], frame.First = k, true
	}
	if frame.First || frame.Talker != k.talker {
		t.cut(k)
		if frame.At.After(k.next) {
			k.next = frame.At
		}
		// VOX starts a call only after its first syllable. Once a file has the start, that is fixed.
		if k.next.Before(t.record.Start) {
			if t.reel == nil && len(t.spans) == 0 && len(t.tracks) == 1 {
				t.record.Start = k.next
			}
			k.next = t.record.Start
		}
		k.talker, t.bursts = frame.Talker, t.bursts+1
		k.span = tape.Span{
			Party: c.talkerIndex(t, frame.Talker, t.legs[frame.Leg]), Group: uint32(frame.Group),
			First: true, Callee: t.record.Duplex && frame.Leg != t.caller, Unheard: frame.Unheard,
		}
	}
	if !slices.ContainsFunc(frame.PCM[:], func(sample int16) bool { return sample > silentPeak || sample < -silentPeak }) {
		t.cut(k)
	} else {
		if len(k.codes) == 0 {
			k.span.Offset = t.offsetOf(k.next)
		}
		k.codes = sound.ALaw.Encode(k.codes, frame.PCM[:])
	}
	k.next = k.next.Add(frameTime)
}

// cut ends a track's present span.
func (t *take) cut(k *track) {
	if len(k.codes) > 0 {
		k.span.Samples = len(k.codes)
		t.audio, t.spans = tape.AppendAudio(t.audio, k.span, k.codes), append(t.spans, k.span)
		k.codes, k.span.First = k.codes[:0], false
	}
}

// writeTake hands a take's news to the scribe, and reports whether the take is finished.
func (c *collector) writeTake(t *take, stopping bool) bool {
	now, ended := time.Now(), !t.record.End.IsZero()
	if stopping && !ended && c.handingOver.Load() {
		t.record.End, t.record.Outcome = t.onOwnClock(now), continues
	} else if stopping && !ended {
		t.record.End, t.record.Interrupted = t.onOwnClock(now), true
	}
	finished := stopping || (ended && t.lingered)
	t.lingered = ended
	if !ended && !stopping && (now.Sub(t.record.Start) >= maxPartTime-time.Minute || t.bursts >= maxPartBursts || len(t.record.Parties) >= maxPartParties) {
		c.writePart(t, now, t.record.Groups)
	} else {
		c.writeNews(t, finished)
	}
	return finished
}

func (c *collector) writeNews(t *take, last bool) {
	for _, k := range t.tracks {
		t.cut(k)
	}
	switch news := len(t.spans) > 0 || len(t.losses) > 0; {
	case t.reel == nil && !news && last:
		c.Add(t.record.clone())
	case t.reel == nil && !news && !t.record.End.IsZero(): // it will need no file
	case news || !t.described || last:
		c.scribe.take(t, last)
	}
}

// writePart finishes the present part, and begins the next with some groups.
func (c *collector) writePart(t *take, now time.Time, groups []switching.Number) {
	t.record.End, t.record.Outcome = t.onOwnClock(now), continues
	c.writeNews(t, true)
	c.nextPart(t, now, groups)
}

func (c *collector) nextPart(t *take, now time.Time, groups []switching.Number) {
	old := t.record
	t.part, t.bursts, t.reel, t.described = t.part+1, 0, nil, false
	t.record = Record{
		ID: fmt.Sprint(t.firstID, ".", t.part), Kind: KindCall, Start: now, From: old.From, To: old.To,
		Lines: slices.Clone(old.Lines), Groups: including(nil, groups...), Emergency: old.Emergency, Duplex: old.Duplex, Text: old.Text,
		Node: old.Node, Run: old.Run,
	}
	c.markIncidents(&t.record)
	for _, p := range old.Parties {
		if p.User != "" || slices.Contains(groups, p.Number) {
			c.join(t, p.Number, p.Line)
		}
	}
	for key, k := range t.tracks {
		if now.Sub(k.next) > time.Second {
			delete(t.tracks, key)
			continue
		}
		if k.next.Before(t.record.Start) {
			t.record.Start = k.next
		}
		k.span.Party, k.span.First = c.talkerIndex(t, k.talker, t.legs[key.leg]), true
	}
	// On the old part's grid of samples, so that the parts join exactly.
	t.record.Start = old.Start.Add(sound.Duration(sound.Samples(t.record.Start.Sub(old.Start))))
}
