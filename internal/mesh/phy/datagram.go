package phy

import (
	"bytes"
	"encoding/binary"
	"errors"
)

const datagramMark = 0x584c4d01 // "XLM", version 1

var errDatagram = errors.New("not a burst of the emulated channel")

// A datagram is this header, the BCH, the feedback, and then each block's header and data.
type datagramHeader struct {
	Mark            uint32
	Frequency, Cell uint16
	Frame           uint32
	Bandwidth       Bandwidth
	Access          bool
	Preamble        uint8
	Power           int8
	BCH, Blocks     uint8
	Feedback        uint16
}

type blockHeader struct {
	RNTI             uint16
	Process, NewData uint8
	Size             uint16
}

// marshal takes a burst that fits.
func marshal(b Burst) []byte {
	var out bytes.Buffer
	put := func(v any) { _ = binary.Write(&out, binary.BigEndian, v) } // sizes are fixed, and a buffer takes all
	put(datagramHeader{datagramMark, b.Frequency, b.Cell, b.Frame, b.Bandwidth, b.Access, b.Preamble, b.Power,
		uint8(len(b.BCH)), uint8(len(b.Blocks)), uint16(len(b.Feedback))})
	out.Write(b.BCH)
	put(b.Feedback)
	for _, block := range b.Blocks {
		put(blockHeader{block.RNTI, block.Process, block.NewData, uint16(len(block.Data))})
		out.Write(block.Data)
	}
	return out.Bytes()
}

// unmarshal returns a burst that shares the datagram's memory.
func unmarshal(datagram []byte) (Burst, error) {
	in := bytes.NewBuffer(datagram)
	get := func(v any) bool { return binary.Read(in, binary.BigEndian, v) == nil }
	var h datagramHeader
	if !get(&h) || h.Mark != datagramMark || h.Feedback > maxFeedback || in.Len() < int(h.BCH) {
		return Burst{}, errDatagram
	}
	b := Burst{Frequency: h.Frequency, Bandwidth: h.Bandwidth, Cell: h.Cell, Frame: h.Frame, Access: h.Access,
		Preamble: h.Preamble, Power: h.Power, BCH: in.Next(int(h.BCH)), Feedback: make([]Feedback, h.Feedback)}
	if !get(b.Feedback) {
		return Burst{}, errDatagram
	}
	for range h.Blocks {
		var block blockHeader
		if !get(&block) || in.Len() < int(block.Size) {
			return Burst{}, errDatagram
		}
		b.Blocks = append(b.Blocks, Block{RNTI: block.RNTI, Process: block.Process, NewData: block.NewData, Data: in.Next(int(block.Size))})
	}
	if in.Len() > 0 || !b.fits() {
		return Burst{}, errDatagram
	}
	return b, nil
}
