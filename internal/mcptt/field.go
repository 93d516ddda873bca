package mcptt

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// A field is an id, the length of the value, the value, and zeros up to a multiple of four.
type field uint8

const (
	priorityField   field = 0
	durationField   field = 1
	causeField      field = 2
	queueField      field = 3
	talkerField     field = 4
	mayRequestField field = 5
	userField       field = 6
	sequenceField   field = 8
	sourceField     field = 10
	ackedField      field = 12
	flagsField      field = 13
	ssrcField       field = 14

	// From this id up, the length takes two bytes.
	firstLongField field = 192
)

const longestValue = 255

var fieldsOf = map[Type][]field{
	Request:      {priorityField, userField, flagsField},
	Granted:      {durationField, priorityField, userField, flagsField},
	Taken:        {talkerField, mayRequestField, sequenceField, flagsField, ssrcField},
	Deny:         {causeField, userField, flagsField},
	Release:      {userField, flagsField},
	Idle:         {sequenceField, flagsField},
	Revoke:       {causeField, flagsField},
	QueueRequest: {userField},
	QueueInfo:    {userField, queueField, flagsField},
	Ack:          {sourceField, ackedField},
}

func word(v uint16) []byte { return binary.BigEndian.AppendUint16(nil, v) }

// value returns nothing for an optional field that is not set.
func (m *Message) value(id field) []byte {
	switch id {
	case priorityField:
		return []byte{m.Priority, 0}
	case durationField:
		return word(m.Seconds)
	case causeField:
		return append(word(uint16(m.Cause)), m.Phrase...)
	case queueField:
		return []byte{m.Position, m.Priority}
	case talkerField:
		return []byte(m.Talker)
	case mayRequestField:
		if m.ListenOnly {
			return word(0)
		}
		return word(1)
	case userField:
		return []byte(m.User)
	case sequenceField:
		return word(m.Sequence)
	case sourceField:
		return word(uint16(m.Source))
	case ackedField:
		return []byte{byte(m.Acked), 0}
	case flagsField:
		if m.Flags != 0 {
			return word(uint16(m.Flags))
		}
	case ssrcField:
		if m.TalkerSSRC != 0 {
			return append(binary.BigEndian.AppendUint32(nil, m.TalkerSSRC), 0, 0)
		}
	}
	return nil
}

func (m *Message) set(id field, value []byte) error {
	if len(value) < id.shortest() {
		return fmt.Errorf("field %d has %d bytes, and needs %d", id, len(value), id.shortest())
	}
	switch id {
	case priorityField:
		m.Priority = value[0]
	case durationField:
		m.Seconds = binary.BigEndian.Uint16(value)
	case causeField:
		m.Cause, m.Phrase = Cause(binary.BigEndian.Uint16(value)), string(value[2:])
	case queueField:
		m.Position, m.Priority = value[0], value[1]
	case talkerField:
		m.Talker = string(value)
	case mayRequestField:
		m.ListenOnly = binary.BigEndian.Uint16(value) == 0
	case userField:
		m.User = string(value)
	case sequenceField:
		m.Sequence = binary.BigEndian.Uint16(value)
	case sourceField:
		m.Source = Source(binary.BigEndian.Uint16(value))
	case ackedField:
		m.Acked = Type(value[0] & typeMask)
	case flagsField:
		m.Flags = Flags(binary.BigEndian.Uint16(value))
	case ssrcField:
		m.TalkerSSRC = binary.BigEndian.Uint32(value)
	}
	return nil
}

func (id field) shortest() int {
	switch id {
	case talkerField, userField:
		return 0
	case ssrcField:
		return 4
	}
	return 2
}

func (m *Message) appendFields(b []byte) []byte {
	for _, id := range fieldsOf[m.Type] {
		value := m.value(id)
		if len(value) == 0 {
			continue
		}
		value = value[:min(len(value), longestValue)]
		b = append(append(b, byte(id), byte(len(value))), value...)
		b = append(b, make([]byte, -(2+len(value))&3)...)
	}
	return b
}

func (m *Message) parseFields(b []byte) error {
	for len(b) >= 4 {
		id, start, length := field(b[0]), 2, int(b[1])
		if id >= firstLongField {
			start, length = 3, int(binary.BigEndian.Uint16(b[1:]))
		}
		end := start + length
		if end > len(b) {
			return fmt.Errorf("field %d claims %d bytes, but %d remain", id, length, len(b)-start)
		}
		// Four zero bytes are spare padding, not an empty priority.
		padding := id == priorityField && length == 0
		if !padding && slices.Contains(fieldsOf[m.Type], id) {
			if err := m.set(id, b[start:end]); err != nil {
				return err
			}
		}
		b = b[min(len(b), (end+3)&^3):]
	}
	return nil
}
