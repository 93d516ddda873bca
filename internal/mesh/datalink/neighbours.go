package datalink

import (
	"bytes"
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const (
	// A deleted neighbour is ignored until it must have deleted us too, so that both ends number their PDUs afresh.
	holdDown = tOffline + phy.Multiframe

	lossMemory = 64 // blocks
	lossStep   = 0.05
)

// neighbourhood is the nodes that this one hears (6.2.5).
type neighbourhood struct {
	peers        [maxNodes]*peer
	ignoredUntil [maxNodes]time.Duration
	aloneAt      time.Duration // from then on, having no neighbour ends the connection; 0 for a master that never had one
}

// peer is a member that we hear. It is a neighbour, and has a connection, once it reports hearing us.
type peer struct {
	*connection
	id     uint8
	serial uint32

	report      *rrc.SIB2
	reportBytes []byte
	reportFrame int64
	offlineAt   time.Duration

	broadcast          *bearer
	advert             advertAssembly
	loss, reportedLoss float64
}

func (p *peer) isUp() bool { return p != nil && p.connection != nil }

func (p *peer) fixed(id uint8) *rrc.Optional[rrc.Fixed] { return &p.report.Frames.Value[id].Fixed }

// hears relies on SIB2 giving an arrival rate only for its sender and the nodes that it hears.
func (p *peer) hears(id uint8) bool { return p.fixed(id).Value.Rate.Present }

func (s *subnet) hearMember(mib *rrc.MIB, burst *phy.Burst, frame int64) {
	for _, block := range burst.Blocks {
		p := s.peers[mib.Node]
		if p != nil && block.RNTI == mac.SystemRNTI && bytes.Equal(block.Data, p.reportBytes) {
			p.offlineAt = s.now + tOffline // nearly every SIB2 repeats the last
			continue
		}
		switch m := s.readSystem(mib, block).(type) {
		case *rrc.SIB2:
			if p == nil || frame >= p.reportFrame {
				s.hearReport(m, block.Data, frame)
			}
		case *rrc.SIB1:
			if !p.isUp() {
				continue
			} else if advert := p.advert.add(m); advert != nil {
				s.emit(Event{Kind: Advert, Node: p.id, Serial: p.serial, Data: advert})
			}
		}
	}
	if p := s.peers[mib.Node]; p.isUp() && s.ended == "" {
		p.receive(burst)
		s.hearBroadcasts(p, burst)
		s.gauge(p, burst)
	}
}

func (s *subnet) hearReport(report *rrc.SIB2, encoded []byte, frame int64) {
	s.stale = true
	if s.outranked(report) {
		s.adopt(report)
	}
	id := report.Node
	if s.ended != "" || id == s.id || !s.members[id].is(report.Serial) {
		return
	}
	if report.Leaving && !report.LeaveAt.Present {
		s.markLeft(id)
		return
	}
	if s.now < s.ignoredUntil[id] {
		return
	}
	s.learnDepartures(report)
	s.learnChange(report)
	s.learnMerge(report)

	hearsUs := holds(report, s.id, s.config.Serial) && report.Frames.Value[s.id].Fixed.Value.Rate.Present
	if s.peers[id].isUp() && !hearsUs {
		s.dropPeer(s.peers[id])
	}
	p := s.peers[id]
	if p == nil {
		p = &peer{id: id, serial: report.Serial}
		s.peers[id], s.guests[id] = p, nil
	}
	p.report, p.reportBytes, p.reportFrame, p.offlineAt = report, encoded, frame, s.now+tOffline
	if hearsUs && !p.isUp() {
		s.bringUp(p)
	}
}

func (s *subnet) bringUp(p *peer) {
	p.broadcast = s.newBearer(broadcastBearer)
	p.connection = s.connect(s.id, p.id, func(b *bearer, packet []byte) {
		if b.pdcp.Signalling {
			s.hearSignal(packet)
		} else {
			s.emit(Event{Kind: Packet, Node: p.id, Serial: p.serial, Data: packet})
		}
	})
	s.aloneAt = s.now
	s.emit(Event{Kind: NeighbourUp, Node: p.id, Serial: p.serial})
}

// dropPeer is 6.2.5.2. What was queued for the neighbour goes with it.
func (s *subnet) dropPeer(p *peer) {
	s.peers[p.id], s.stale = nil, true
	if p.isUp() {
		s.emit(Event{Kind: NeighbourDown, Node: p.id, Serial: p.serial})
	}
}

func (s *subnet) hearBroadcasts(p *peer, burst *phy.Burst) {
	find := func(lcid uint8) *bearer {
		if lcid == drb7 {
			return p.broadcast
		}
		return nil
	}
	for _, block := range burst.Blocks {
		if block.RNTI == mac.BroadcastRNTI && !block.Damaged {
			s.demultiplex(block.Data, find, p.deliver)
		}
	}
}

// gauge keeps a running share of damaged blocks, and reports it only when it has moved by a step.
func (s *subnet) gauge(p *peer, burst *phy.Burst) {
	for _, block := range burst.Blocks {
		p.loss -= p.loss / lossMemory
		if block.Damaged {
			p.loss += 1.0 / lossMemory
		}
	}
	rounded := math.Round(p.loss/lossStep) * lossStep
	if rounded != p.reportedLoss && (math.Abs(p.loss-p.reportedLoss) >= lossStep || p.loss < lossStep/10) {
		p.reportedLoss = rounded
		s.emit(Event{Kind: Changed})
	}
}

func (s *subnet) tickNeighbours() {
	alone := true
	for _, p := range s.peers {
		switch {
		case p == nil:
		case s.now >= p.offlineAt:
			s.losePeer(p, "neighbour_silent")
		case p.isUp() && !p.tick():
			s.losePeer(p, "radio_link_failed")
		case p.isUp():
			alone = false
		}
	}
	if alone && s.aloneAt != 0 && s.now >= s.aloneAt {
		s.ended = ReasonIsolated
	}
}

func (s *subnet) losePeer(p *peer, reason string) {
	s.fault(reason, zap.Uint8("node", p.id), zap.Uint32("serial", p.serial))
	s.dropPeer(p)
	s.ignoredUntil[p.id] = s.now + holdDown
}
