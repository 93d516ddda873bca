package datalink

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
)

const (
	signalHeader = 16 // table 1
	maxSignal    = 256
	maxUnrouted  = 32
	routeWait    = 2 * time.Second
)

// A node's address in table 1 is this locally administered prefix and its serial.
var addressPrefix = []byte{0x02, 0x00}

var errSignalHeader = errors.New("the header or size of a signal is wrong")

// signal is an RRC message that waits for a path.
type signal struct {
	to      uint32
	packet  []byte
	expires time.Duration
}

func (l *Link) wrap(to uint32, message rrc.Signal) []byte {
	return slices.Concat(addressPrefix, binary.BigEndian.AppendUint32(nil, to), bytes.Repeat([]byte{0xff}, 10), l.encoded(rrc.EncodeDCCH(message)))
}

// unwrap returns a nil message for a bad packet.
func (l *Link) unwrap(packet []byte) (to uint32, message rrc.Signal) {
	if len(packet) <= signalHeader || len(packet) > maxSignal || !bytes.HasPrefix(packet, addressPrefix) {
		l.undecoded(errSignalHeader)
		return 0, nil
	}
	message, err := rrc.DecodeDCCH(packet[signalHeader:])
	if err != nil {
		l.undecoded(err)
	}
	return binary.BigEndian.Uint32(packet[len(addressPrefix):]), message
}

// signal sends a message to any member, this node included (6.2.3.3).
func (s *subnet) signal(to uint32, message rrc.Signal) { s.hearSignal(s.wrap(to, message)) }

func (s *subnet) hearSignal(packet []byte) {
	to, message := s.unwrap(packet)
	switch {
	case message == nil:
	case to == s.config.Serial:
		s.obey(message)
	case s.forward(to, packet):
	case len(s.unrouted) < maxUnrouted:
		s.unrouted = append(s.unrouted, signal{to, packet, s.now + routeWait})
	default:
		s.fault("signal_unroutable", zap.Uint32("serial", to))
	}
}

func (s *subnet) obey(message rrc.Signal) {
	switch m := message.(type) {
	case *rrc.Request:
		if s.isMaster() {
			s.decide(m)
		} else {
			s.signal(m.Accessed, &rrc.Reject{Accessing: m.Accessing, Accessed: m.Accessed})
		}
	case *rrc.Confirm:
		s.hearDecision(m.Accessing, func(g *guest) {
			g.confirmed = g.confirmed || m.Frame == g.request.Frame
			s.passConfirmation(g)
		})
	case *rrc.Reject:
		s.hearDecision(m.Accessing, s.reject)
	case *rrc.Reconfiguration:
		if s.isMaster() {
			s.want(m.Change)
		} else {
			s.fault("unexpected_signal")
		}
	}
}

// forward follows the metrics of SIB2, which are there before the network layer has any route.
func (s *subnet) forward(to uint32, packet []byte) bool {
	id, found := s.idOf(to)
	if !found {
		return false
	}
	next, hops := s.towards(id)
	return hops < s.size() && s.push(next.bearer(srb1), 0, packet)
}

func (s *subnet) tickSignals() {
	s.unrouted = slices.DeleteFunc(s.unrouted, func(m signal) bool {
		if s.now >= m.expires {
			s.fault("signal_unroutable", zap.Uint32("serial", m.to))
			return true
		}
		return s.forward(m.to, m.packet)
	})
}
