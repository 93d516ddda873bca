package datalink

import (
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const maxGuests = 8

// guest is a newcomer that is joining through this node (6.2.3.1).
type guest struct {
	*connection
	deadline time.Duration // T_RrcReq, then T_RrcRsp, then the time left to deliver the answer

	preamble  uint8 // 0 once it has been answered
	respondAt int64 // the first frame that is not next to the preamble's

	request   *rrc.Request
	master    uint32 // to whom it went
	confirmed bool
	answered  bool
}

func (s *subnet) hearGuest(burst *phy.Burst, frame int64) {
	number := uint8(frame % phy.Frames)
	if burst.Preamble != 0 && burst.Preamble <= mac.Preambles && mac.AccessFrame(frame, s.id) {
		s.welcome(burst.Preamble, frame)
	} else if g := s.guests[number]; g != nil && g.preamble == 0 {
		g.receive(burst)
	}
}

// welcome lends a frame that is nobody's fixed one. A full subnet has none, so the guest gets the access
// subframes of our own, which is enough to be rejected in.
func (s *subnet) welcome(preamble uint8, frame int64) {
	o := s.survey()
	free := ^(o.fixed | o.lent)
	if o.fixed.size() == maxNodes {
		free = 1 << s.id &^ o.lent
	}
	lent, found := s.pick(free&^(o.claimed|o.held), free&^o.claimed, free)
	if !found || o.lent.size() >= maxGuests || s.merge != nil {
		s.fault("access_busy")
		return
	}
	g := &guest{preamble: preamble, respondAt: frame + 2, deadline: s.now + tMsg2}
	g.connection = s.connect(s.id, lent, func(b *bearer, packet []byte) {
		if b.lcid == srb1 {
			s.hearRequest(g, lent, packet)
		}
	})
	s.guests[lent], s.stale = g, true
}

func (s *subnet) addResponses(burst *phy.Burst, frame int64) {
	blocks, _ := burst.Bandwidth.Capacity()
	for _, g := range &s.guests {
		if g != nil && g.preamble != 0 && frame >= g.respondAt && len(burst.Blocks) < blocks {
			response := mac.Response{Preamble: g.preamble, Power: transmitPower, RNTI: g.other}
			burst.Blocks = append(burst.Blocks, phy.Block{RNTI: mac.AccessRNTI(g.preamble), Data: response.Encode()})
			g.preamble, g.deadline = 0, s.now+tRrcReq
		}
	}
}

func (s *subnet) hearRequest(g *guest, lent uint8, packet []byte) {
	_, message := s.unwrap(packet)
	if request, ok := message.(*rrc.Request); ok && g.request == nil && request.Frame == lent && request.Accessed == s.config.Serial {
		g.request, g.master, g.deadline = request, s.master, s.now+tRrcRsp
		s.signal(s.master, request)
	} else if message != nil {
		s.fault("unexpected_signal")
	}
}

// decide is the master's answer to a request.
func (s *subnet) decide(request *rrc.Request) {
	id := request.Frame
	if old, found := s.idOf(request.Accessing); found && old != id && old != s.id {
		// It has restarted before it was missed, or two nodes have one serial.
		s.fault("serial_rejoined", zap.Uint32("serial", request.Accessing))
		s.unseat(old)
		s.sequence++
	}
	if m := s.members[id]; m.present && m.serial != request.Accessing || request.Accessing == s.config.Serial {
		s.fault("newcomer_rejected", zap.Uint32("serial", request.Accessing), zap.Int("members", s.size()))
		s.signal(request.Accessed, &rrc.Reject{Accessing: request.Accessing, Accessed: request.Accessed})
		return
	}
	s.seat(id, request.Accessing)
	s.sequence++
	if request.MIMO.Value {
		s.mimo |= 1 << id
	}
	if request.Aggregating.Value {
		s.aggregating |= 1 << id
	}
	s.signal(request.Accessed, &rrc.Confirm{Frame: id, Accessing: request.Accessing, Accessed: request.Accessed})
}

// hearDecision is the master's answer arriving at the host.
func (s *subnet) hearDecision(accessing uint32, applies func(*guest)) {
	for _, g := range &s.guests {
		if g != nil && g.request != nil && g.request.Accessing == accessing && !g.answered {
			applies(g)
		}
	}
}

func (s *subnet) reject(g *guest) {
	s.answer(g, &rrc.Reject{Accessing: g.request.Accessing, Accessed: g.request.Accessed}, tRrcReq)
}

// passConfirmation waits for the master's new table, which the guest needs from us as well.
func (s *subnet) passConfirmation(g *guest) {
	if r := g.request; g.confirmed && s.members[r.Frame].is(r.Accessing) {
		s.answer(g, &rrc.Confirm{Frame: r.Frame, Accessing: r.Accessing, Accessed: r.Accessed}, 2*tOffline)
	}
}

func (s *subnet) answer(g *guest, message rrc.Signal, linger time.Duration) {
	s.push(g.bearer(srb1), 0, s.wrap(g.request.Accessing, message))
	g.answered, g.deadline = true, s.now+linger
}

func (s *subnet) tickGuests() {
	for frame, g := range &s.guests {
		switch {
		case g == nil:
		case s.now >= g.deadline || !g.tick():
			if !g.answered {
				s.fault("newcomer_timed_out")
			}
			s.guests[frame], s.stale = nil, true
		case g.request == nil || g.answered:
		case g.master != s.master:
			s.reject(g) // no answer will come, and it may as well ask the new master at once
		default:
			s.passConfirmation(g)
		}
	}
}
