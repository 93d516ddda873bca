package simline

import (
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// Manner is what a radio does when it is called.
type Manner uint8

// The manners. A radio that is in an individual call is busy whatever its manner.
const (
	Answers Manner = iota
	Busy
	NeverAnswers
)

// Radio is the state of a radio on this line. A radio that was never set is unknown here.
type Radio struct {
	Number   uint32
	Off      bool
	Station  uint16   // reported as its base station
	Group    uint32   // that it has selected, if any
	Scans    []uint32 // further groups that it hears, as a cab radio does its line's groups for trains
	Manner   Manner
	RingTime time.Duration // before it answers
	Unread   bool          // it receives texts, but nobody reads them

	regrouped uint32 // takes the place of Group
}

func (r *Radio) group() uint32 {
	if r.regrouped != 0 {
		return r.regrouped
	}
	return r.Group
}

func (r *Radio) report() wire.Radio {
	if r.Off {
		return wire.Radio{SSI: r.Number, State: wire.RadioOff, BaseStation: wire.UnknownBaseStation}
	}
	return wire.Radio{SSI: r.Number, State: wire.RadioOn, BaseStation: r.Station, Group: r.group()}
}

// SetRadios adds or changes radios, and reports them to the server. One that is switched off drops
// out of its individual call. A regrouping outlasts the change.
func (l *Line) SetRadios(radios ...Radio) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, radio := range radios {
		if old := l.radios[radio.Number]; old != nil {
			radio.regrouped = old.regrouped
		}
		if err := l.store(radio); err != nil {
			return err
		}
		if call := l.callOf(radio.Number); call != nil && radio.Off {
			call.Hangup()
		}
	}
	return nil
}

func (l *Line) store(radio Radio) error {
	if client := l.client.Load(); client != nil {
		if err := client.UpdateRadios(radio.report()); err != nil {
			return err
		}
	}
	l.radios[radio.Number] = &radio
	return nil
}

func (l *Line) checkOn(number uint32) error {
	if radio := l.radios[number]; radio == nil || radio.Off {
		return fmt.Errorf("radio %d is not switched on on line %d", number, l.config.ID)
	}
	return nil
}

// members returns the radios that listen to a group.
func (l *Line) members(group uint32) (numbers []uint32) {
	for number, radio := range l.radios {
		if !radio.Off && group != 0 && (radio.group() == group || slices.Contains(radio.Scans, group)) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func (l *Line) regroup(request wire.RegroupRequest) {
	result := wire.RegroupFailed
	if forced := l.config.Faults.RegroupResult; forced != 0 {
		result = forced
	} else if l.setRegrouped(request.Radio, request.Group, false) {
		result = wire.RegroupDone
	}
	l.tell(wire.RegroupConfirm{Radio: request.Radio, Group: request.Group, Result: result})
}

func (l *Line) cancelRegroup(request wire.CancelRegroupRequest) {
	result := wire.CancelFailedDetached
	if l.setRegrouped(request.Radio, request.Group, true) {
		result = wire.CancelDone
	}
	l.tell(wire.CancelRegroupConfirm{Radio: request.Radio, Group: request.Group, Result: result})
}

func (l *Line) setRegrouped(number, group uint32, cancel bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.checkOn(number) != nil {
		return false
	}
	radio := *l.radios[number]
	if !cancel {
		radio.regrouped = group
	} else if radio.regrouped == group {
		radio.regrouped = 0
	}
	return l.store(radio) == nil
}
