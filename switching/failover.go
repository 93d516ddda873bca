package switching

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A talker who was cut off by a failover has this long to be heard again.
const resumeSilence = 2 * time.Second

// Resumer is a [Voice] whose legs can move to another server.
type Resumer interface {
	Voice
	// Resume takes over an answered leg, from what the other server's adapter last gave to
	// [Switch.KeepLeg]. Like Dial, it makes the leg known to the Router. It reports false if it cannot.
	Resume(leg LegID, kept []byte) bool
}

// liveCall is a call as it passes between servers, which may be of different versions.
type liveCall struct {
	Call
	Legs      []liveLeg // in the order of Parties
	Radios    []liveSeat
	Commanded bool
}

type liveLeg struct {
	Group                          Number
	Joined, Emergency, Broadcaster bool
	Priority                       Priority
	User                           string
	Kept                           []byte
}

type liveSeat struct {
	Line   LineID
	Number Number
}

// KeepLeg stores what a [Resumer] would need to take a leg over. The core keeps the slice.
func (s *Switch) KeepLeg(id LegID, state []byte) {
	s.begin()
	defer s.finish()
	if l := s.legs[id]; l != nil {
		l.kept = state
		s.noteForMirror(l.call)
	}
}

func (s *Switch) noteForMirror(c *call) {
	if s.config.Clustered {
		s.unmirrored[c] = true
	}
}

// ChangedCalls returns the calls and standing legs that have changed since it was last called, or all of
// them, in a form for [Switch.Resume]. A nil value says that the call of that name is gone.
func (s *Switch) ChangedCalls(all bool) map[string][]byte {
	encoded := map[string][]byte{}
	for name, live := range s.collectCalls(all) {
		if encoded[name] = nil; live != nil {
			encoded[name], _ = json.Marshal(live) // plain data
		}
	}
	return encoded
}

func (s *Switch) collectCalls(all bool) map[string]*liveCall {
	s.begin()
	defer s.finish()
	if all {
		for _, l := range s.legs {
			s.noteForMirror(l.call)
		}
	}
	calls := map[string]*liveCall{}
	for c := range s.unmirrored {
		switch answered := slices.ContainsFunc(c.legs, func(l *leg) bool { return l.answered }); {
		case answered && c.mirrorName == "":
			c.mirrorName = fmt.Sprint(s.config.Run, "/", s.NewLeg())
			fallthrough
		case answered:
			calls[c.mirrorName] = c.live()
		case c.mirrorName != "":
			calls[c.mirrorName] = nil
			c.mirrorName = ""
		}
	}
	clear(s.unmirrored)
	return calls
}

func (c *call) live() *liveCall {
	live := &liveCall{Call: c.view(), Commanded: c.commanded}
	for _, l := range c.legs {
		kept := liveLeg{Group: l.group, Joined: l.joined, Emergency: l.emergency, Broadcaster: c.broadcaster == l, Priority: l.priority, Kept: l.kept}
		if l.desk != nil {
			kept.User = l.desk.User
		}
		live.Legs = append(live.Legs, kept)
	}
	for _, at := range c.radios {
		live.Radios = append(live.Radios, liveSeat{at.line.ID, at.number})
	}
	return live
}

// Resume takes over another server's calls, once every adapter is attached. A core that is Clustered
// dials no group's lines until then. Desks keep their legs for as long as after any lost connection, with
// the rights that the function gives their users. A call that was not yet answered is lost.
func (s *Switch) Resume(calls map[string][]byte, operator func(user string, desk Number) Operator) (resumed int) {
	var all []liveCall
	for _, name := range slices.Sorted(maps.Keys(calls)) {
		var live liveCall
		if err := json.Unmarshal(calls[name], &live); err != nil || len(live.Legs) != len(live.Parties) {
			s.fault(0, "call_not_resumed", fmt.Sprintf("the copy of call %s cannot be read", name))
			continue
		}
		all = append(all, live)
	}
	s.begin()
	defer s.finish()
	// Emergencies first, since their lines are called again in this order.
	slices.SortStableFunc(all, func(a, b liveCall) int {
		return cmp.Or(cmp.Compare(rankOf(b.Priority, b.Emergency), rankOf(a.Priority, a.Emergency)), cmp.Compare(a.ID, b.ID), slices.Compare(a.Groups, b.Groups))
	})
	for _, live := range all {
		if s.resumeCall(live, operator) && live.ID != 0 {
			resumed++
		} else if live.ID != 0 {
			s.fault(live.Line, "call_not_resumed", fmt.Sprintf("call %v from %d to %d", live.ID, live.From, live.To))
		}
	}
	s.resuming, s.groupsChanged = false, true
	return resumed
}

