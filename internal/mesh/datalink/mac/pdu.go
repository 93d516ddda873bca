// Package mac is the PDUs, multiplexing and HARQ of YJ/T 42.3, clause 9 (3GPP TS 36.321).
package mac

import (
	"errors"
	"time"
)

const (
	maxLCID     = 10
	paddingLCID = 31
	moreFlag    = 0x20
	longFlag    = 0x80
	subheader   = 3 // at most
)

// ErrMalformed marks a PDU that is dropped whole (9.2.6).
var ErrMalformed = errors.New("a malformed MAC PDU")

// SDU is one RLC PDU and its logical channel.
type SDU struct {
	LCID uint8
	Data []byte
}

// Encode returns the PDU for one or more SDUs. The block is as long as the PDU, so there is no padding.
func Encode(sdus []SDU) []byte {
	size := 0
	for _, sdu := range sdus {
		size += subheader + len(sdu.Data)
	}
	pdu := make([]byte, 0, size)
	for i, sdu := range sdus {
		switch n := len(sdu.Data); {
		case i == len(sdus)-1:
			pdu = append(pdu, sdu.LCID)
		case n < longFlag:
			pdu = append(pdu, moreFlag|sdu.LCID, byte(n))
		default:
			pdu = append(pdu, moreFlag|sdu.LCID, longFlag|byte(n>>8), byte(n))
		}
	}
	for _, sdu := range sdus {
		pdu = append(pdu, sdu.Data...)
	}
	return pdu
}

// Decode returns the SDUs of a PDU, which share its memory.
func Decode(pdu []byte) ([]SDU, error) {
	var sdus []SDU
	var lengths []int
	for more := true; more; {
		if len(pdu) == 0 {
			return nil, ErrMalformed
		}
		lcid := pdu[0] & 31
		more, pdu = pdu[0]&moreFlag != 0, pdu[1:]
		switch {
		case lcid == paddingLCID:
			continue
		case lcid == 0 || lcid > maxLCID || more && len(pdu) < 2:
			return nil, ErrMalformed
		case more && pdu[0]&longFlag == 0:
			lengths, pdu = append(lengths, int(pdu[0])), pdu[1:]
		case more:
			lengths, pdu = append(lengths, int(pdu[0]&^longFlag)<<8|int(pdu[1])), pdu[2:]
		}
		sdus = append(sdus, SDU{LCID: lcid})
	}
	for i := range sdus {
		n := len(pdu)
		if i < len(lengths) {
			n = lengths[i]
		}
		if n == 0 || n > len(pdu) {
			return nil, ErrMalformed
		}
		sdus[i].Data, pdu = pdu[:n:n], pdu[n:]
	}
	return sdus, nil
}

// Source is the RLC entity of a logical channel.
type Source interface {
	Ready() bool
	Pull(now time.Duration, room int) []byte
}

// Multiplexer fills one PDU from channels that are offered in order of priority (9.2.3.2).
type Multiplexer struct {
	Room int
	sdus []SDU
}

// Offer takes all that fits from a channel.
func (m *Multiplexer) Offer(now time.Duration, lcid uint8, source Source) {
	for source.Ready() {
		data := source.Pull(now, m.Room-1) // the last subheader has no length
		if data == nil {
			return
		}
		m.sdus = append(m.sdus, SDU{lcid, data})
		m.Room -= subheader + len(data)
	}
}

// PDU returns what was taken, or nil.
func (m *Multiplexer) PDU() []byte {
	if m.sdus == nil {
		return nil
	}
	return Encode(m.sdus)
}
