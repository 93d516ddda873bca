package switching

import "time"

// How long a line may take to answer a request to regroup, or to watch a console.
const answerTime = 15 * time.Second

// RegroupState is how a request to regroup a radio stands.
type RegroupState uint8

// The states of a regrouping.
const (
	RegroupAsked RegroupState = iota + 1
	Regrouped
	RegroupFailed
	CancelAsked
	RegroupCancelled // after which the core forgets it
	CancelFailed
)

// Regrouping is the state of one radio in one dynamic group.
type Regrouping struct {
	Radio, Group Number
	Line         LineID
	State        RegroupState
	Detail       string
	Updated      time.Time
}

type regroupKey uint64

func keyOf(radio, group Number) regroupKey { return regroupKey(group)<<32 | regroupKey(radio) }

type regrouping struct {
	Regrouping
	timer timer
}

// Regroup asks a radio's line to move it into a group, or with cancel to take it out again. The
// result comes as an event.
func (s *Switch) Regroup(radio, group Number, cancel bool) (Regrouping, error) {
	s.begin()
	defer s.finish()
	if _, listed := s.directory.Groups[group]; !listed && !cancel {
		return Regrouping{}, refuse(UnknownNumber, "the directory has no group %d", group)
	}
	l := s.locate(radio)
	if _, isGroup := s.directory.Groups[radio]; l == nil || isGroup {
		return Regrouping{}, refuse(UnknownNumber, "%d is not a radio of any line", radio)
	}
	r, link := s.regroupings[keyOf(radio, group)], l.offering(hasRegrouper)
	switch {
	case link == nil:
		return Regrouping{}, refuse(NoService, "%v cannot regroup", l)
	case r == nil && len(s.regroupings) >= maxRegroupings:
		return Regrouping{}, refuse(Overloaded, "%d radios are already regrouped", maxRegroupings)
	case !link.status.Up || !link.adapter.Regrouper.Regroup(radio, group, cancel):
		return Regrouping{}, refuse(Unreachable, "the request could not be sent to %v", l)
	case r == nil:
		r = &regrouping{Regrouping: Regrouping{Radio: radio, Group: group}}
		r.timer.owner = r
		s.regroupings[keyOf(radio, group)] = r
	}
	r.Line = l.ID
	state := RegroupAsked
	if cancel {
		state = CancelAsked
	}
	s.setRegrouping(r, state, "")
	s.timers.set(&r.timer, s.now.Add(answerTime))
	return r.Regrouping, nil
}

// RegroupResult gives the line's answer, with the name of its code as the detail. An answer to
// nothing that was last asked is ignored.
func (k *Link) RegroupResult(radio, group Number, cancel, ok bool, detail string) {
	s := k.s
	s.begin()
	defer s.finish()
	r := s.regroupings[keyOf(radio, group)]
	if r == nil || r.Line != k.line.ID || cancel != (r.State >= CancelAsked) {
		return
	}
	s.setRegrouping(r, regroupOutcome(cancel, ok), validText(detail))
}

func regroupOutcome(cancel, ok bool) RegroupState {
	switch {
	case cancel && ok:
		return RegroupCancelled
	case cancel:
		return CancelFailed
	case ok:
		return Regrouped
	}
	return RegroupFailed
}

func (r *regrouping) wake(s *Switch) {
	s.setRegrouping(r, regroupOutcome(r.State == CancelAsked, false), "the line did not answer")
}

func (s *Switch) setRegrouping(r *regrouping, state RegroupState, detail string) {
	r.State, r.Detail, r.Updated = state, detail, s.now
	s.timers.set(&r.timer, time.Time{})
	if state == RegroupCancelled {
		delete(s.regroupings, keyOf(r.Radio, r.Group))
	}
	s.emit(r.Regrouping)
}
