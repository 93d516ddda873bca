package switching

import (
	"slices"
	"time"
)

// Priority orders claims on a floor or a channel. A higher one pre-empts a lower one.
type Priority uint8

// rank is a priority with emergencies above every other and idle standing legs below.
type rank int

const standingRank rank = -1

func rankOf(priority Priority, emergency bool) rank {
	if emergency {
		return 256 + rank(priority)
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
	ID         ID
	From, To   Number
	Line       LineID // where it came from
	Group      bool
	HalfDuplex bool // true of every group call
	Priority   Priority
	Emergency  bool

	State    CallState
	Reason   Reason // why it ended
	Started  time.Time
	Answered time.Time

	Parties   []Party
	Unreached []Unreached // the group's lines that are not in the call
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
	Standing bool
}

// Unreached is a line that a group call lacks.
type Unreached struct {
	Line   LineID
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
}

// Invitation asks an adapter for a new leg. To is the desk's own number when a desk is called.
type Invitation struct {
	Leg        LegID
	Call       ID // zero for a standing leg with no call on it
	From, To   Number
	Group      bool
	HalfDuplex bool
	Priority   Priority
	Emergency  bool
	Standing   bool
}

// call is an individual call or a group's legs. A group with only standing legs has no ID until
// somebody talks or joins, and loses it again after the hang time.
type call struct {
	Call
	legs      []*leg
	floor     floor
	idleSince time.Time
	redials   map[LineID]*redial
	timer     timer
	dirty     bool
}

// NewLeg returns a fresh leg id. Unlike the other methods, an adapter's service may call it.
func (s *Switch) NewLeg() LegID { return LegID(s.lastLeg.Add(1)) }

// Place starts a call from the line, or joins the group's call. After an error the core knows
// nothing of the leg.
func (k *Link) Place(request CallRequest) (Call, error) {
	s := k.s
	s.begin()
	defer s.finish()
	return s.place(request, &leg{line: k.line, voice: k.adapter.Voice})
}

func (s *Switch) place(request CallRequest, caller *leg) (Call, error) {
	if err := s.checkSender(request.From, caller.line); err != nil {
		return Call{}, err
	}
	switch {
	case caller.voice == nil:
		return Call{}, refuse(NoService, "the caller's adapter carries no voice")
	case request.Leg == 0 || s.legs[request.Leg] != nil:
		return Call{}, refuse(Invalid, "leg %d is not a new leg", request.Leg)
	case len(s.legs) >= maxLegs && !request.Emergency:
		return Call{}, refuse(Overloaded, "the server already carries %d legs", maxLegs)
	}
	caller.id, caller.number = request.Leg, request.From
	caller.priority, caller.emergency = request.Priority, request.Emergency

	start := s.placeIndividual
	if _, ok := s.directory.Groups[request.To]; ok {
		start = s.joinGroup
	}
	if err := start(request, caller); err != nil {
		return Call{}, err
	}
	return caller.call.view(), nil
}

func newCall(description Call) *call {
	c := &call{Call: description}
	c.timer.owner = c
	return c
}

// open gives a call its identity.
func (s *Switch) open(c *call, from Number, origin LineID) {
	s.lastCall++
	c.ID, c.From, c.Line, c.Started, c.idleSince = s.lastCall, from, origin, s.now, s.now
	s.calls[c.ID] = c
	s.touch(c)
}

// endCall drops every leg but those that should go on standing.
func (s *Switch) endCall(c *call, reason Reason) {
	last := c.view()
	hadHolder := s.clearFloor(c)
	for _, l := range slices.Clone(c.legs) {
		if !l.standing || s.closed {
			s.removeLeg(l, reason)
		}
	}
	if hadHolder {
		s.signalAll(c, nil)
	}
	if c.ID != 0 {
		delete(s.calls, c.ID)
		last.State, last.Reason, last.Talker, last.Queue = CallEnded, reason, nil, nil
		s.emit(last)
	}
	c.Call = Call{To: c.To, Group: c.Group, HalfDuplex: c.HalfDuplex}
	s.touch(c)
}

func (c *call) rank() rank {
	if c.ID == 0 {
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
		if c.Group {
			s.dialMissing(c)
			s.forgetIfUnused(c)
		}
		c.dirty = false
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
	if c.Group && !c.dirty {
		s.dialMissing(c)
	}
	s.timers.set(&c.timer, s.nextDeadline(c))
}

func (c *call) view() Call {
	view := c.Call
	view.Parties = make([]Party, len(c.legs))
	for i, l := range c.legs {
		view.Parties[i] = Party{l.id, l.lineID(), l.number, l.dialled, l.answered, l.standing}
	}
	for _, r := range inOrder(c.redials) {
		if !c.reaches(r.line) {
			view.Unreached = append(view.Unreached, Unreached{r.line.ID, r.reason})
		}
	}
	if holder := c.floor.holder; holder != nil {
		talker := holder.Talker
		view.Talker = &talker
	}
	for _, waiting := range c.floor.queue {
		view.Queue = append(view.Queue, waiting.Talker)
	}
	return view
}
