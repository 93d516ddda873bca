package network

import (
	"encoding/binary"
	"fmt"
	"net"
)

const (
	ethernetHeaderSize = 14
	// MaxFrameSize is the longest Ethernet frame carried: 1,500 bytes under two VLAN tags.
	MaxFrameSize = 1522

	typeIPv4 = 0x0800
	typeVLAN = 0x8100
	typeIPv6 = 0x86DD
)

// MAC is an Ethernet address.
type MAC [6]byte

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// MarshalText writes the address with colons.
func (m MAC) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads any usual spelling of a six-byte address.
func (m *MAC) UnmarshalText(text []byte) error {
	address, err := net.ParseMAC(string(text))
	if err != nil || len(address) != len(m) {
		return fmt.Errorf("%q is not a MAC address", text)
	}
	*m = MAC(address)
	return nil
}

func (m MAC) isGroup() bool   { return m[0]&1 != 0 }
func (m MAC) isStation() bool { return !m.isGroup() && m != MAC{} }

func destinationOf(frame []byte) MAC { return MAC(frame[0:6]) }
func sourceOf(frame []byte) MAC      { return MAC(frame[6:12]) }

func checkFrame(frame []byte) error {
	if len(frame) < ethernetHeaderSize || len(frame) > MaxFrameSize {
		return fmt.Errorf("an Ethernet frame has %d to %d bytes, not %d", ethernetHeaderSize, MaxFrameSize, len(frame))
	}
	return nil
}

// QoS is a priority class of table A.4.
type QoS uint8

// The classes, from the lowest.
const (
	BestEffort QoS = iota
	Interactive
	Video
	Voice
)

// ClassOf chooses a class from an Ethernet frame's VLAN priority or, if it has none, its IP precedence.
func ClassOf(frame []byte) QoS {
	if len(frame) < ethernetHeaderSize+2 {
		return BestEffort
	}
	var priority byte
	switch body := frame[ethernetHeaderSize:]; binary.BigEndian.Uint16(frame[12:]) {
	case typeVLAN:
		if priority = body[0] >> 5; priority == 0 {
			return ClassOf(frame[4:]) // the inner type is then where the outer one was
		}
	case typeIPv4:
		priority = body[1] >> 5
	case typeIPv6:
		priority = body[0] >> 1 & 7
	}
	return [8]QoS{2: Interactive, 3: Interactive, 4: Video, 5: Voice, 6: Voice, 7: Voice}[priority]
}
