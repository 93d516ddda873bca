package recorder

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	pollInterval = 20 * time.Millisecond
	// Audio goes to its file this often, which is the most that a crash loses. The calls take turns, so that the
	// work comes in no lumps that would hold up the relay.
	pollsForWrite = 10
	// Work that has waited this long for the disk or the database raises an alarm.
	stallTime = 3 * time.Second
)

// collector turns events and frames into records. It does no I/O.
type collector struct {
	*Recorder
	cursor   switching.Cursor
	lastSeen time.Time
	dropped  uint64 // frames that are known to have found the relay's queue full

	frames    []media.Frame // of the present poll
	takes     map[switching.ID]*take
	takeOfLeg map[switching.LegID]*take
	incidents map[switching.ID]switching.Incident
	users     map[switching.Number]string
	trains    map[switching.LineID]*lineTrains
	messages  map[switching.ID]switching.Message // changed since the last write
}

func newCollector(r *Recorder) *collector {
	c := &collector{
		Recorder: r, takes: map[switching.ID]*take{}, takeOfLeg: map[switching.LegID]*take{},
		incidents: map[switching.ID]switching.Incident{}, users: map[switching.Number]string{},
		trains: map[switching.LineID]*lineTrains{}, messages: map[switching.ID]switching.Message{},
	}
	c.catchUp()
	return c
}

func (c *collector) run(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for polls := uint64(1); ; polls++ {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			c.poll()
			c.writeMessages()
			c.writeTakes(true, func(switching.ID) bool { return true })
			return
		}
		c.poll()
		c.writeTakes(false, func(id switching.ID) bool { return (uint64(id)+polls)%pollsForWrite == 0 })
		if polls%pollsForWrite == 0 {
			c.writeMessages()
			c.watchWriters()
		}
	}
}

func (c *collector) poll() {
	// The core has published the calls of all these frames by the time that it answers.
	frames := c.options.Frames.Frames()
	dropped, waiting, newest := c.options.Frames.Dropped(), len(frames), time.Now()
	for range waiting {
		c.frames = append(c.frames, <-frames)
		newest = c.frames[len(c.frames)-1].At
	}
	for last := c.options.Core.Snapshot(0).Cursor; c.cursor.Sequence < last.Sequence; {
		events, err := c.options.Core.Events(context.Background(), c.cursor)
		if errors.Is(err, switching.ErrCursorLost) {
			c.loseRecords(c.lastSeen, "the recorder fell behind the events")
			c.catchUp()
		}
		for _, event := range events {
			c.cursor, c.lastSeen = event.Cursor, event.Time
			c.note(event.Change, event.Time)
		}
	}
	c.layFrames(func(*take, *media.Frame) bool { return true })
	if dropped > c.dropped {
		c.dropped = dropped
		c.loseAudio(newest, time.Now())
	}
}

// layFrames lays the waiting frames that are chosen, and forgets them.
func (c *collector) layFrames(chosen func(*take, *media.Frame) bool) {
	left := c.frames[:0]
	for i := range c.frames {
		frame := &c.frames[i]
		t := c.takes[frame.Call]
		if frame.Unheard {
			t = c.takeOfLeg[frame.Leg]
		}
		if !chosen(t, frame) {
			left = append(left, *frame)
		} else if t != nil {
			c.lay(t, frame)
		}
	}
	c.frames = left
}

// loseAudio marks each call that had a talker while the relay's queue was full. No frame can say whose
// were dropped, since they may have been a leg's last, or all of them.
func (c *collector) loseAudio(from, to time.Time) {
	const why = "the recorder could not keep up"
	c.alarm("records_lost", switching.Critical, "audio has been lost: %s", why)
	for _, t := range c.takes {
		until := t.quietSince
		if t.speaking {
			until = to
		}
		if until.After(from) {
			t.losses = addLoss(t.losses, Loss{milliseconds(t.offsetOf(from)), milliseconds(t.offsetOf(until)), why})
		}
	}
}

// catchUp starts from the present state.
func (c *collector) catchUp() {
	state, now := c.options.Core.Snapshot(switching.CallTopic|switching.TrainTopic|switching.IncidentTopic|switching.DeskTopic), time.Now()
	c.cursor, c.lastSeen = state.Cursor, now
	clear(c.incidents)
	clear(c.users)
	for _, incident := range state.Incidents {
		c.incidents[incident.ID] = incident
	}
	for id, t := range c.takes {
		if !slices.ContainsFunc(state.Calls, func(call switching.Call) bool { return call.ID == id }) && t.record.End.IsZero() {
			t.record.End, t.record.Outcome = t.onOwnClock(now), "unknown"
		}
	}
	state.Incidents = nil
	c.publishIncidents()
	for _, change := range state.Changes() {
		c.note(change, now)
	}
}

