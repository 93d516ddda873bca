package switching

import (
	"slices"
	"time"
)

// Priority orders claims on a floor or a channel. A higher one pre-empts a lower one.
type Priority uint8

// rank orders claims by their class, and within it by priority.
type rank int

const (
	standingRank  rank = -1
	bargeInRank   rank = 256 // added to either of the others
	emergencyRank rank = 512
)

func rankOf(priority Priority, emergency bool) rank {
	if emergency {
		return emergencyRank + rank(priority)
	}
	return rank(priority)
}

// CallState is how far a call has got.
type CallState uint8

// The states of a call, in order.
const (
	CallDialling CallState = iota
	CallRinging
	CallActive
	CallEnded
)

// Call is a call's present state.
type Call struct {
	ID       ID
	From, To Number
	Line     LineID // where it came from
	// IsGroup is true of a talkgroup's call, and of a desk's call to several radios, whose To is zero.
	IsGroup    bool
	Groups     []Number // To, and whatever is patched to it
	Label      string   // the name of a dynamic group or patch
	Lines      []LineID // all that it has involved
	Desks      []Number // likewise
	HalfDuplex bool     // true of every group call
	Broadcast  bool
	Recorded   bool
	Priority   Priority
	Emergency  bool

	State    CallState
	Reason   Reason // why it ended
	Started  time.Time
	Answered time.Time

	Parties   []Party
	Unreached []Unreached // the group's lines, or the radios, that are not in the call
	Talker    *Talker     // who holds the floor
	Queue     []Talker
}

// Party is one leg of a call.
type Party struct {
	Leg      LegID
	Line     LineID
	Number   Number // the group's, on a leg that we dialled to a group
	Dialled  bool   // we called it
	Answered bool
	Standing bool // at a desk: it monitors the group
	// VOX says that its radios cannot be stopped, so that a barge-in there is unconfirmed.
	VOX bool
}

// Unreached is a group on one of its lines, or a radio, that a call lacks.
type Unreached struct {
	Line   LineID
	Number Number
	Reason Reason
}

// CallRequest starts a call, or joins a group's.
type CallRequest struct {
	// Leg is from [Switch.NewLeg], and already known to the Router.
	Leg        LegID
	From, To   Number
	HalfDuplex bool
	Priority   Priority
	Emergency  bool

	broadcast bool
}

// Invitation asks an adapter for a new leg.
type Invitation struct {
	Leg        LegID
	Call       ID // zero for a standing leg with no call on it
	From, To   Number
	IsGroup    bool
	HalfDuplex bool
	Priority   Priority
	Emergency  bool
	Standing   bool
	Broadcast  bool
}

// call is an individual call or a group's legs. A group with only standing legs has no ID until
// somebody talks or joins, and loses it again after the hang time.
type call struct {
	Call
	legs        []*leg
	floor       floor
	idleSince   time.Time
	radios      []seat // of a desk's call to several
	redials     map[seatKey]*redial
	broadcaster *leg
	commanded   bool   // a desk has talked in it
	crosses     bool   // it joins several seats, and is not only listened to
	mirrorName  string // empty unless another server has a copy
	timer       timer
	dirty       bool
}

// NewLeg returns a fresh leg id. Unlike the other methods, an adapter's service may call it.
func (s *Switch) NewLeg() LegID { return LegID(s.lastLeg.Add(1)) }

// PlaceCall starts a call from the line, or joins the group's call. After an error the core knows
// nothing of the leg.
func (k *Link) PlaceCall(request CallRequest) (Call, error) {
	s := k.s
	s.begin()
	defer s.finish()
	if k.adapter.Voice == nil || request.Leg == 0 || s.legs[request.Leg] != nil {
		return Call{}, refuse(Invalid, "a call needs an adapter with voice, and a new leg")
	}
	// The desks are alerted even if the call then fails.
	var alert *emergency
	if request.Emergency && s.checkSender(request.From, k.line) == nil {
		report := Emergency{From: request.From, To: request.To, Line: k.line.ID}
		if c := s.groups[request.To]; c != nil {
			report.Call = c.ID
		}
		alert = s.raise(report)
	}
	caller := k.newLeg(request.From)
	caller.id, caller.joined = request.Leg, true
	c, err := s.place(request, caller)
	if err != nil {
		return Call{}, err
	}
	s.linkEmergency(alert, c.ID)
	s.settle()
	return c.view(), nil
}

func (s *Switch) place(request CallRequest, caller *leg) (*call, error) {
	if err := s.checkSender(request.From, caller.line); err != nil {
		return nil, err
	}
	if len(s.legs) >= maxLegs && !request.Emergency {
		return nil, refuse(Overloaded, "the server already carries %d legs", maxLegs)
	}
	caller.priority, caller.emergency = request.Priority, request.Emergency
	start := s.placeIndividual
	if _, isGroup := s.group(request.To); isGroup {
		start = s.joinGroup
	}
	err := start(request, caller)
	return caller.call, err
}

