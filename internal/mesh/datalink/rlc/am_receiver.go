package rlc

import "time"

// receiver is the receiving side of AM.
type receiver struct {
	held                                map[sn]*arrival
	awaited, trigger, reported, highest sn // VR(R), VR(X), VR(MS), VR(H)
	reordering, prohibit                timer
	statusDue                           bool
	polled                              bool // a poll waits for reordering to pass polledSN
	polledSN                            sn
	assembler                           assembler
}

// arrival is a PDU, or those of its segments that have come.
type arrival struct {
	payload
	complete  bool
	ended     bool   // the last segment is in, so the length is known
	have, cut []bool // for each byte: it is in; an SDU starts at it
}

func (a *arrival) add(offset int, last bool, p payload) bool {
	end := offset + len(p.data)
	if a.ended && end > len(a.data) || last && end < len(a.data) {
		return false
	}
	if more := end - len(a.data); more > 0 {
		a.data, a.have, a.cut = append(a.data, make([]byte, more)...), append(a.have, make([]bool, more)...), append(a.cut, make([]bool, more)...)
	}
	copy(a.data[offset:], p.data)
	for i := offset; i < end; i++ {
		a.have[i] = true
	}
	a.cut[offset] = !p.startsMid
	for _, cut := range p.cuts {
		a.cut[offset+cut] = true
	}
	if last {
		a.ended, a.endsMid = true, p.endsMid
	}
	if a.complete = len(a.holes()) == 0; a.complete {
		a.startsMid = !a.cut[0]
		for i := 1; i < len(a.cut); i++ {
			if a.cut[i] {
				a.cuts = append(a.cuts, i)
			}
		}
	}
	return true
}

func (a *arrival) holes() (holes []span) {
	for i, have := range a.have {
		if !have && i > 0 && !a.have[i-1] {
			holes[len(holes)-1].to++
		} else if !have {
			holes = append(holes, span{i, i + 1})
		}
	}
	if !a.ended {
		holes = append(holes, span{len(a.have), whole.to})
	}
	return holes
}

func (r *receiver) complete(n sn) bool { return r.held[n] != nil && r.held[n].complete }

func (r *receiver) firstIncomplete(n sn) sn {
	for r.complete(n) {
		n = n.plus(1)
	}
	return n
}

func (r *receiver) receiveData(now time.Duration, pdu []byte) (sdus [][]byte, err error) {
	n := sn(pdu[0]&3)<<8 | sn(pdu[1])
	rest, offset, last := pdu[2:], 0, true
	if pdu[0]&segmentFlag != 0 {
		if len(rest) < 2 {
			return nil, ErrMalformed
		}
		rest, offset, last = rest[2:], int(rest[0]&^lastFlag)<<8|int(rest[1]), rest[0]&lastFlag != 0
	}
	p, err := parsePayload(pdu[0]>>2, rest)
	if err != nil || offset+len(p.data) > maxPDU {
		return nil, ErrMalformed
	}
	poll := pdu[0]&pollFlag != 0
	if n.since(r.awaited) >= window || r.complete(n) {
		r.statusDue = r.statusDue || poll
		return nil, nil
	}
	a := r.held[n]
	if offset == 0 && last {
		a = &arrival{payload: p, complete: true}
	} else {
		if a == nil {
			a = &arrival{}
		}
		if !a.add(offset, last, p) {
			return nil, ErrMalformed
		}
	}
	if r.held == nil {
		r.held = map[sn]*arrival{}
	}
	r.held[n] = a
	sdus = r.advance(now, n)
	if poll && r.passed(n) {
		r.statusDue = true
	} else if poll {
		r.polled, r.polledSN = true, n
	}
	return sdus, nil
}

func (r *receiver) advance(now time.Duration, n sn) (sdus [][]byte) {
	if n.since(r.awaited) >= r.highest.since(r.awaited) {
		r.highest = n.plus(1)
	}
	r.reported = r.firstIncomplete(r.reported)
	for ; r.complete(r.awaited); r.awaited = r.awaited.plus(1) {
		sdus = r.assembler.add(sdus, r.held[r.awaited].payload)
		delete(r.held, r.awaited)
	}
	if ahead := r.trigger.since(r.awaited); ahead == 0 || ahead > window {
		r.reordering = 0
	}
	if r.reordering == 0 && r.highest != r.awaited {
		r.reordering.start(now, amReordering)
		r.trigger = r.highest
	}
	if r.polled && r.passed(r.polledSN) {
		r.polled, r.statusDue = false, true
	}
	return sdus
}

// passed reports whether a STATUS would say something about the PDU.
func (r *receiver) passed(n sn) bool {
	return n.since(r.awaited) < r.reported.since(r.awaited) || n.since(r.awaited) >= window
}

func (r *receiver) tickReceiver(now time.Duration) {
	r.prohibit.expired(now)
	if !r.reordering.expired(now) {
		return
	}
	if r.trigger.since(r.awaited) > r.reported.since(r.awaited) {
		r.reported = r.firstIncomplete(r.trigger)
	}
	r.statusDue = true
	r.polled = r.polled && !r.passed(r.polledSN)
	if r.highest != r.reported {
		r.reordering.start(now, amReordering)
		r.trigger = r.highest
	}
}

func (r *receiver) statusReady() bool { return r.statusDue && r.prohibit == 0 }

// pullStatus stops short of the first PDU whose loss does not fit in the room.
func (r *receiver) pullStatus(now time.Duration, room int) []byte {
	report, bits := status{ack: r.awaited}, statusBits
	for ; report.ack != r.reported; report.ack = report.ack.plus(1) {
		if r.complete(report.ack) {
			continue
		}
		holes, fitted := []span{whole}, len(report.missing)
		if a := r.held[report.ack]; a != nil {
			holes = a.holes()
		}
		for _, hole := range holes {
			n := nack{report.ack, hole}
			report.missing, bits = append(report.missing, n), bits+n.bits()
		}
		if bits > 8*room {
			report.missing = report.missing[:fitted]
			break
		}
	}
	r.statusDue = false
	r.prohibit.start(now, statusProhibit)
	return report.encode()
}
