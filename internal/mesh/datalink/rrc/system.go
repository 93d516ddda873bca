package rrc

import (
	"errors"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/uper"
)

// ErrUnknown marks a well-formed message of a type that a later version defines.
var ErrUnknown = errors.New("the message is of a spare or future type")

// The values of secArith that table 21 defines.
const (
	CipherNone = 0
	CipherZUC  = 3
)

// MIB is the MasterInformationBlock, the only message of the BCH.
type MIB struct {
	Bandwidth    uint8
	FrameNumber  uint16
	Mode         uint8
	Version      uint8
	Node         uint8
	Nodes        uint8
	AntennaPorts uint8 // an index: 1, 2 or 4 ports
	Power        int8  // dBm
	MACI         uint16
	SonID        uint8
	Cipher       Optional[uint8]
}

func (m *MIB) code(c *uper.Coder) {
	extended := c.Bit(m.Cipher.Present)
	codeBandwidth(c, &m.Bandwidth)
	uper.Int(c, "the frame number", &m.FrameNumber, 0, 1023)
	uper.Int(c, "the transmission mode", &m.Mode, 0, 3)
	uper.Int(c, "the version", &m.Version, 0, 7)
	codeNodeID(c, &m.Node)
	uper.Int(c, "the number of nodes", &m.Nodes, 1, MaxNodes)
	uper.Int(c, "the antenna port index", &m.AntennaPorts, 0, 2)
	uper.Int(c, "the power", &m.Power, -40, 50)
	uper.Int(c, "macI", &m.MACI, 0, 1023)
	uper.Int(c, "sonId", &m.SonID, 0, 7)
	if extended {
		codeV1(c, m.Cipher.addition(func(c *uper.Coder, v *uint8) { uper.Int(c, "the cipher", v, 0, 3) }))
	}
}

// EncodeBCH returns a SON-BCCH-BCH-Message.
func EncodeBCH(m *MIB) ([]byte, error) { return uper.Encode(m.code) }

// DecodeBCH reads a SON-BCCH-BCH-Message.
func DecodeBCH(data []byte) (*MIB, error) {
	m := new(MIB)
	if err := uper.Decode(data, m.code); err != nil {
		return nil, err
	}
	return m, nil
}

// SystemInformation is a *SIB1 or a *SIB2.
type SystemInformation interface {
	code(*uper.Coder)
	bcchIndex() uint8
}

// EncodeBCCH returns a SON-BCCH-TCH-Message.
func EncodeBCCH(m SystemInformation) ([]byte, error) {
	return uper.Encode(func(c *uper.Coder) {
		codeType(c, m.bcchIndex())
		m.code(c)
	})
}

// DecodeBCCH reads a SON-BCCH-TCH-Message.
func DecodeBCCH(data []byte) (SystemInformation, error) {
	var m SystemInformation
	err := uper.Decode(data, func(c *uper.Coder) {
		switch codeType(c, 0) {
		case 0:
			m = new(SIB1)
		case 1:
			m = new(SIB2)
		default:
			c.Fail(ErrUnknown)
			return
		}
		m.code(c)
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// codeType is the two choices that start a message on the TCH.
func codeType(c *uper.Coder, index uint8) uint8 {
	codeCritical(c)
	uper.Int(c, "the message type", &index, 0, 7)
	return index
}

// codeCritical is a choice between what this version defines and what it cannot read.
func codeCritical(c *uper.Coder) {
	if c.Bit(false) {
		c.Fail(ErrUnknown)
	}
}

// SIB1 is one segment of a route advertisement.
type SIB1 struct {
	Sequence uint8
	Last     bool
	Segment  uint8
	Routes   []byte // ends with the sender's node id
}

func (*SIB1) bcchIndex() uint8 { return 0 }

func (s *SIB1) code(c *uper.Coder) {
	c.Bit(false) // an empty extension
	codeByte(c, &s.Sequence)
	c.Bool(&s.Last)
	uper.Int(c, "the segment number", &s.Segment, 0, 63)
	c.Octets(&s.Routes)
}

// SIB2 is a node's view of its subnet.
type SIB2 struct {
	Cycle           uint16
	Node            uint8
	Sequence        uint8
	Leaving         bool
	Cell, Frequency uint16
	LeaveAt         Optional[ActiveTime] // with it, the cell and frequency are those of the subnet to merge into
	Serial, Master  uint32
	Frames          Optional[[MaxNodes]Frame]
	Aggregating     Optional[uint32] // a bit for each node that supports a secondary carrier
	MIMO            Optional[uint32]
	Change          Optional[Change]
	Secondary       Optional[Carrier]
}

func (*SIB2) bcchIndex() uint8 { return 1 }

func (s *SIB2) code(c *uper.Coder) {
	c.Bool(&s.Frames.Present)
	hasV1 := c.Bit(s.Aggregating.Present || s.MIMO.Present || s.Change.Present || s.Secondary.Present)
	codeWord(c, &s.Cycle)
	codeNodeID(c, &s.Node)
	codeByte(c, &s.Sequence)
	c.Bool(&s.Leaving)

	extended := c.Bit(false)
	c.Bool(&s.LeaveAt.Present)
	codeCell(c, &s.Cell)
	codeWord(c, &s.Frequency)
	s.LeaveAt.code(c, codeActiveTime)
	c.Additions(extended)

	codeAddress(c, &s.Serial)
	codeAddress(c, &s.Master)
	if s.Frames.Present {
		for i := range s.Frames.Value {
			codeFrame(c, &s.Frames.Value[i])
		}
	}
	if hasV1 {
		hasCarriers := s.Secondary.Present
		codeV1(c, s.Aggregating.addition(codeFourBytes), s.MIMO.addition(codeFourBytes), s.Change.addition(codeChange),
			uper.Addition{Present: &hasCarriers, Code: func(c *uper.Coder) { codeSecondary(c, &s.Secondary) }})
	}
}
