// Package rlc segments, reorders and repeats the PDUs of one bearer (YJ/T 42.3, clause 8; 3GPP TS 36.322).
// Times are durations from any fixed moment. Received PDUs are kept by reference, and never changed.
package rlc

import (
	"errors"
	"slices"
)

const (
	maxPDU       = 2047 // the largest value of a length indicator
	maxSDU       = 8193 // the largest PDCP PDU
	snModulus    = 1024
	window       = 256 // 8.4
	indicatorLen = 12  // bits
)

// ErrMalformed marks a PDU that is dropped without any effect.
var ErrMalformed = errors.New("a malformed RLC PDU")

// sn is a 10-bit sequence number.
type sn uint16

func (n sn) plus(d int) sn     { return (n + sn(d)) % snModulus }
func (n sn) since(base sn) int { return int((n - base) % snModulus) }

// payload is a data field: a run of SDUs, of which the first and last may be parts.
type payload struct {
	data               []byte
	cuts               []int // the offsets inside the data at which an SDU starts
	startsMid, endsMid bool
}

func indicatorsSize(count int) int { return (indicatorLen*count + 7) / 8 }

func (p payload) size() int { return indicatorsSize(len(p.cuts)) + len(p.data) }

// framing is the FI and E fields.
func (p payload) framing() byte {
	return bit(p.startsMid)<<2 | bit(p.endsMid)<<1 | bit(len(p.cuts) > 0)
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// after returns a PDU with the given fixed header.
func (p payload) after(header ...byte) []byte {
	w := bitWriter{data: append(make([]byte, 0, len(header)+p.size()), header...)}
	start := 0
	for i, cut := range p.cuts {
		w.put(int(bit(i < len(p.cuts)-1))<<11|(cut-start), indicatorLen)
		start = cut
	}
	return append(w.data, p.data...)
}

func parsePayload(framing byte, rest []byte) (payload, error) {
	p := payload{startsMid: framing&4 != 0, endsMid: framing&2 != 0}
	r := bitReader{data: rest}
	end := 0
	for more := framing&1 != 0; more; {
		more = r.get(1) == 1
		length := r.get(11)
		if length == 0 || r.short {
			return p, ErrMalformed
		}
		end += length
		p.cuts = append(p.cuts, end)
	}
	p.data = rest[indicatorsSize(len(p.cuts)):]
	if end >= len(p.data) || len(rest) > maxPDU {
		return p, ErrMalformed
	}
	return p, nil
}

// part returns as much of the bytes from one offset to another as fits in the room, which is at least 1.
func (p payload) part(from, to, room int) payload {
	part := payload{startsMid: from == 0 && p.startsMid || from > 0 && !slices.Contains(p.cuts, from)}
	to = min(to, from+room)
	for _, cut := range p.cuts {
		if cut <= from || cut >= to {
			continue
		}
		limit := from + room - indicatorsSize(len(part.cuts)+1)
		if limit <= cut {
			to = cut
			break
		}
		part.cuts, to = append(part.cuts, cut-from), min(to, limit)
	}
	part.data = p.data[from:to]
	part.endsMid = to == len(p.data) && p.endsMid || to < len(p.data) && !slices.Contains(p.cuts, to)
	return part
}

// assembler joins payloads that come in order back into SDUs.
type assembler struct{ unfinished []byte }

// gap forgets the SDU that a lost PDU has spoilt.
func (a *assembler) gap() { a.unfinished = nil }

func (a *assembler) add(sdus [][]byte, p payload) [][]byte {
	start := 0
	for i := 0; i <= len(p.cuts); i++ {
		end := len(p.data)
		if i < len(p.cuts) {
			end = p.cuts[i]
		}
		piece, earlier := p.data[start:end:end], a.unfinished
		start, a.unfinished = end, nil
		if i == 0 && p.startsMid {
			if earlier == nil || len(earlier)+len(piece) > maxSDU {
				continue
			}
			piece = append(earlier, piece...)
		}
		if i == len(p.cuts) && p.endsMid {
			a.unfinished = piece
		} else {
			sdus = append(sdus, piece)
		}
	}
	return sdus
}
