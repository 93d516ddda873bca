package switching

import (
	"cmp"
	"fmt"
	"time"
)

// FloorRequest asks to talk.
type FloorRequest struct {
	Talker    Number // zero if the adapter does not know
	Priority  Priority
	Emergency bool
	Queue     bool // wait for the floor if it is held, instead of being denied
	// BargeIn, from a desk, outranks every priority, and in an emergency call the emergency too (7.3.4).
	BargeIn bool
}

// Talker is somebody who holds or waits for the floor.
type Talker struct {
	Leg       LegID
	Line      LineID
	Number    Number // zero if unknown
	Priority  Priority
	Emergency bool
	BargeIn   bool
	Broadcast bool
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
	Reason   Reason        // Denied and Revoked
	Detail   string        // Denied: a sentence for a person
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

func (c *claim) rank() rank {
	if c.BargeIn {
		return rankOf(c.Priority, c.Emergency) + bargeInRank
	}
	return rankOf(c.Priority, c.Emergency)
}

func (c *call) holderRank() rank {
	if c.floor.holder == nil {
		return standingRank
	}
	return c.floor.holder.rank()
}

// Press asks for the floor. The answer is returned, and also goes to the leg's [Voice]. Repeating a
// request repeats its answer.
func (s *Switch) Press(id LegID, request FloorRequest) (FloorSignal, error) {
	s.begin()
	defer s.finish()
	l, err := s.leg(id)
	if err != nil {
		return FloorSignal{}, err
	}
	return s.request(l, request)
}

func (s *Switch) request(l *leg, request FloorRequest) (FloorSignal, error) {
	switch {
	case !l.call.HalfDuplex:
		return FloorSignal{}, refuse(Invalid, "a full-duplex call has no floor")
	case !l.answered:
		return FloorSignal{}, refuse(Invalid, "the call has not been answered")
	}
	return s.press(s.newClaim(l, request), request.Queue), nil
}

func (s *Switch) newClaim(l *leg, request FloorRequest) *claim {
	number := cmp.Or(request.Talker, l.keyed)
	if number == 0 && (l.group == 0 || !l.dialled) {
		number = l.number
	}
	bargesIn, broadcasts := request.BargeIn && l.desk != nil, l.call.broadcaster == l
	return &claim{leg: l, Talker: Talker{
		Leg: l.id, Line: l.lineID(), Number: number, Since: s.now, Priority: max(request.Priority, l.priority),
		Emergency: request.Emergency || l.emergency || (bargesIn && l.call.Emergency), BargeIn: bargesIn || broadcasts, Broadcast: broadcasts,
	}}
}

func (s *Switch) deny(l *leg, err error) FloorSignal {
	return s.signal(l, FloorSignal{Event: FloorDenied, Reason: ReasonOf(err), Detail: err.Error()})
}

var (
	errFloorHeld = refuse(FloorHeld, "somebody else is talking; wait, queue or barge in")
	errQueueFull = refuse(QueueFull, "too many are already waiting to talk")
)

func (s *Switch) press(wanted *claim, mayQueue bool) FloorSignal {
	l := wanted.leg
	c, holder := l.call, l.call.floor.holder
	if err := s.checkClaim(wanted); err != nil {
		return s.deny(l, err)
	}
	if wanted.Emergency && l.line != nil {
		// Also when it loses to another emergency, and once the grant has given the call an id.
		defer func() {
			s.raise(Emergency{From: wanted.Number, To: cmp.Or(l.group, c.To), Line: l.line.ID, Call: c.ID})
		}()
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
		return s.deny(l, errFloorHeld)
	}
	return s.grant(wanted, holder != nil && holder.leg != l)
}

func (s *Switch) checkClaim(wanted *claim) error {
	l, c := wanted.leg, wanted.leg.call
	switch {
	case c.Broadcast && c.broadcaster != l && !c.Emergency && !wanted.Emergency:
		return refuse(ReceiveOnly, "a broadcast is going on")
	case l.desk != nil && l.desk.attending == 0:
		return refuse(Unreachable, "desk %d is unattended; its console must be watching events", l.number)
	case l.desk != nil:
		return s.checkTalk(l)
	case s.config.ConsoleNumbers.Contains(wanted.Number):
		return s.checkSender(wanted.Number, l.line)
	case l.group == 0 || wanted.Emergency:
		return nil
	}
	return s.checkGroupRight(wanted.Number, l.line, l.group, MayCall)
}

// revoke takes the floor, or a place in its queue, from a leg and tells it why.
func (s *Switch) revoke(l *leg, reason Reason) {
	c := l.call
	if holder := c.floor.holder; holder != nil && holder.leg == l {
		s.clearHolder(c)
		s.signal(l, FloorSignal{Event: FloorRevoked, Reason: reason})
		s.passFloor(c)
	} else if c.floor.place(l) >= 0 {
		s.dequeue(l)
		s.deny(l, refuse(reason, "the request can no longer wait"))
	}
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

func (s *Switch) grant(wanted *claim, interrupts bool) FloorSignal {
	c := wanted.leg.call
	if c.hasGroups() {
		s.activate(c, wanted.leg.group, wanted.Number, wanted.Line)
		c.recallForBurst()
	}
	if d := wanted.leg.desk; d != nil {
		c.commanded = true
		s.acknowledgeCall(c, d)
	}
	c.Emergency = c.Emergency || wanted.Emergency
	wanted.Since = s.now
	c.floor.holder, c.floor.heardAt = wanted, s.now
	s.touch(c)
	s.connect(wanted.leg, wanted.Number, interrupts)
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
		s.grant(c.floor.queue[0], false)
	} else {
		s.signalAll(c, nil)
	}
}

func (s *Switch) reconnectHolder(c *call) {
	if holder := c.floor.holder; holder != nil {
		s.connect(holder.leg, holder.Number, false)
	}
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
		reason = TalkedTooLong
	}
	s.fault(holder.Line, reason, fmt.Sprintf("talker %d lost the floor in call %v", holder.Number, c.ID))
	s.revoke(holder.leg, reason)
}
