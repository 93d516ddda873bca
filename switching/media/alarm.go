package media

import (
	"sync"
	"time"
)

// alarm calls a function under its owner's lock, which also guards the alarm. It is only ever moved
// earlier, so asking again for each packet costs a comparison; the function looks at what is really
// due and asks for the next call.
type alarm struct {
	lock sync.Locker
	ring func(now time.Time)

	timer   *time.Timer
	at      time.Time // zero while not set
	stopped bool
}

// by makes sure that the function is called no later than at.
func (a *alarm) by(at time.Time) {
	if a.stopped || !a.at.IsZero() && !at.Before(a.at) {
		return
	}
	a.at = at
	if a.timer == nil {
		a.timer = time.AfterFunc(time.Until(at), a.fire)
	} else {
		a.timer.Reset(time.Until(at))
	}
}

func (a *alarm) fire() {
	a.lock.Lock()
	defer a.lock.Unlock()
	if !a.stopped {
		a.at = time.Time{}
		a.ring(time.Now())
	}
}

// stop is final.
func (a *alarm) stop() {
	a.stopped = true
	if a.timer != nil {
		a.timer.Stop()
	}
}
