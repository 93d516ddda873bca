package datalink

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// MaxAdvert is the longest route advertisement. It fits 64 segments at any bandwidth.
const MaxAdvert = 16 << 10

const (
	maxAdverts   = 32
	sib1Overhead = 6 // its fields, and the node id
)

// advertising is the route advertisements that wait to go out in SIB1.
type advertising struct {
	adverts      [][]byte // of the first, only what is left
	advertNumber uint8
	segment      uint8
}

// Advertise queues a copy of a route advertisement for all neighbours (6.2.1.3). It is sent once.
func (l *Link) Advertise(advert []byte) error {
	if len(advert) == 0 || len(advert) > MaxAdvert {
		l.fault("bad_packet")
		return fmt.Errorf("an advertisement needs 1 to %d bytes, not %d", MaxAdvert, len(advert))
	} else if err := l.needSubnet(); err != nil {
		return err
	} else if len(l.subnet.adverts) >= maxAdverts {
		l.fault("queue_full")
		return ErrQueueFull
	}
	l.subnet.adverts = append(l.subnet.adverts, bytes.Clone(advert))
	l.subnet.arrived += len(advert)
	return nil
}

// addSIB1 takes at most half of a frame, so that a large table does not hold up speech.
func (s *subnet) addSIB1(burst *phy.Burst) {
	blocks, size := burst.Bandwidth.Capacity()
	for limit := min(blocks, len(burst.Blocks)+blocks/2); len(burst.Blocks) < limit && len(s.adverts) > 0; {
		rest := s.adverts[0]
		n := min(len(rest), size-sib1Overhead)
		sib := rrc.SIB1{Sequence: s.advertNumber, Segment: s.segment, Last: n == len(rest), Routes: slices.Concat(rest[:n], []byte{s.id})}
		burst.Blocks = append(burst.Blocks, phy.Block{RNTI: mac.SystemRNTI, Data: s.encoded(rrc.EncodeBCCH(&sib))})
		s.adverts[0], s.segment = rest[n:], s.segment+1
		if sib.Last {
			s.adverts, s.advertNumber, s.segment = s.adverts[1:], s.advertNumber+1, 0
		}
	}
}

// advertAssembly is the segments so far of a neighbour's advertisement.
type advertAssembly struct {
	data           []byte
	sequence, next uint8
}

// add returns the advertisement when its last segment follows all the others.
func (a *advertAssembly) add(sib *rrc.SIB1) (advert []byte) {
	if sib.Segment == 0 {
		*a = advertAssembly{sequence: sib.Sequence}
	}
	routes := sib.Routes[:len(sib.Routes)-1]
	if sib.Sequence != a.sequence || sib.Segment != a.next || len(a.data)+len(routes) > MaxAdvert {
		*a = advertAssembly{}
		return nil
	}
	a.data, a.next = append(a.data, routes...), a.next+1
	if sib.Last {
		advert, *a = a.data, advertAssembly{}
	}
	return advert
}
