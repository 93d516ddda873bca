package datalink

import (
	"errors"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const transmitPower = 23 // dBm

func (l *Link) cipher() uint8 {
	if l.config.Keys.ZUC {
		return rrc.CipherZUC
	}
	return rrc.CipherNone
}

// encoded passes on one of our own messages, whose fields have all been checked on their way in.
func (l *Link) encoded(message []byte, err error) []byte {
	if err != nil {
		l.fault("encoding_failed", zap.Error(err))
	}
	return message
}

func (l *Link) undecoded(err error) {
	if errors.Is(err, rrc.ErrUnknown) {
		l.fault("unknown_rrc")
	} else {
		l.fault("malformed_rrc", zap.Error(err))
	}
}

func (s *subnet) encodeMIB(burst *phy.Burst) []byte {
	return s.encoded(rrc.EncodeBCH(&rrc.MIB{
		Bandwidth: uint8(burst.Bandwidth), FrameNumber: uint16(burst.Frame % cycleFrames), Node: s.id, Nodes: uint8(s.size()),
		Power: transmitPower, MACI: s.networkCode, SonID: s.config.SonID, Cipher: rrc.Some(s.cipher()),
	}))
}

// readMIB returns nil unless the burst is from our own network (6.2.1.3, 6.2.2.1).
func (l *Link) readMIB(burst *phy.Burst) *rrc.MIB {
	switch mib, err := rrc.DecodeBCH(burst.BCH); {
	case err != nil:
		l.undecoded(err)
	case mib.MACI != l.networkCode:
		l.fault("wrong_key")
	case mib.SonID != l.config.SonID:
		l.fault("other_network", zap.Uint8("son_id", mib.SonID))
	case mib.Cipher.Or(rrc.CipherNone) != l.cipher():
		l.fault("wrong_cipher")
	case uint32(mib.FrameNumber) != burst.Frame%cycleFrames || mib.Bandwidth != uint8(burst.Bandwidth) || burst.Cell > rrc.MaxCell:
		l.fault("inconsistent_rrc", zap.String("message", "MIB"))
	default:
		return mib
	}
	return nil
}

// readSystem returns nil unless the block is system information that agrees with itself and with the MIB.
func (l *Link) readSystem(mib *rrc.MIB, block phy.Block) rrc.SystemInformation {
	if block.RNTI != mac.SystemRNTI || block.Damaged {
		return nil
	}
	message, err := rrc.DecodeBCCH(block.Data)
	sound := true
	switch m := message.(type) {
	case *rrc.SIB1:
		sound = len(m.Routes) > 1 && m.Routes[len(m.Routes)-1] == mib.Node
	case *rrc.SIB2:
		sound = m.Node == mib.Node && listsMaster(m) && holds(m, m.Node, m.Serial)
	default:
		l.undecoded(err)
	}
	if !sound {
		l.fault("inconsistent_rrc", zap.String("message", "SIB"))
		return nil
	}
	return message
}

func (l *Link) findSIB2(mib *rrc.MIB, burst *phy.Burst) *rrc.SIB2 {
	for _, block := range burst.Blocks {
		if report, ok := l.readSystem(mib, block).(*rrc.SIB2); ok {
			return report
		}
	}
	return nil
}

func holds(report *rrc.SIB2, id uint8, serial uint32) bool {
	fixed := &report.Frames.Value[id].Fixed
	return fixed.Present && fixed.Value.Serial == serial
}

func listsMaster(report *rrc.SIB2) bool {
	for id := range uint8(maxNodes) {
		if holds(report, id, report.Master) {
			return true
		}
	}
	return false
}

// report is the node's SIB2, without the time.
func (s *subnet) report() rrc.SIB2 {
	r := rrc.SIB2{
		Node: s.id, Sequence: s.sequence, Leaving: s.offAt != 0, Cell: s.parameters.Cell, Frequency: s.parameters.Frequency,
		Serial: s.config.Serial, Master: s.master, Aggregating: rrc.Some(s.aggregating), MIMO: rrc.Some(s.mimo),
		Change: s.pending, Secondary: s.parameters.Secondary,
	}
	if s.merge != nil && s.offAt == 0 {
		r.Leaving, r.Cell, r.Frequency, r.LeaveAt = true, s.merge.cell, s.merge.frequency, rrc.Some(activeTime(s.merge.at))
	}
	r.Frames.Present = true
	for id := range uint8(maxNodes) {
		frame := &r.Frames.Value[id]
		if m := s.members[id]; m.present {
			frame.Fixed = rrc.Some(rrc.Fixed{Metric: m.metric, Serial: m.serial})
		}
		if p := s.peers[id]; p != nil {
			frame.Fixed.Value.Rate = rrc.Some(p.fixed(id).Value.Rate.Value)
		}
		frame.Dynamic = s.claimOn(id)
	}
	r.Frames.Value[s.id].Fixed.Value.Rate = rrc.Some(s.rate)
	return r
}

// addSIB2 sends it in the fixed frame and after any change (6.2.1.2). It also goes in some dynamic frame
// about once a multiframe, so that a node whose fixed frame another subnet is drowning can still be heard.
func (s *subnet) addSIB2(burst *phy.Burst, frame int64) {
	fixed := frame%phy.Frames == int64(s.id)
	if !fixed && !s.unsent && s.now < s.beaconAt {
		return
	}
	if !fixed {
		s.beaconAt = s.within(phy.Multiframe/2, 3*phy.Multiframe/2)
	}
	report := s.announced
	report.Cycle, s.unsent = activeTime(frame).Cycle, false
	burst.Blocks = append(burst.Blocks, phy.Block{RNTI: mac.SystemRNTI, Data: s.encoded(rrc.EncodeBCCH(&report))})
}
