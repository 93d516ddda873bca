package switching

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// FloorRequest asks to talk.
type FloorRequest struct {
	Talker    Number // zero if the adapter does not know
	Priority  Priority
	Emergency bool
	Queue     bool // wait for the floor if it is held, instead of being denied
}

// Talker is somebody who holds or waits for the floor.
type Talker struct {
	Leg       LegID
	Line      LineID
	Number    Number // zero if unknown
	Priority  Priority
	Emergency bool
	Since     time.Time
}

// FloorEvent is the kind of a [FloorSignal].
type FloorEvent uint8

// What a leg can be told about the floor.
const (
	FloorIdle    FloorEvent = iota // nobody talks
	FloorGranted                   // this leg may talk; its path is already connected
	FloorTaken                     // another leg talks
	FloorQueued
	FloorDenied
	FloorRevoked // Taken or Idle follows
)

// FloorSignal tells a leg about the floor.
type FloorSignal struct {
	Event    FloorEvent
	Talker   Talker        // Granted, Taken and Queued
	Limit    time.Duration // Granted: how long the burst may still last
	Position int           // Queued: 1 is next
	// Reason is FloorHeld, QueueFull or NoRight when denied, and Preempted, TalkedLong or
	// TalkerSilent when revoked.
	Reason Reason
}

type floor struct {
	holder  *claim
	heardAt time.Time
	queue   []*claim // highest rank first, then oldest
}

type claim struct {
	Talker
	leg *leg
}

func (c *claim) rank() rank { return rankOf(c.Priority, c.Emergency) }

// Press asks for the floor. The answer is returned, and also goes to the leg's [Voice]. Repeating a
// request repeats its answer.
func (s *Switch) Press(id LegID, request FloorRequest) (FloorSignal, error) {
	s.begin()
	defer s.finish()
	l, err := s.leg(id)
	switch {
	case err != nil:
		return FloorSignal{}, err
	case !l.call.HalfDuplex:
		return FloorSignal{}, refuse(Invalid, "a full-duplex call has no floor")
	case !l.answered:
		return FloorSignal{}, refuse(Invalid, "the call has not been answered")
	}
	return s.press(s.newClaim(l, request), request.Queue), nil
}

func (s *Switch) newClaim(l *leg, request FloorRequest) *claim {
	number := cmp.Or(request.Talker, l.keyed)
	if number == 0 && (!l.call.Group || !l.dialled) {
		number = l.number
	}
	return &claim{leg: l, Talker: Talker{
		Leg: l.id, Line: l.lineID(), Number: number, Since: s.now,
		Priority: max(request.Priority, l.priority), Emergency: request.Emergency || l.emergency,
	}}
}

func (s *Switch) press(wanted *claim, mayQueue bool) FloorSignal {
	l := wanted.leg
	c, holder := l.call, l.call.floor.holder
	if !s.mayTalk(wanted) {
		return s.signal(l, FloorSignal{Event: FloorDenied, Reason: NoRight})
	}
	switch {
	case holder == nil:
	case holder.leg == l:
		// A line arbitrates among its own radios, so another talker on its leg is a new burst.
		if holder.Number == wanted.Number && holder.rank() >= wanted.rank() {
			return s.signal(l, s.granted(c))
		}
	case wanted.rank() > holder.rank():
		s.clearHolder(c)
		s.signal(holder.leg, FloorSignal{Event: FloorRevoked, Reason: Preempted})
	case mayQueue:
		return s.enqueue(wanted)
	default:
		return s.signal(l, FloorSignal{Event: FloorDenied, Reason: FloorHeld})
	}
	return s.grant(wanted)
}

func (s *Switch) mayTalk(wanted *claim) bool {
	l := wanted.leg
	if l.line != nil && s.config.ConsoleNumbers.Contains(wanted.Number) {
		return false
	}
	return !l.call.Group || wanted.Emergency || s.checkGroupRight(wanted.Number, l.line, l.call.To, MayCall) == nil
}

// Release gives up the floor, or a place in its queue. A leg that has neither is told the floor's state.
func (s *Switch) Release(id LegID) {
	s.begin()
	defer s.finish()
	l := s.legs[id]
	if l == nil || !l.call.HalfDuplex {
		return
	}
	if !s.withdraw(l) {
		s.signal(l, l.call.floorState())
	}
}

// withdraw takes a leg off the floor and out of the queue, and reports whether it held the floor.
func (s *Switch) withdraw(l *leg) bool {
	c := l.call
	if holder := c.floor.holder; holder != nil && holder.leg == l {
		s.clearHolder(c)
		s.passFloor(c)
		return true
	}
	s.dequeue(l)
	return false
}

func (s *Switch) grant(wanted *claim) FloorSignal {
	c := wanted.leg.call
	if c.Group {
		s.activate(c, wanted.Number, wanted.Line)
		c.recallForBurst()
	}
	c.Emergency = c.Emergency || wanted.Emergency
	wanted.Since = s.now
	c.floor.holder, c.floor.heardAt = wanted, s.now
	s.touch(c)
	s.connect(wanted.leg, wanted.Number)
	granted := s.signal(wanted.leg, s.granted(c))
	s.signalAll(c, wanted.leg)
	s.dequeue(wanted.leg)
	return granted
}

