package datalink

import (
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// The settings of 9.2.1.1. Three chances, two multiframes apart, fill T_Msg2.
const (
	preambleTransMax = 3
	preamblePower    = -104 // dBm
	powerRampingStep = 2    // dB
)

// access is a newcomer's side of random access and joining (9.2.1, 6.2.3.1).
type access struct {
	parameters Parameters
	host       *rrc.SIB2 // the latest from the node that we join through
	silentAt   time.Duration
	deadline   time.Duration // T_Msg2, then T_RrcRsp; 0 before the first preamble

	preamble  uint8
	preambles int

	connection *connection // once a frame has been lent
	frame      uint8
	answer     rrc.Signal
}

func (s *search) stepAccess(frame int64) *phy.Burst {
	a := s.access
	expired := a.deadline != 0 && s.now >= a.deadline || s.now >= a.silentAt
	burst := a.parameters.burst(frame)
	switch {
	case a.connection != nil && (expired || !a.connection.tick()):
		s.abandon("join_unanswered")
	case a.connection != nil && frame%phy.Frames == int64(a.frame):
		burst.Access = a.frame == a.host.Node
		if s.fill(burst, a.connection); len(burst.Blocks) > 0 || len(burst.Feedback) > 0 {
			return burst
		}
	case a.connection != nil || !expired && !mac.AccessFrame(frame, a.host.Node):
	case expired || a.preambles == preambleTransMax:
		s.deafCell, s.deafUntil = a.parameters.Cell, s.now+tSubnetStable
		s.abandon("access_unanswered")
	default:
		if a.preambles == 0 {
			a.deadline = s.now + tMsg2
		}
		a.preamble = uint8(1 + s.random.IntN(mac.Preambles))
		burst.Access, burst.Preamble, burst.Power = true, a.preamble, int8(preamblePower+a.preambles*powerRampingStep)
		a.preambles++
		return burst
	}
	return nil
}

// abandon goes back to searching. The random wait makes it likely that another host is heard first.
func (s *search) abandon(reason string) {
	s.fault(reason, zap.Uint32("through", s.access.host.Serial))
	s.access, s.retryAt = nil, s.within(0, 2*phy.Multiframe)
	s.postponeDeployment(0)
}

func (s *search) hearHost(burst *phy.Burst) {
	a := s.access
	if burst.Frequency != a.parameters.Frequency || burst.Cell != a.parameters.Cell || len(burst.BCH) == 0 {
		return
	}
	mib := s.readMIB(burst)
	if mib == nil || mib.Node != a.host.Node || !s.clock.follow(s.now, s.clock.unwrap(s.now, int64(burst.Frame))) {
		return
	}
	a.parameters.Bandwidth = burst.Bandwidth
	report := s.findSIB2(mib, burst)
	fresh, lending := report != nil && report.Serial == a.host.Serial, a.connection != nil
	if fresh {
		a.host, a.silentAt = report, s.now+tOffline
	}
	if lending {
		a.connection.receive(burst)
	} else if a.preambles > 0 {
		s.hearResponse(burst)
	}
	_, confirmed := a.answer.(*rrc.Confirm)
	seated := holds(a.host, a.frame, s.config.Serial)
	switch {
	case a.host.Leaving:
		s.abandon("host_leaving")
	case confirmed && seated:
		s.join()
	case a.answer != nil && !confirmed:
		if mib.Nodes == maxNodes {
			s.fullUntil[a.parameters.Frequency] = s.now + fullWait
		}
		s.emit(Event{Kind: Rejected})
		s.abandon("join_rejected")
	case lending && fresh && !seated && !a.stillLent():
		s.abandon("frame_withdrawn") // to go on sending in it could drown its next owner
	}
}

func (a *access) stillLent() bool {
	frame := a.host.Frames.Value[a.frame]
	return a.frame == a.host.Node || !frame.Fixed.Present && frame.Dynamic.Present && frame.Dynamic.Value.Node == a.host.Node
}

func (s *search) hearResponse(burst *phy.Burst) {
	a := s.access
	for _, block := range burst.Blocks {
		if block.RNTI != mac.AccessRNTI(a.preamble) || block.Damaged {
			continue
		}
		response, err := mac.DecodeResponse(block.Data)
		if err != nil {
			s.fault("malformed_mac")
		} else if response.Preamble == a.preamble {
			a.frame, _ = mac.NodeOf(response.RNTI)
			a.connection, a.deadline, s.deafUntil = s.connect(a.frame, a.host.Node, s.hearAnswer), s.now+tRrcRsp, 0
			s.push(a.connection.bearer(srb1), 0, s.wrap(a.host.Serial, &rrc.Request{
				Frame: a.frame, Accessing: s.config.Serial, Accessed: a.host.Serial, MIMO: rrc.Some(false), Aggregating: rrc.Some(false),
			}))
			return
		}
	}
}

// hearAnswer ignores an answer to another newcomer that chose the same preamble.
func (s *search) hearAnswer(b *bearer, packet []byte) {
	if !b.pdcp.Signalling {
		return
	}
	to, message := s.unwrap(packet)
	switch m := message.(type) {
	case *rrc.Confirm:
		if to == s.config.Serial && m.Accessing == to {
			s.access.answer, s.access.frame = m, m.Frame
		}
	case *rrc.Reject:
		if to == s.config.Serial && m.Accessing == to {
			s.access.answer = m
		}
	}
}

// join drops the bearers of the access. The host becomes a neighbour as any other node does.
func (s *search) join() {
	a := s.access
	a.parameters.Secondary = a.host.Secondary
	n := s.enter(a.frame, a.parameters)
	n.aloneAt = s.now + 2*tOffline
	n.adopt(a.host)
	n.hearReport(a.host, nil, s.frame()-maxClockSkew)
}
