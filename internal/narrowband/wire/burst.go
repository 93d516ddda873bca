// Package wire lays out the narrowband network's frames. See docs/narrowband-protocol.md.
package wire

import (
	"errors"
	"fmt"
	"time"
)

const (
	// Slot is the time that one burst takes.
	Slot = 30 * time.Millisecond
	// BurstSize is the 96 bits of a signalling or data burst.
	BurstSize = 12
	// VoiceBurstSize is the 264 bits of a voice burst.
	VoiceBurstSize = 33

	checkBits      = 16
	voiceCheckBits = 15
)

// ErrCorrupt means that a burst was damaged, or is from a network with another roster.
var ErrCorrupt = errors.New("the checksum is wrong")

// Reception is what a radio got in one slot. A signal with no burst is noise, as from a collision.
type Reception struct {
	Burst  []byte
	Signal int // dBm; 0 for silence
}

// Frame is a *Beacon, *Report, *Fix, *Header, *Block, *Ack or *Voice.
type Frame interface{ code(*coder) }

// Network is what the nodes of one network agree on.
type Network struct {
	Size int    // the highest address
	Mask uint16 // goes into every checksum
}

// Encode returns a frame's burst. The frame's values must be in range.
func (n Network) Encode(frame Frame) []byte {
	size, width := BurstSize, checkBits
	if _, ok := frame.(*Voice); ok {
		size, width = VoiceBurstSize, voiceCheckBits
	}
	c := coder{burst: make([]byte, size), size: n.Size}
	frame.code(&c)
	check := n.check(c.burst, width)
	c.at = 8*size - width
	field(&c, &check, width)
	return c.burst
}

// Decode reads a burst.
func (n Network) Decode(burst []byte) (Frame, error) {
	width := checkBits
	if len(burst) == VoiceBurstSize {
		width = voiceCheckBits
	} else if len(burst) != BurstSize {
		return nil, fmt.Errorf("%w: a burst has %d or %d bytes, not %d", ErrCorrupt, BurstSize, VoiceBurstSize, len(burst))
	}
	c := coder{burst: burst, size: n.Size, reading: true, at: 8*len(burst) - width}
	var check uint16
	if field(&c, &check, width); check != n.check(burst, width) {
		return nil, ErrCorrupt
	}
	var frame Frame
	switch kind := Kind(burst[0] >> 4); {
	case len(burst) == VoiceBurstSize:
		frame = &Voice{}
	case kind == kindBeacon:
		frame = &Beacon{}
	case kind == kindReport:
		frame = &Report{}
	case kind == kindFix:
		frame = &Fix{}
	case kind == kindBlock:
		frame = &Block{}
	case kind == kindAck:
		frame = &Ack{}
	case kind >= Text && kind <= RouteReply:
		frame = &Header{}
	default:
		return nil, fmt.Errorf("frame kind %d is reserved", kind)
	}
	c.at = 0
	if frame.code(&c); c.err != nil {
		return nil, c.err
	}
	return frame, nil
}

// check covers the burst with zeros in place of its own last bits.
func (n Network) check(burst []byte, width int) uint16 {
	end := len(burst) - 2
	keep := uint16(1<<width - 1)
	crc := extendCRC(CRC(burst[:end]), []byte{burst[end] &^ byte(keep>>8), 0})
	return (crc ^ n.Mask) & keep
}

// CRC is CRC-16/CCITT-FALSE: polynomial 0x1021, from 0xFFFF.
func CRC(data []byte) uint16 { return extendCRC(0xFFFF, data) }

func extendCRC(crc uint16, data []byte) uint16 {
	for _, b := range data {
		x := crc>>8 ^ uint16(b)
		x ^= x >> 4
		crc = crc<<8 ^ x<<12 ^ x<<5 ^ x
	}
	return crc
}
