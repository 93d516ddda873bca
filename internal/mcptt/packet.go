package mcptt

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A message is an RTCP APP packet (RFC 3550, 6.7):
//
//	version (2 bits), padding (1), ack wanted (1), type (4) | 204 | length in words, less one (16)
//	SSRC (32)
//	"MCPT"
//	fields
const (
	version    = 2
	paddingBit = 0x20
	ackBit     = 0x10
	typeMask   = 0x0F
	appPacket  = 204
	name       = "MCPT"
	headerSize = 12
)

// Marshal returns the message as one datagram. Text is cut to what its field can hold.
func (m Message) Marshal() []byte {
	b := append(make([]byte, 0, 64), version<<6|byte(m.Type)&typeMask, appPacket, 0, 0)
	if m.AckWanted {
		b[0] |= ackBit
	}
	b = append(binary.BigEndian.AppendUint32(b, m.SSRC), name...)
	b = m.appendFields(b)
	binary.BigEndian.PutUint16(b[2:], uint16(len(b)/4-1))
	return b
}

// Parse returns the floor messages of a datagram, which it does not keep. Other RTCP packets and
// unknown fields are skipped; a message of unknown type comes back without fields.
func Parse(datagram []byte) ([]Message, error) {
	var messages []Message
	for rest := datagram; len(rest) > 0; {
		if len(rest) < 4 || rest[0]>>6 != version {
			return nil, errors.New("not an RTCP packet")
		}
		size := 4 * (int(binary.BigEndian.Uint16(rest[2:])) + 1)
		if size > len(rest) {
			return nil, fmt.Errorf("RTCP packet claims %d bytes, but %d remain", size, len(rest))
		}
		packet := rest[:size]
		rest = rest[size:]
		if packet[1] != appPacket || size < headerSize || string(packet[8:headerSize]) != name {
			continue
		}
		m, err := parsePacket(packet)
		if err != nil {
			return nil, fmt.Errorf("floor %s: %w", m.Type, err)
		}
		messages = append(messages, m)
	}
	return messages, nil
}

func parsePacket(packet []byte) (Message, error) {
	m := Message{
		Type:      Type(packet[0] & typeMask),
		AckWanted: packet[0]&ackBit != 0,
		SSRC:      binary.BigEndian.Uint32(packet[4:]),
	}
	fields := packet[headerSize:]
	if packet[0]&paddingBit != 0 {
		padding := int(packet[len(packet)-1])
		if padding > len(fields) {
			return m, fmt.Errorf("%d bytes of padding exceed the body", padding)
		}
		fields = fields[:len(fields)-padding]
	}
	err := m.parseFields(fields)
	return m, err
}
