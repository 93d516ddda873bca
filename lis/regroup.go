package lis

import (
	"cmp"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxRememberedRegroups = 10_000

// regroupRequest is how we find the group of a confirmation that leaves it 0 (tables D.21, D.23).
type regroupRequest struct {
	radio  uint32
	cancel bool
}

func (s *session) regroup(radio, group switching.Number, cancel bool) bool {
	localRadio, radioFault := s.line.toLocal(radio)
	localGroup, groupFault := s.line.toLocal(group)
	if f := cmp.Or(radioFault, groupFault); f != nil {
		return s.refuse(f, func() { s.link.RegroupResult(radio, group, cancel, false, f.detail) })
	}
	var request wire.Message = wire.RegroupRequest{Radio: localRadio, Group: localGroup}
	if cancel {
		request = wire.CancelRegroupRequest{Radio: localRadio, Group: localGroup}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.offer(request) {
		return false
	}
	if len(s.regroups) == maxRememberedRegroups {
		clear(s.regroups) // the line answers none, and the core has its own time-out
	}
	s.regroups[regroupRequest{localRadio, cancel}] = group
	return true
}

func (s *session) regroupConfirmed(request regroupRequest, localGroup uint32, result wire.RegroupResult) {
	radio, radioOK := s.networkNumber(request.radio)
	group, groupOK := s.networkNumber(localGroup)
	if !radioOK || !groupOK {
		return
	}
	s.mu.Lock()
	if group = cmp.Or(group, s.regroups[request]); group == s.regroups[request] {
		delete(s.regroups, request)
	}
	s.mu.Unlock()
	success := wire.RegroupDone
	if request.cancel {
		success = wire.CancelDone
	}
	s.link.RegroupResult(radio, group, request.cancel, result == success, result.String())
}
