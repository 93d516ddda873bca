package mac

import "encoding/binary"

// The identities of table 27.
const (
	BroadcastRNTI = 0xfffd
	SystemRNTI    = 0xffff
	MaxAccessRNTI = 0x3c

	nodeRNTIs = 0xf000
)

// Preambles are numbered from 1 up to this.
const Preambles = 64

const (
	preambleSubframe = 2
	responseType     = 0x40
	responseSize     = 6
)

// NodeRNTI is the C-RNTI of a node, or the temporary one of a node that has been lent that frame.
func NodeRNTI(id uint8) uint16 { return nodeRNTIs | uint16(id)<<7 }

// NodeOf returns the node id in a C-RNTI.
func NodeOf(rnti uint16) (id uint8, ok bool) {
	return uint8(rnti >> 7 & 31), rnti >= nodeRNTIs && rnti <= NodeRNTI(31)
}

// AccessRNTI is the RA-RNTI under which a preamble is answered (9.2.1.4).
func AccessRNTI(preamble uint8) uint16 {
	return 1 + (4*preambleSubframe+uint16(preamble))%MaxAccessRNTI
}

// AccessFrame reports whether a node listens for preambles in a frame: its fixed one, in the multiframes
// whose parity is that of its id (9.2.1.2 c).
func AccessFrame(frame int64, id uint8) bool {
	return frame%32 == int64(id) && frame/32%2 == int64(id%2)
}

// Response is a random access response (9.3.1.3).
type Response struct {
	Preamble      uint8
	TimingAdvance uint16
	Power         int8
	RNTI          uint16
}

// Encode returns the whole PDU.
func (r Response) Encode() []byte {
	pdu := binary.BigEndian.AppendUint16([]byte{responseType | (r.Preamble - 1)}, r.TimingAdvance&0x7ff)
	return binary.BigEndian.AppendUint16(append(pdu, byte(r.Power)), r.RNTI)
}

// DecodeResponse reads a PDU, and ignores its padding.
func DecodeResponse(pdu []byte) (Response, error) {
	if len(pdu) < responseSize || pdu[0]&0xc0 != responseType {
		return Response{}, ErrMalformed
	}
	r := Response{pdu[0]&0x3f + 1, binary.BigEndian.Uint16(pdu[1:]) & 0x7ff, int8(pdu[3]), binary.BigEndian.Uint16(pdu[4:])}
	if _, ok := NodeOf(r.RNTI); !ok {
		return Response{}, ErrMalformed
	}
	return r, nil
}
