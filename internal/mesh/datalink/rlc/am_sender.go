package rlc

import (
	"slices"
	"time"
)

// HARQ may deliver an old STATUS after a newer one, but not this many running.
const maxStaleReports = 8

// sender is the transmitting side of AM.
type sender struct {
	Queue
	oldest  sn      // VT(A)
	sent    []*sent // from VT(A) up to VT(S)
	repeats int     // how many of them have something due

	unpolled     int
	pollSN       sn
	pollDue      bool
	polling      timer
	staleReports int
	failed       bool
}

type sent struct {
	payload
	due          []span
	retransmits  int
	acknowledged bool
}

func (s *sender) newReady() bool  { return !s.empty() && len(s.sent) < window }
func (s *sender) dataReady() bool { return s.repeats > 0 || s.newReady() }

func (s *sender) pullData(now time.Duration, room int) []byte {
	if s.repeats > 0 {
		return s.pullRepeat(now, room)
	} else if !s.newReady() {
		return nil
	}
	p := s.take(room - 2)
	s.sent = append(s.sent, &sent{payload: p})
	s.unpolled++
	return p.after(s.header(now, len(s.sent)-1, p)...)
}

// pullRepeat cuts a PDU into segments if it no longer fits, or if only part of it is missing.
func (s *sender) pullRepeat(now time.Duration, room int) []byte {
	index := slices.IndexFunc(s.sent, func(pdu *sent) bool { return len(pdu.due) > 0 })
	pdu := s.sent[index]
	due, part := pdu.due[0], pdu.payload
	entire := due == span{0, len(pdu.data)} && 2+pdu.size() <= room
	if !entire {
		part = pdu.part(due.from, due.to, room-4)
	}
	end := due.from + len(part.data)
	if pdu.due[0].from = end; end == due.to {
		s.setDue(pdu, pdu.due[1:])
	}
	header := s.header(now, index, part)
	if !entire {
		header[0] |= segmentFlag
		header = append(header, bit(end == len(pdu.data))*lastFlag|byte(due.from>>8), byte(due.from))
	}
	return part.after(header...)
}

func (s *sender) header(now time.Duration, index int, p payload) []byte {
	n := s.oldest.plus(index)
	header := []byte{dataFlag | p.framing()<<2 | byte(n>>8), byte(n)}
	if s.pollDue || s.unpolled >= pollPDUs || !s.dataReady() {
		header[0] |= pollFlag
		s.pollDue, s.unpolled, s.pollSN = false, 0, s.oldest.plus(len(s.sent)-1)
		s.polling.start(now, pollRetransmit)
	}
	return header
}

func (s *sender) setDue(pdu *sent, due []span) {
	s.repeats += int(bit(len(due) > 0)) - int(bit(len(pdu.due) > 0))
	pdu.due = due
}

func (s *sender) repeat(pdu *sent, due []span) {
	if len(pdu.due) == 0 {
		pdu.retransmits++
		s.failed = s.failed || pdu.retransmits > maxRetransmits
	}
	s.setDue(pdu, due)
}

// acknowledge applies a STATUS. It returns false if the peer's state cannot be squared with ours (8.2.4.1).
func (s *sender) acknowledge(report status) bool {
	covered := report.ack.since(s.oldest)
	if covered > len(s.sent) && s.oldest.since(report.ack) > window {
		return false
	}
	stale := covered > len(s.sent)
	missing := map[int][]span{}
	for _, n := range report.missing {
		index := n.sn.since(s.oldest)
		if stale = stale || index >= covered; !stale {
			size := len(s.sent[index].data)
			if n.from >= size {
				n.span = whole
			}
			missing[index] = append(missing[index], span{n.from, min(n.to, size)})
		}
	}
	if stale {
		s.staleReports++
		return s.staleReports < maxStaleReports
	}
	s.staleReports = 0
	if s.pollSN.since(s.oldest) < covered {
		s.polling = 0
	}
	for index, pdu := range s.sent[:covered] {
		if due := missing[index]; due == nil {
			pdu.acknowledged = true
			s.setDue(pdu, nil)
		} else if !pdu.acknowledged {
			s.repeat(pdu, due)
		}
	}
	for len(s.sent) > 0 && s.sent[0].acknowledged {
		s.sent[0] = nil
		s.sent, s.oldest = s.sent[1:], s.oldest.plus(1)
	}
	return true
}

func (s *sender) tickSender(now time.Duration) {
	// A STATUS can withdraw the repeat that was to carry the last poll, and then no timer is running.
	unwatched := s.polling == 0 && !s.dataReady()
	if !s.polling.expired(now) && !unwatched || len(s.sent) == 0 {
		return
	}
	s.pollDue = true
	if !s.dataReady() {
		s.repeat(s.sent[0], []span{{0, len(s.sent[0].data)}})
	}
}