func newCall(description Call) *call {
	c := &call{Call: description}
	c.timer.owner = c
	if c.IsGroup {
		c.redials = map[seatKey]*redial{}
	}
	return c
}

// open gives a call its identity.
func (s *Switch) open(c *call, from Number, origin LineID) {
	s.lastCall++
	c.ID, c.From, c.Line, c.Started, c.idleSince = s.lastCall, from, origin, s.now, s.now
	s.calls[c.ID] = c
	c.Lines, c.Desks = nil, nil
	for _, l := range c.legs {
		s.note(c, l)
	}
	for _, at := range s.wanted(c) {
		c.noteLine(at.line.ID)
	}
	s.touch(c)
}

func (s *Switch) note(c *call, l *leg) {
	if c.noteLine(l.lineID()); l.desk != nil && !slices.Contains(c.Desks, l.number) {
		c.Desks = append(slices.Clip(c.Desks), l.number)
	}
	c.Recorded = s.config.RecordAll || len(c.Desks) > 0
}

func (c *call) noteLine(id LineID) {
	if id != 0 && !slices.Contains(c.Lines, id) {
		c.Lines = distinct(append(slices.Clip(c.Lines), id))
	}
}

// endCall drops every leg but those that should go on standing.
func (s *Switch) endCall(c *call, reason Reason) {
	s.announceEnd(c, reason)
	hadHolder := s.clearFloor(c)
	for _, l := range slices.Clone(c.legs) {
		if !l.standing || s.closed {
			s.removeLeg(l, reason)
		}
		l.joined, l.priority, l.emergency = false, 0, false
	}
	if hadHolder {
		s.signalAll(c, nil)
	}
	c.Call = Call{To: c.To, IsGroup: c.IsGroup, Groups: c.Groups, HalfDuplex: c.HalfDuplex}
	c.radios, c.broadcaster, c.commanded = nil, nil, false
	s.touch(c)
}

func (s *Switch) announceEnd(c *call, reason Reason) {
	if c.ID != 0 {
		last := c.view()
		last.State, last.Reason, last.Talker, last.Queue = CallEnded, reason, nil, nil
		delete(s.calls, c.ID)
		s.emit(last)
	}
}

// rank is the call's claim on channels. One line's own talk, which we only listen to, has the lowest.
func (c *call) rank() rank {
	active := c.crosses || c.commanded || c.Emergency || slices.ContainsFunc(c.legs, func(l *leg) bool { return l.joined })
	if c.ID == 0 || !active {
		return standingRank
	}
	return rankOf(c.Priority, c.Emergency)
}

// touch notes that a call changed, so that one event at the end of the step describes it.
func (s *Switch) touch(c *call) {
	if !c.dirty {
		c.dirty = true
		s.dirty = append(s.dirty, c)
	}
}

func (s *Switch) settleCalls() {
	// Dialling for one call may pre-empt another, which joins the list.
	for i := 0; i < len(s.dirty); i++ {
		c := s.dirty[i]
		if c.IsGroup {
			s.dialMissing(c)
			s.reportHearing(c)
			s.forgetIfUnused(c)
		}
		c.dirty = false
		s.noteForMirror(c)
		if c.ID != 0 {
			s.emit(c.view())
		}
		s.timers.set(&c.timer, s.nextDeadline(c))
	}
	clear(s.dirty)
	s.dirty = s.dirty[:0]
}

func (s *Switch) hangDeadline(c *call) time.Time {
	if c.State != CallActive || !c.HalfDuplex || c.floor.holder != nil {
		return time.Time{}
	}
	return c.idleSince.Add(s.config.Rules.Hang)
}

func (s *Switch) nextDeadline(c *call) time.Time {
	next := earlier(s.hangDeadline(c), s.floorDeadline(c))
	for _, l := range c.legs {
		next = earlier(next, l.answerBy)
	}
	for _, r := range c.redials {
		next = earlier(next, r.at)
	}
	return next
}

func (c *call) wake(s *Switch) {
	s.checkHolder(c)
	for _, l := range slices.Clone(c.legs) {
		if s.due(l.answerBy) {
			s.hangup(l, NoAnswer)
		}
	}
	if s.due(s.hangDeadline(c)) {
		s.endCall(c, HangTimeOver)
	}
	if c.IsGroup && !c.dirty {
		s.dialMissing(c)
	}
	s.timers.set(&c.timer, s.nextDeadline(c))
}

func (c *call) view() Call {
	view := c.Call
	view.Parties = make([]Party, len(c.legs))
	for i, l := range c.legs {
		view.Parties[i] = Party{l.id, l.lineID(), l.number, l.dialled, l.answered, l.standing, l.vox}
	}
	view.Unreached = c.unreached()
	if holder := c.floor.holder; holder != nil {
		talker := holder.Talker
		view.Talker = &talker
	}
	for _, waiting := range c.floor.queue {
		view.Queue = append(view.Queue, waiting.Talker)
	}
	return view
}