func (s *Switch) granted(c *call) FloorSignal {
	holder := c.floor.holder
	return FloorSignal{Event: FloorGranted, Talker: holder.Talker, Limit: s.config.Rules.MaxBurst - s.now.Sub(holder.Since)}
}

func (s *Switch) clearHolder(c *call) {
	holder := c.floor.holder
	s.config.Router.Disconnect(holder.Leg)
	holder.leg.keyed = 0
	c.floor.holder, c.idleSince = nil, s.now
	s.touch(c)
}

// clearFloor empties the floor and its queue, and reports whether somebody was talking.
func (s *Switch) clearFloor(c *call) bool {
	c.floor.queue = nil
	if c.floor.holder == nil {
		return false
	}
	s.clearHolder(c)
	return true
}

// passFloor gives a free floor to the head of the queue, or tells everybody that it is idle.
func (s *Switch) passFloor(c *call) {
	if len(c.floor.queue) > 0 {
		s.grant(c.floor.queue[0])
	} else {
		s.signalAll(c, nil)
	}
}

func (s *Switch) reconnectHolder(c *call) {
	if holder := c.floor.holder; holder != nil {
		s.connect(holder.leg, holder.Number)
	}
}

func (s *Switch) enqueue(wanted *claim) FloorSignal {
	c := wanted.leg.call
	if at := c.floor.place(wanted.leg); at >= 0 && c.floor.queue[at].rank() >= wanted.rank() {
		return s.signal(wanted.leg, c.floor.queued(at))
	}
	s.dequeue(wanted.leg)
	at := slices.IndexFunc(c.floor.queue, func(other *claim) bool { return other.rank() < wanted.rank() })
	if at < 0 {
		at = len(c.floor.queue)
	}
	full, limit := FloorSignal{Event: FloorDenied, Reason: QueueFull}, s.config.Rules.FloorQueue
	if at >= limit {
		return s.signal(wanted.leg, full)
	}
	c.floor.queue = slices.Insert(c.floor.queue, at, wanted)
	if len(c.floor.queue) > limit {
		s.signal(c.floor.queue[limit].leg, full)
		c.floor.queue = c.floor.queue[:limit]
	}
	s.signalQueue(c, at)
	return c.floor.queued(at)
}

func (s *Switch) dequeue(l *leg) {
	c := l.call
	if at := c.floor.place(l); at >= 0 {
		c.floor.queue = slices.Delete(c.floor.queue, at, at+1)
		s.signalQueue(c, at)
	}
}

// signalQueue tells those from a place onwards their new position.
func (s *Switch) signalQueue(c *call, from int) {
	s.touch(c)
	for at := from; at < len(c.floor.queue); at++ {
		s.signal(c.floor.queue[at].leg, c.floor.queued(at))
	}
}

func (f *floor) place(l *leg) int {
	return slices.IndexFunc(f.queue, func(waiting *claim) bool { return waiting.leg == l })
}

func (f *floor) queued(at int) FloorSignal {
	return FloorSignal{Event: FloorQueued, Talker: f.queue[at].Talker, Position: at + 1}
}

func (c *call) floorState() FloorSignal {
	if c.floor.holder == nil {
		return FloorSignal{Event: FloorIdle}
	}
	return FloorSignal{Event: FloorTaken, Talker: c.floor.holder.Talker}
}

func (s *Switch) signal(l *leg, signal FloorSignal) FloorSignal {
	if l.answered {
		l.voice.Floor(l.id, signal)
	}
	return signal
}

func (s *Switch) signalAll(c *call, except *leg) {
	state := c.floorState()
	for _, l := range c.legs {
		if l != except {
			s.signal(l, state)
		}
	}
}

func (s *Switch) floorDeadline(c *call) time.Time {
	if c.floor.holder == nil {
		return time.Time{}
	}
	rules := s.config.Rules
	return earlier(c.floor.holder.Since.Add(rules.MaxBurst), c.floor.heardAt.Add(rules.SilentTalker))
}

// checkHolder revokes a talker who has gone on too long or has vanished.
func (s *Switch) checkHolder(c *call) {
	holder := c.floor.holder
	if holder == nil {
		return
	}
	if heard := s.config.Router.LastHeard(holder.Leg); heard.After(c.floor.heardAt) {
		c.floor.heardAt = heard
	}
	if !s.due(s.floorDeadline(c)) {
		return
	}
	reason := TalkerSilent
	if s.due(holder.Since.Add(s.config.Rules.MaxBurst)) {
		reason = TalkedLong
	}
	s.fault(holder.Line, reason, fmt.Sprintf("talker %d lost the floor in call %v", holder.Number, c.ID))
	s.clearHolder(c)
	s.signal(holder.leg, FloorSignal{Event: FloorRevoked, Reason: reason})
	s.passFloor(c)
}
