// Package pdcp numbers, ciphers and protects the packets of one bearer (YJ/T 42.3, clause 7; 3GPP TS 36.323).
package pdcp

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// MaxSDU is the largest packet that PDCP carries.
const MaxSDU = 8188

const (
	hyperFrame   = 1 // 7.2.1 fixes it
	signalSNBits = 5
	dataSNBits   = 12
	codeSize     = 4
	dataPDU      = 0x80
)

// Why a PDU is dropped.
var (
	ErrMalformed = errors.New("not a PDCP data PDU")
	ErrIntegrity = errors.New("the integrity code is wrong")
)

// Security is the algorithm and keys of a network.
type Security struct {
	ZUC             bool     // 128-EEA3 and 128-EIA3; otherwise the null algorithms
	SignalCipher    [16]byte // KRRCenc
	SignalIntegrity [16]byte // KRRCint
	DataCipher      [16]byte // KUPenc
}

// Entity is one end of a bearer.
type Entity struct {
	Security        *Security
	Bearer          uint8 // the number in its name, which is also its LCID
	Signalling      bool
	Sends, Receives uint8 // DIRECTION each way

	next uint16
}

func (e *Entity) input(sn uint16, bits int, direction uint8) input {
	return input{count: hyperFrame<<bits | uint32(sn), bearer: e.Bearer - 1, direction: direction}
}

// Protect returns the next PDU, in new memory.
func (e *Entity) Protect(sdu []byte) []byte {
	pdu := make([]byte, 0, 1+len(sdu)+codeSize)
	sn := e.next
	e.next = (e.next + 1) % (1 << dataSNBits)
	if !e.Signalling {
		pdu = append(binary.BigEndian.AppendUint16(pdu, dataPDU<<8|sn), sdu...)
		e.cipher(e.Security.DataCipher, e.input(sn, dataSNBits, e.Sends), pdu[2:])
		return pdu
	}
	sn %= 1 << signalSNBits
	in := e.input(sn, signalSNBits, e.Sends)
	pdu = append(append(pdu, byte(sn)), sdu...)
	pdu = binary.BigEndian.AppendUint32(pdu, e.code(in, pdu))
	e.cipher(e.Security.SignalCipher, in, pdu[1:])
	return pdu
}

// Open returns the packet in a PDU, in new memory.
func (e *Entity) Open(pdu []byte) ([]byte, error) {
	if len(pdu) < 3 {
		return nil, ErrMalformed
	}
	pdu = bytes.Clone(pdu)
	if !e.Signalling {
		if pdu[0]&dataPDU == 0 || len(pdu) > 2+MaxSDU {
			return nil, ErrMalformed
		}
		sn := binary.BigEndian.Uint16(pdu) % (1 << dataSNBits)
		e.cipher(e.Security.DataCipher, e.input(sn, dataSNBits, e.Receives), pdu[2:])
		return pdu[2:], nil
	}
	end := len(pdu) - codeSize
	if end < 2 {
		return nil, ErrMalformed
	}
	in := e.input(uint16(pdu[0])%(1<<signalSNBits), signalSNBits, e.Receives)
	e.cipher(e.Security.SignalCipher, in, pdu[1:])
	if e.code(in, pdu[:end]) != binary.BigEndian.Uint32(pdu[end:]) {
		return nil, ErrIntegrity
	}
	return pdu[1:end], nil
}

func (e *Entity) cipher(key [16]byte, in input, data []byte) {
	if e.Security.ZUC {
		eea3(key, in, data)
	}
}

func (e *Entity) code(in input, message []byte) uint32 {
	if !e.Security.ZUC {
		return 0
	}
	return eia3(e.Security.SignalIntegrity, in, message, 8*len(message))
}
