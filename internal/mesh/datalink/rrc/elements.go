// Package rrc encodes the radio resource control messages of YJ/T 42.3, 6.3.
package rrc

import (
	"math"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/uper"
)

// Limits of the fields.
const (
	MaxNodes = 32
	MaxCell  = 503
)

// Optional is a field that a message may leave out.
type Optional[T any] struct {
	Value   T
	Present bool
}

// Some returns a field that is present.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// Or returns the value if it is present, and otherwise the fallback.
func (o Optional[T]) Or(fallback T) T {
	if o.Present {
		return o.Value
	}
	return fallback
}

func (o *Optional[T]) code(c *uper.Coder, code func(*uper.Coder, *T)) {
	if o.Present {
		code(c, &o.Value)
	}
}

func (o *Optional[T]) addition(code func(*uper.Coder, *T)) uper.Addition {
	return uper.Addition{Present: &o.Present, Code: func(c *uper.Coder) { code(c, &o.Value) }}
}

func codeNodeID(c *uper.Coder, v *uint8)     { uper.Int(c, "the node id", v, 0, MaxNodes-1) }
func codeCell(c *uper.Coder, v *uint16)      { uper.Int(c, "the cell id", v, 0, MaxCell) }
func codeBandwidth(c *uper.Coder, v *uint8)  { uper.Int(c, "the bandwidth", v, 0, 5) }
func codeByte(c *uper.Coder, v *uint8)       { uper.Int(c, "a byte", v, 0, math.MaxUint8) }
func codeWord(c *uper.Coder, v *uint16)      { uper.Int(c, "a word", v, 0, math.MaxUint16) }
func codeFourBytes(c *uper.Coder, v *uint32) { uper.Int(c, "four bytes", v, 0, math.MaxUint32) }

// codeAddress is a NodeAddressIdentity.
func codeAddress(c *uper.Coder, serial *uint32) {
	extended := c.Bit(false)
	codeFourBytes(c, serial)
	c.Additions(extended)
}

// codeV1 is the shape of every "-v1-IEs": an octet string that has no meaning yet, then additions.
func codeV1(c *uper.Coder, additions ...uper.Addition) {
	extended := false
	for _, a := range additions {
		extended = extended || *a.Present
	}
	c.Bool(&extended)
	if c.Bit(false) {
		c.Octets(new([]byte))
	}
	c.Additions(extended, additions...)
}

// ActiveTime is a moment on the subnet's clock.
type ActiveTime struct {
	Cycle    uint16 // wraps of the system frame number
	Subframe uint16 // ten to a frame, from the start of the cycle
}

func codeActiveTime(c *uper.Coder, t *ActiveTime) {
	codeWord(c, &t.Cycle)
	uper.Int(c, "the subframe number", &t.Subframe, 0, 10239)
}

// Change is a ParameterChangeInfo. A frequency is in units of 100 kHz, and a bandwidth is an index from 0 to 5.
type Change struct {
	At                 Optional[ActiveTime]
	Frequency          Optional[uint16]
	Bandwidth          Optional[uint8]
	Cell               Optional[uint16]
	SecondaryFrequency Optional[uint16]
	SecondaryBandwidth Optional[uint8]
	SecondaryCell      Optional[uint16]
}

func codeChange(c *uper.Coder, p *Change) {
	extended := c.Bit(p.SecondaryFrequency.Present || p.SecondaryBandwidth.Present || p.SecondaryCell.Present)
	c.Bool(&p.At.Present)
	c.Bool(&p.Frequency.Present)
	c.Bool(&p.Bandwidth.Present)
	c.Bool(&p.Cell.Present)
	p.At.code(c, codeActiveTime)
	p.Frequency.code(c, codeWord)
	p.Bandwidth.code(c, codeBandwidth)
	p.Cell.code(c, codeCell)
	c.Additions(extended, p.SecondaryFrequency.addition(codeWord),
		p.SecondaryBandwidth.addition(codeBandwidth), p.SecondaryCell.addition(codeCell))
}

// Carrier is a ScellInfo.
type Carrier struct {
	Cell, Frequency uint16
	Bandwidth       uint8
}

// codeSecondary is a CcInfo.
func codeSecondary(c *uper.Coder, carrier *Optional[Carrier]) {
	extended := c.Bit(false)
	c.Bool(&carrier.Present)
	if carrier.Present {
		extended := c.Bit(false)
		codeCell(c, &carrier.Value.Cell)
		codeWord(c, &carrier.Value.Frequency)
		codeBandwidth(c, &carrier.Value.Bandwidth)
		c.Additions(extended)
	}
	c.Additions(extended)
}

// Frame says who occupies one frame of the multiframe.
type Frame struct {
	Fixed   Optional[Fixed]
	Dynamic Optional[Dynamic]
}

// Fixed describes the node whose id is the frame's number.
type Fixed struct {
	Metric uint8
	Rate   Optional[uint16] // KB/s
	Serial uint32
}

// Dynamic names the node that has taken a frame for a while.
type Dynamic struct {
	Node     uint8
	Conflict bool
}

func codeFrame(c *uper.Coder, f *Frame) {
	extended := c.Bit(false)
	c.Bool(&f.Fixed.Present)
	c.Bool(&f.Dynamic.Present)
	f.Fixed.code(c, codeFixed)
	f.Dynamic.code(c, codeDynamic)
	c.Additions(extended)
}

func codeFixed(c *uper.Coder, f *Fixed) {
	extended := c.Bit(false)
	c.Bool(&f.Rate.Present)
	codeByte(c, &f.Metric)
	if f.Rate.Present {
		extended := c.Bit(false)
		codeWord(c, &f.Rate.Value)
		c.Additions(extended)
	}
	codeFourBytes(c, &f.Serial)
	c.Additions(extended)
}

func codeDynamic(c *uper.Coder, d *Dynamic) {
	extended := c.Bit(false)
	codeNodeID(c, &d.Node)
	c.Bool(&d.Conflict)
	c.Additions(extended)
}
