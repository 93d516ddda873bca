package rlc

import "time"

// HARQ's repeats come up to a multiframe apart, and waiting for more than two would make speech late.
const umReordering = 400 * time.Millisecond

// UM is an entity in unacknowledged mode.
type UM struct {
	Queue
	modulus, window int
	inOrder         bool
	next            int // VT(US)

	held                      map[int]payload
	awaited, trigger, highest int // VR(UR), VR(UX), VR(UH)
	reordering                timer
	heard                     bool
	assembler                 assembler
}

// NewUM returns an entity with sequence numbers of 5 or 10 bits.
func NewUM(snBits int) *UM {
	return &UM{modulus: 1 << snBits, window: min(1<<(snBits-1), window), held: map[int]payload{}}
}

// NewBroadcast returns an entity for DRB7. Without HARQ nothing is out of order, so it needs no window, and a
// receiver can start listening, or come back from a fade, at any sequence number.
func NewBroadcast() *UM { return &UM{modulus: 32, inOrder: true} }

// Ready reports whether Pull has something to send.
func (u *UM) Ready() bool { return !u.empty() }

// Pull returns a PDU of at most room bytes, or nil.
func (u *UM) Pull(_ time.Duration, room int) []byte {
	if room = min(room, maxPDU); u.empty() || room < 3 {
		return nil
	}
	n := u.next
	u.next = (n + 1) % u.modulus
	if u.modulus < snModulus {
		p := u.take(room - 1)
		return p.after(p.framing()<<5 | byte(n))
	}
	p := u.take(room - 2)
	return p.after(p.framing()<<2|byte(n>>8), byte(n))
}

func (u *UM) parse(pdu []byte) (n int, p payload, err error) {
	switch {
	case len(pdu) < 2:
		return 0, p, ErrMalformed
	case u.modulus < snModulus:
		p, err = parsePayload(pdu[0]>>5, pdu[1:])
		return int(pdu[0] & 31), p, err
	}
	p, err = parsePayload(pdu[0]>>2, pdu[2:])
	return int(pdu[0]&3)<<8 | int(pdu[1]), p, err
}

// place is a number's distance from the lower edge of the reordering window.
func (u *UM) place(n int) int { return (n - u.highest + u.window) & (u.modulus - 1) }

// Receive takes a PDU, and returns the SDUs that it completes.
func (u *UM) Receive(now time.Duration, pdu []byte) (sdus [][]byte, err error) {
	n, p, err := u.parse(pdu)
	if err != nil {
		return nil, err
	}
	following := (n + 1) % u.modulus
	if u.inOrder {
		if u.heard && following == u.awaited {
			return nil, nil
		} else if n != u.awaited {
			u.assembler.gap()
		}
		u.heard, u.awaited = true, following
		return u.assembler.add(nil, p), nil
	}
	if _, repeated := u.held[n]; repeated || u.place(n) < u.place(u.awaited) {
		return nil, nil
	}
	if u.place(n) >= u.window {
		// The window moves, and what falls out of it goes up before the new PDU is stored.
		edge := (following - u.window) & (u.modulus - 1)
		if (n-u.awaited)&(u.modulus-1) >= u.window {
			sdus = u.release(sdus, edge)
		}
		u.highest = following
	}
	u.held[n] = p
	sdus = u.release(sdus, u.awaited)
	if place := u.place(u.trigger); place <= u.place(u.awaited) || place > u.window {
		u.reordering = 0
	}
	u.watchGap(now)
	return sdus, nil
}

// release gives up on what is missing before a number, and hands up all that is then in sequence.
func (u *UM) release(sdus [][]byte, until int) [][]byte {
	for passed := false; ; u.awaited = (u.awaited + 1) % u.modulus {
		passed = passed || u.awaited == until
		if p, present := u.held[u.awaited]; present {
			delete(u.held, u.awaited)
			sdus = u.assembler.add(sdus, p)
		} else if passed {
			return sdus
		} else {
			u.assembler.gap()
		}
	}
}

func (u *UM) watchGap(now time.Duration) {
	if u.reordering == 0 && u.awaited != u.highest {
		u.reordering.start(now, umReordering)
		u.trigger = u.highest
	}
}

// Tick runs the timers, and returns the SDUs that have waited long enough for earlier ones.
func (u *UM) Tick(now time.Duration) (sdus [][]byte) {
	if u.reordering.expired(now) {
		sdus = u.release(nil, u.trigger)
		u.watchGap(now)
	}
	return sdus
}
