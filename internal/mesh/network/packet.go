package network

import (
	"encoding/binary"
	"fmt"
)

const (
	unicastHeaderSize   = 12
	broadcastHeaderSize = 20

	typeUnicast   = 0
	typeBroadcast = 1
)

// Packet is an Ethernet frame under one of the two data headers (tables A.4 and A.5).
//
//	length 1 | 0 | source 6 | QoS 1 | hops left 1 | padding 2
//	length 1 | 1 | source 6 | sequence 4 | gateways 4 | path length 1 | padding 3
type Packet struct {
	Broadcast bool
	Source    MAC // of the node where the frame entered the mesh
	Frame     []byte

	// For a unicast.
	QoS      QoS
	HopsLeft uint8

	// For a broadcast.
	Sequence   uint32
	Gateways   uint32 // bit n names the node with id n
	PathLength uint8
}

// Encode returns the packet's bytes.
func (p Packet) Encode() ([]byte, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	return p.encode(), nil
}

func (p Packet) encode() []byte {
	b := make([]byte, 0, broadcastHeaderSize+len(p.Frame))
	if p.Broadcast {
		b = append(append(b, broadcastHeaderSize, typeBroadcast), p.Source[:]...)
		b = binary.BigEndian.AppendUint32(b, p.Sequence)
		b = binary.BigEndian.AppendUint32(b, p.Gateways)
		b = append(b, p.PathLength, 0, 0, 0)
	} else {
		b = append(append(b, unicastHeaderSize, typeUnicast), p.Source[:]...)
		b = append(b, byte(p.QoS), p.HopsLeft, 0, 0)
	}
	return append(b, p.Frame...)
}

func (p Packet) check() error {
	if p.QoS > Voice {
		return fmt.Errorf("QoS %d is not one of 0 to 3", p.QoS)
	}
	return checkFrame(p.Frame)
}

// DecodePacket reads a data packet, and skips its extensions. The frame shares b's memory.
func DecodePacket(b []byte) (Packet, error) {
	p := Packet{Broadcast: len(b) > 1 && b[1] == typeBroadcast}
	least := unicastHeaderSize
	if p.Broadcast {
		least = broadcastHeaderSize
	}
	var err error
	if p.Frame, err = afterHeader(b, least); err != nil {
		return Packet{}, err
	}
	p.Source = MAC(b[2:8])
	switch b[1] {
	case typeUnicast:
		p.QoS, p.HopsLeft = QoS(b[8]), b[9]
	case typeBroadcast:
		p.Sequence, p.Gateways, p.PathLength = binary.BigEndian.Uint32(b[8:]), binary.BigEndian.Uint32(b[12:]), b[16]
	default:
		return Packet{}, fmt.Errorf("data type %d is neither unicast nor broadcast", b[1])
	}
	return p, p.check()
}
