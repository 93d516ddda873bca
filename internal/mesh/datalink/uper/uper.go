// Package uper is the part of ASN.1's unaligned packed encoding (ITU-T X.691) that the mesh's RRC needs.
// A Coder either reads or writes, so one description of a message serves both directions.
package uper

import (
	"errors"
	"fmt"
	"math/bits"
)

// From this length on X.691 fragments a string, and no transport block is that large.
const maxLength = 1<<14 - 1

var (
	errShort = errors.New("the message ends too soon")
	errLong  = fmt.Errorf("a string is longer than %d bytes", maxLength)
)

// Coder moves values to or from a string of bits. After the first error it does nothing.
type Coder struct {
	data    []byte
	at      int // in bits
	reading bool
	err     error
}

// Encode returns what the description writes, padded to whole bytes.
func Encode(describe func(*Coder)) ([]byte, error) {
	var c Coder
	describe(&c)
	if c.err != nil {
		return nil, c.err
	}
	return c.data, nil
}

// Decode fills the description's values, which must start as zero. Bits left over are padding.
func Decode(data []byte, describe func(*Coder)) error {
	c := Coder{data: data, reading: true}
	describe(&c)
	return c.err
}

// Fail records an error, unless it is nil or there is one already.
func (c *Coder) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// bits writes the value and returns it, or returns what it reads.
func (c *Coder) bits(value uint64, width int) uint64 {
	if c.reading {
		value = 0
		if c.at+width > 8*len(c.data) {
			c.Fail(errShort)
		}
	}
	for width > 0 && c.err == nil {
		room := 8 - c.at%8
		n := min(room, width)
		width -= n
		mask := byte(1<<n - 1)
		if c.reading {
			value = value<<n | uint64(c.data[c.at/8]>>(room-n)&mask)
		} else {
			if room == 8 {
				c.data = append(c.data, 0)
			}
			c.data[c.at/8] |= byte(value>>width) & mask << (room - n)
		}
		c.at += n
	}
	return value
}

// Integer is a type that Int can code.
type Integer interface {
	~int8 | ~uint8 | ~uint16 | ~uint32
}

// Int codes a constrained integer. Enumerations, choice indices and short fixed strings have the same form.
func Int[T Integer](c *Coder, name string, v *T, low, high int64) {
	value := int64(*v)
	if c.reading || value >= low && value <= high {
		value = low + int64(c.bits(uint64(value-low), bits.Len64(uint64(high-low))))
	}
	if value < low || value > high {
		c.Fail(fmt.Errorf("%s is %d, outside %d to %d", name, value, low, high))
	} else if c.reading {
		*v = T(value)
	}
}

// Bool codes one bit: a two-valued enumeration, or the presence of an optional field.
func (c *Coder) Bool(v *bool) {
	var bit uint64
	if *v {
		bit = 1
	}
	*v = c.bits(bit, 1) == 1
}

// Bit writes the bit and returns it, or returns the bit that it reads.
func (c *Coder) Bit(bit bool) bool {
	c.Bool(&bit)
	return bit
}

func (c *Coder) length(n int) int {
	switch {
	case !c.Bit(n > 127):
		return int(c.bits(uint64(n), 7))
	case !c.Bit(n > maxLength):
		return int(c.bits(uint64(n), 14))
	}
	c.Fail(errLong)
	return 0
}

// Octets codes an octet string with no size constraint.
func (c *Coder) Octets(v *[]byte) {
	n := c.length(len(*v))
	if c.reading {
		if c.at+8*n > 8*len(c.data) {
			c.Fail(errShort)
			return
		}
		*v = make([]byte, n)
	}
	for i := range n {
		if b := c.bits(uint64((*v)[i]), 8); c.reading {
			(*v)[i] = byte(b)
		}
	}
}

// Addition is a field after a sequence's extension marker.
type Addition struct {
	Present *bool
	Code    func(*Coder)
}

// Additions ends an extensible sequence, given its first bit. Those beyond the known ones are skipped.
func (c *Coder) Additions(extended bool, known ...Addition) {
	if !extended {
		return
	}
	var count int
	if c.Bit(false) {
		count = c.length(0)
	} else {
		count = 1 + int(c.bits(uint64(len(known)-1), 6))
	}
	unknown := 0
	for i := range count {
		if i < len(known) {
			c.Bool(known[i].Present)
		} else if c.Bit(false) {
			unknown++
		}
	}
	for _, addition := range known {
		if *addition.Present {
			c.open(addition.Code)
		}
	}
	for range unknown {
		c.Octets(new([]byte))
	}
}

func (c *Coder) open(describe func(*Coder)) {
	if c.reading {
		var field []byte
		c.Octets(&field)
		c.Fail(Decode(field, describe))
		return
	}
	field, err := Encode(describe)
	c.Fail(err)
	c.Octets(&field)
}
