package switching

import "slices"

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
	limit := s.config.Rules.FloorQueue
	if at >= limit {
		return s.deny(wanted.leg, errQueueFull)
	}
	c.floor.queue = slices.Insert(c.floor.queue, at, wanted)
	if len(c.floor.queue) > limit {
		s.deny(c.floor.queue[limit].leg, errQueueFull)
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
