package rlc

const (
	statusType = 0
	resetType  = 1
	toEnd      = 0x7fff // an SOend that means the last byte

	statusBits = 15
	nackBits   = 12
	spanBits   = 30
)

// span is the bytes of a data field from one offset up to another.
type span struct{ from, to int }

var whole = span{0, toEnd + 1}

type nack struct {
	sn sn
	span
}

func (n nack) bits() int {
	if n.span == whole {
		return nackBits
	}
	return nackBits + spanBits
}

// status is a STATUS PDU: all before ack has arrived, except what is missing.
type status struct {
	ack     sn
	missing []nack
}

func (s status) encode() []byte {
	var w bitWriter
	w.put(statusType, 4)
	w.put(int(s.ack), 10)
	w.put(int(bit(len(s.missing) > 0)), 1)
	for i, n := range s.missing {
		w.put(int(n.sn), 10)
		w.put(int(bit(i < len(s.missing)-1)), 1)
		w.put(int(bit(n.span != whole)), 1)
		if n.span != whole {
			w.put(n.from, 15)
			w.put(n.to-1, 15)
		}
	}
	return w.data
}

func parseStatus(pdu []byte) (status, error) {
	r := bitReader{data: pdu, at: 4}
	s := status{ack: sn(r.get(10))}
	for more := r.get(1) == 1; more; {
		n := nack{sn(r.get(10)), whole}
		more = r.get(1) == 1
		if r.get(1) == 1 {
			n.from, n.to = r.get(15), r.get(15)+1
		}
		if n.from >= n.to {
			return s, ErrMalformed
		}
		s.missing = append(s.missing, n)
	}
	if r.short {
		return s, ErrMalformed
	}
	return s, nil
}