func (s *Switch) resumeCall(live liveCall, operator func(string, Number) Operator) bool {
	c := newCall(Call{IsGroup: live.IsGroup})
	if len(live.Groups) > 0 {
		c = s.groupCall(live.Groups[0])
	}
	if c.ID == 0 && live.ID != 0 {
		description := live.Call
		description.Groups, description.Parties, description.Unreached, description.Talker, description.Queue = c.Groups, nil, nil, nil, nil
		c.Call, c.commanded, c.idleSince, s.calls[live.ID] = description, live.Commanded, s.now, c
	}
	for _, at := range live.Radios {
		// One that has hung up is left in peace.
		if slices.ContainsFunc(live.Parties, func(p Party) bool { return p.Number == at.Number }) && s.lines[at.Line] != nil {
			c.radios = append(c.radios, seat{s.lines[at.Line], at.Number})
		}
	}
	moved := map[LegID]*leg{}
	for i, party := range live.Parties {
		if l := s.resumeLeg(party, live.Legs[i], operator); l != nil {
			moved[party.Leg] = l
			if s.addLeg(c, l); live.Legs[i].Broadcaster {
				c.broadcaster = l
			}
		}
	}
	c.Broadcast, c.Recorded = c.broadcaster != nil, c.Recorded || live.Recorded
	switch {
	case len(c.legs) == 0 || (!c.IsGroup && len(c.legs) < 2):
		s.endCall(c, Lost)
		return false
	case c.HalfDuplex:
		s.resumeFloor(c, live, moved)
	default:
		for _, l := range c.legs {
			s.connect(l, l.number, false)
		}
	}
	return true
}

func (s *Switch) resumeLeg(party Party, live liveLeg, operator func(string, Number) Operator) *leg {
	if !party.Answered {
		return nil
	}
	var l *leg
	switch line := s.lines[party.Line]; {
	case party.Line == 0 && s.consoles != nil:
		d := s.desks[party.Number]
		if d == nil {
			d = &desk{Operator: operator(live.User, party.Number), legs: map[LegID]*leg{}}
			d.grace.owner, s.desks[party.Number] = d, d
			s.timers.set(&d.grace, s.now.Add(deskGrace))
		}
		if d.User != live.User {
			return nil
		}
		l = s.deskLeg(d)
	case line != nil && line.offering(hasVoice) != nil && live.Kept != nil:
		l = line.offering(hasVoice).newLeg(party.Number)
		l.id, l.kept = s.NewLeg(), live.Kept
		if resumer, can := l.voice.(Resumer); !can || !resumer.Resume(l.id, live.Kept) {
			return nil
		}
	default:
		return nil
	}
	l.dialled, l.answered, l.standing, l.vox = party.Dialled, true, party.Standing, party.VOX
	l.group, l.joined, l.priority, l.emergency = live.Group, live.Joined, live.Priority, live.Emergency
	return l
}

func (s *Switch) resumeFloor(c *call, live liveCall, moved map[LegID]*leg) {
	claimOf := func(talker Talker) *claim {
		l := moved[talker.Leg]
		// The clocks of two servers differ, so the burst's time starts again.
		talker.Leg, talker.Since = l.id, s.now
		return &claim{talker, l}
	}
	if c.floor.holder != nil { // somebody has been quicker on this server
		s.reconnectHolder(c)
		s.signalAll(c, c.floor.holder.leg)
		return
	}
	for _, waiting := range live.Queue {
		if moved[waiting.Leg] != nil {
			c.floor.queue = append(c.floor.queue, claimOf(waiting))
		}
	}
	if live.Talker == nil || moved[live.Talker.Leg] == nil {
		s.passFloor(c)
		return
	}
	s.grant(claimOf(*live.Talker), false)
	s.signalQueue(c, 0)
	// Its release may have gone to the other server.
	c.floor.heardAt = s.now.Add(min(0, resumeSilence-s.config.Rules.SilentTalker))
}

// Merge takes up, and publishes, the messages, emergencies and incidents of a server that was cut off. Those
// that the core knows are ignored.
func (s *Switch) Merge(strays []Change) {
	s.begin()
	defer s.finish()
	for _, change := range strays {
		switch c := change.(type) {
		case Message:
			s.restoreMessage(c)
		case Emergency:
			if s.emergencies[c.ID] == nil && (len(s.emergencies) < maxEmergencies || s.forgetAcknowledged()) {
				s.trackEmergency(&emergency{Emergency: c})
				s.record(c)
			}
		case Incident:
			if _, known := s.incidents[c.ID]; !known && len(s.incidents) < maxIncidents {
				s.incidents[c.ID] = c
				s.record(c)
			}
		}
	}
}

// RestorePresence takes another server's radios and trains, as stale. What the lines have reported to
// this one stands.
func (s *Switch) RestorePresence(radios []Radio, trains []Train) {
	s.begin()
	defer s.finish()
	var changed RadioChange
	for _, r := range radios {
		if _, known := s.radios[r.Number]; !known && s.lines[r.Line] != nil && len(s.radios) < maxRadios {
			p := presence{r.Updated.UnixMilli(), r.Group, s.lines[r.Line].tablesRun - 1, r.BaseStation, r.Line, r.State}
			s.radios[r.Number], changed = p, append(changed, s.radioView(r.Number, p))
		}
	}
	for some := range slices.Chunk(changed, radiosInChange) {
		s.emit(some)
	}
	for _, l := range inOrder(s.lines) {
		if len(l.trains) > 0 {
			continue
		}
		for _, train := range trains {
			if train.Stale = true; train.Line == l.ID && len(l.trains) < maxTrainsOnLine {
				l.trains[train.Key] = train
			}
		}
		if len(l.trains) > 0 {
			s.emit(TrainChange{Line: l.ID, Whole: true, Trains: inOrder(l.trains)})
		}
	}
}
