package network

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Infinite is the metric of a broken route.
const Infinite = math.MaxUint32

const (
	advertHeaderSize = 16
	entrySize        = 20
)

// Advert is a route advertisement (table A.1).
//
//	length 1 | type 1 | algorithm 1 | serial 4 | MAC 6 | entries 1 | entry length 1 | padding 1
type Advert struct {
	Serial  uint32
	MAC     MAC
	Entries []Entry
}

// Entry is one advertised route (table A.2).
//
//	MAC 6 | sequence 2 | serial 4 | metric 4 | hops 1 | padding 3
type Entry struct {
	MAC      MAC
	Sequence uint16
	Serial   uint32 // of the node that the address is behind
	Metric   uint32
	Hops     uint8
}

// Encode returns the advertisement's bytes.
func (a Advert) Encode() ([]byte, error) {
	if len(a.Entries) > math.MaxUint8 {
		return nil, fmt.Errorf("an advertisement holds at most 255 routes, not %d", len(a.Entries))
	}
	return a.encode(), nil
}

func (a Advert) encode() []byte {
	b := make([]byte, 0, advertHeaderSize+entrySize*len(a.Entries))
	b = append(b, advertHeaderSize, 0, 0)
	b = binary.BigEndian.AppendUint32(b, a.Serial)
	b = append(b, a.MAC[:]...)
	b = append(b, byte(len(a.Entries)), entrySize, 0)
	for _, e := range a.Entries {
		b = append(b, e.MAC[:]...)
		b = binary.BigEndian.AppendUint16(b, e.Sequence)
		b = binary.BigEndian.AppendUint32(b, e.Serial)
		b = binary.BigEndian.AppendUint32(b, e.Metric)
		b = append(b, e.Hops, 0, 0, 0)
	}
	return b
}

// DecodeAdvert reads an advertisement, and skips its extensions.
func DecodeAdvert(b []byte) (Advert, error) {
	body, err := afterHeader(b, advertHeaderSize)
	if err != nil {
		return Advert{}, err
	}
	count, size := int(b[13]), int(b[14])
	switch {
	case b[1] != 0:
		return Advert{}, fmt.Errorf("message type %d is reserved", b[1])
	case b[2] != 0:
		return Advert{}, fmt.Errorf("routing algorithm %d is reserved", b[2])
	case count > 0 && (size < entrySize || size%4 != 0):
		return Advert{}, fmt.Errorf("the entry length is %d, not a multiple of 4 from %d up", size, entrySize)
	case len(body) != count*size:
		return Advert{}, fmt.Errorf("%d entries of %d bytes are announced, but %d bytes follow", count, size, len(body))
	}
	a := Advert{Serial: binary.BigEndian.Uint32(b[3:]), MAC: MAC(b[7:13]), Entries: make([]Entry, count)}
	for i := range a.Entries {
		e := body[i*size:]
		a.Entries[i] = Entry{
			MAC:      MAC(e[:6]),
			Sequence: binary.BigEndian.Uint16(e[6:]),
			Serial:   binary.BigEndian.Uint32(e[8:]),
			Metric:   binary.BigEndian.Uint32(e[12:]),
			Hops:     e[16],
		}
	}
	return a, nil
}

// afterHeader obeys the length byte with which every header of Annex A starts.
func afterHeader(b []byte, least int) ([]byte, error) {
	if len(b) < least {
		return nil, fmt.Errorf("%d bytes are too few for a header of %d", len(b), least)
	}
	size := int(b[0])
	if size < least || size%4 != 0 {
		return nil, fmt.Errorf("the header length is %d, not a multiple of 4 from %d up", size, least)
	}
	if size > len(b) {
		return nil, fmt.Errorf("the header length is %d, but there are only %d bytes", size, len(b))
	}
	return b[size:], nil
}