func (c *collector) note(change switching.Change, at time.Time) {
	switch e := change.(type) {
	case switching.Call:
		c.noteCall(e, at)
	case switching.Message:
		c.messages[e.ID] = e
	case switching.FieldMessage:
		if !e.Routine { // the terminal's track has what it told
			c.add(c.fieldRecord(e))
		}
	case switching.Terminal:
		c.noteTerminal(e)
	case switching.TrainChange:
		c.noteTrains(e, at)
	case switching.Activity:
		c.add(c.activityRecord(e, at))
	case switching.Emergency:
		if !e.Over {
			c.add(c.emergencyRecord(e))
		}
	case switching.Incident:
		if c.incidents[e.ID] = e; !e.Closed.IsZero() {
			delete(c.incidents, e.ID)
		}
		c.add(incidentRecord(e))
		c.publishIncidents()
		for _, t := range c.takes {
			c.markIncidents(&t.record)
		}
	case switching.DeskStatus:
		if c.users[e.Number] = e.User; e.User == "" {
			delete(c.users, e.Number)
		}
	}
}

func (c *collector) add(record Record) {
	c.markIncidents(&record)
	c.Add(record)
}

func (c *collector) publishIncidents() {
	var open []string
	for _, id := range slices.Sorted(maps.Keys(c.incidents)) {
		open = append(open, IDOf(KindIncident, id))
	}
	c.openIncidents.Store(&open)
}

func (c *collector) markIncidents(record *Record) {
	for _, id := range slices.Sorted(maps.Keys(c.incidents)) {
		covers := func(line switching.LineID) bool { return slices.Contains(c.incidents[id].Lines, line) }
		betweenDesks := len(record.Lines) == 0 && (record.Kind == KindCall || record.Kind == KindMessage)
		if betweenDesks || (record.Kind != KindIncident && slices.ContainsFunc(record.Lines, covers)) {
			record.Incidents = including(record.Incidents, IDOf(KindIncident, id))
		}
	}
}

// party describes a number as it is now.
func (c *collector) party(number switching.Number, line switching.LineID) Party {
	p := Party{Number: number, Name: c.options.Names.Name(number), Line: line, User: c.users[number]}
	if train := c.options.Core.TrainOf(number); train != nil {
		p.Unit, p.Service = train.Unit, train.ServiceNumber
	}
	return p
}

// writeMessages makes one revision of a message that changed several times since the last call.
func (c *collector) writeMessages() {
	for _, id := range slices.Sorted(maps.Keys(c.messages)) {
		c.add(c.messageRecord(c.messages[id]))
	}
	clear(c.messages)
}

func (c *collector) writeTakes(stopping bool, chosen func(switching.ID) bool) {
	for id, t := range c.takes {
		if chosen(id) && c.writeTake(t, stopping) {
			delete(c.takes, id)
			for leg := range t.legs {
				if c.takeOfLeg[leg] == t {
					delete(c.takeOfLeg, leg)
				}
			}
		}
	}
}

func (c *collector) watchWriters() {
	for condition, w := range map[string]struct {
		stuck time.Duration
		text  string
	}{
		"recording_disk_stalled":   {c.scribe.queue.stuckFor(), "the disk is not taking audio, which waits in memory for as long as there is room"},
		"recording_database_stuck": {c.clerk.queue.stuckFor(), "the database is not taking records, which wait in memory for as long as there is room"},
	} {
		if w.stuck > stallTime {
			c.alarm(condition, switching.Critical, "%s", w.text)
		} else {
			c.options.Core.ClearCondition(condition)
		}
	}
}

// loseRecords leaves a mark where records are missing.
func (r *Recorder) loseRecords(since time.Time, why string) {
	r.alarm("records_lost", switching.Critical, "records have been lost: %s", why)
	// In parts, since a search by time looks back no further than one.
	for now := time.Now(); !since.After(now); since = since.Add(maxPartTime) {
		gap := Record{ID: r.newID(KindGap), Kind: KindGap, Start: since, End: since.Add(min(maxPartTime, now.Sub(since))), Text: why, Incidents: r.incidentsNow()}
		r.clerk.queue.push(entry{record: gap}, 2*maxWaitingRecords)
	}
}
