package trunk

import "github.com/crossline-dispatch/crossline/switching"

// The core frees a channel the moment that it ends a leg, and the line the moment that it sends or
// gets the BYE. This file covers the gaps between the two.

// legsInTheWay returns the ended legs that the line still counts, if it has no channel besides theirs.
func (l *line) legsInTheWay() (leaving []*leg) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.trunk.Channels == 0 || len(l.legs) <= l.trunk.Channels {
		return nil
	}
	for _, other := range l.legs {
		if isClosed(other.ended) {
			leaving = append(leaving, other)
		}
	}
	return leaving
}

// awaitChannel reports whether the leg is still wanted once the others have gone. Their own waits bound this one.
func (l *leg) awaitChannel(leaving []*leg, emergency bool) bool {
	for _, other := range leaving {
		if nudge(other.wanted); emergency {
			nudge(other.hurry)
		}
	}
	for _, other := range leaving {
		select {
		case <-other.gone:
		case <-l.ended:
			if l.owesSpeech() {
				<-other.gone
			}
		}
	}
	if l.open.Err() != nil {
		l.core.Hangup(l.id, switching.ShuttingDown)
	}
	return !isClosed(l.ended) || l.owesSpeech() && len(l.wanted) == 0 && l.open.Err() == nil
}

// awaitHangUps waits until the core knows of every hang-up that has arrived. A line may hang up and
// call again faster than the last audio is let in.
func (l *leg) awaitHangUps() {
	var pending []*leg
	for _, trunk := range l.table.Load().lines {
		trunk.mu.Lock()
		for _, other := range trunk.legs {
			if call := other.call.Load(); call != nil && isClosed(call.Done()) {
				pending = append(pending, other)
			}
		}
		trunk.mu.Unlock()
	}
	for _, other := range pending {
		<-other.ended
	}
}
