package switching

import (
	"slices"
	"time"
)

const (
	// How long a line may take to answer a request to regroup, or to watch a console.
	answerTime      = 15 * time.Second
	regroupAttempts = 3
	regroupPause    = 5 * time.Second
)

// RegroupState is how a request to regroup a radio stands.
type RegroupState uint8

// The states of a regrouping.
const (
	RegroupAsked RegroupState = iota + 1
	Regrouped
	RegroupFailed
	RegroupCancelAsked
	RegroupCancelled // after which the core forgets it
	RegroupCancelFailed
)

// Regrouping is the state of one radio in one dynamic group. A failure is tried three times in all,
// and again whenever the radio is switched on or changes line.
type Regrouping struct {
	Radio, Group Number
	Line         LineID
	State        RegroupState
	Detail       string // the line's answer by table D.24, or what the request waits for
	Attempts     int
	Updated      time.Time
}

type regrouping struct {
	Regrouping
	sent  bool // and not yet answered
	timer timer
}

func (r *regrouping) cancelling() bool { return r.State >= RegroupCancelAsked }

func (s *Switch) findRegrouping(radio, group Number) *regrouping {
	if i := slices.IndexFunc(s.regroupings[radio], func(r *regrouping) bool { return r.Group == group }); i >= 0 {
		return s.regroupings[radio][i]
	}
	return nil
}

// regrouping returns a radio's entry in a group, which it makes if need be.
func (s *Switch) regrouping(radio, group Number) *regrouping {
	r := s.findRegrouping(radio, group)
	if r == nil {
		r = &regrouping{Regrouping: Regrouping{Radio: radio, Group: group}}
		r.timer.owner = r
		s.regroupings[radio] = append(s.regroupings[radio], r)
	}
	return r
}

func (s *Switch) startRegrouping(r *regrouping, state RegroupState) {
	r.State, r.Attempts = state, 0
	s.askRegroup(r)
}

func (s *Switch) askRegroup(r *regrouping) {
	asked, failed := RegroupAsked, RegroupFailed
	if r.cancelling() {
		asked, failed = RegroupCancelAsked, RegroupCancelFailed
	}
	// A radio that has gone to a line that cannot regroup is still in the group on its last one.
	if l := s.locate(r.Radio); l != nil && (l.offering(hasRegrouper) != nil || !r.cancelling()) {
		r.Line = l.ID
	}
	var link *Link
	if l := s.lines[r.Line]; l != nil {
		link = l.offering(hasRegrouper)
	}
	switch {
	case link == nil:
		s.setRegrouping(r, failed, "its line cannot regroup")
	case !link.status.Up:
		s.setRegrouping(r, asked, "waiting for the line, which is down")
	case !link.adapter.Regrouper.Regroup(r.Radio, r.Group, r.cancelling()):
		s.setRegrouping(r, asked, "waiting for the line, which is busy")
		s.timers.set(&r.timer, s.now.Add(time.Second))
	default:
		r.Attempts++
		s.setRegrouping(r, asked, "")
		r.sent = true
		s.timers.set(&r.timer, s.now.Add(answerTime))
	}
}

// RegroupResult gives the line's answer, with the name of its code as the detail. An answer to
// nothing that was last asked is ignored.
func (k *Link) RegroupResult(radio, group Number, cancel, ok bool, detail string) {
	s := k.s
	s.begin()
	defer s.finish()
	if r := s.findRegrouping(radio, group); r != nil && r.Line == k.line.ID && cancel == r.cancelling() {
		s.concludeRegrouping(r, ok, validText(detail))
	}
}

func (s *Switch) concludeRegrouping(r *regrouping, ok bool, detail string) {
	done, failed := Regrouped, RegroupFailed
	if r.cancelling() {
		done, failed = RegroupCancelled, RegroupCancelFailed
	}
	if ok {
		s.setRegrouping(r, done, detail)
		return
	}
	s.setRegrouping(r, failed, detail)
	if r.Attempts < regroupAttempts {
		s.timers.set(&r.timer, s.now.Add(regroupPause))
	}
}

func (r *regrouping) wake(s *Switch) {
	if r.sent {
		s.concludeRegrouping(r, false, "the line did not answer")
	} else {
		s.askRegroup(r)
	}
}

func (s *Switch) setRegrouping(r *regrouping, state RegroupState, detail string) {
	r.State, r.Detail, r.Updated, r.sent = state, detail, s.now, false
	s.timers.set(&r.timer, time.Time{})
	if state == RegroupCancelled {
		others := slices.DeleteFunc(slices.Clone(s.regroupings[r.Radio]), func(other *regrouping) bool { return other == r })
		if s.regroupings[r.Radio] = others; len(others) == 0 {
			delete(s.regroupings, r.Radio)
		}
	}
	s.record(r.Regrouping)
	if g := s.dynamicGroups[r.Group]; g != nil && !slices.Contains(s.dirtyGroups, g) {
		s.dirtyGroups = append(s.dirtyGroups, g)
	}
}

// resumeRegroupings sends what waited for a line, and again what it never answered.
func (s *Switch) resumeRegroupings(l *line) {
	for _, r := range slices.Concat(inOrder(s.regroupings)...) {
		if r.Line == l.ID && (r.State == RegroupAsked || r.State == RegroupCancelAsked) {
			s.askRegroup(r)
		}
	}
}

// regroupOnArrival follows a radio that has been switched on, perhaps on another line.
func (s *Switch) regroupOnArrival(radio Number, l *line) {
	for _, r := range s.regroupings[radio] {
		if r.Line != l.ID || r.State == RegroupFailed || r.State == RegroupCancelFailed {
			s.startRegrouping(r, r.State)
		}
	}
}
