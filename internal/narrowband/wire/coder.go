package wire

import "fmt"

// coder moves fields to or from a burst, most significant bit first, so one list of fields serves both ways.
type coder struct {
	burst   []byte
	at      int // in bits
	reading bool
	size    int   // the highest address
	err     error // the first problem in reading
}

func field[N ~uint8 | ~uint16 | ~uint32](c *coder, v *N, width int) {
	var read N
	for bit := width - 1; bit >= 0; bit-- {
		if shift := 7 - c.at%8; c.reading {
			read |= N(c.burst[c.at/8]>>shift&1) << bit
		} else {
			c.burst[c.at/8] |= byte(*v>>bit&1) << shift
		}
		c.at++
	}
	if c.reading {
		*v = read
	}
}

func (c *coder) require(holds bool, problem string, value any) {
	if !holds && c.err == nil {
		c.err = fmt.Errorf(problem, value)
	}
}

func (c *coder) kind(k Kind) { field(c, &k, 4) }

func (c *coder) flag(v *bool) {
	var bit uint8
	if *v {
		bit = 1
	}
	field(c, &bit, 1)
	*v = bit == 1
}

func (c *coder) bytes(v []byte) {
	for i := range v {
		field(c, &v[i], 8)
	}
}

func (c *coder) optionalAddress(v *Address) {
	field(c, v, 5)
	c.require(int(*v) <= c.size, "address %d is not in the roster", *v)
}

func (c *coder) address(v *Address) {
	c.optionalAddress(v)
	c.require(*v != 0, "address %d is reserved", *v)
}

func (c *coder) set(v *Set) {
	field(c, v, MaxNodes)
	c.require(*v>>c.size == 0, "the neighbours %#x are not all in the roster", *v)
}

// signal takes 2 dB steps up from -126 dBm, which stands for unknown.
func (c *coder) signal(dBm *int) {
	var steps uint8
	if *dBm != 0 {
		steps = uint8(min(max((*dBm+126)/2, 1), 62))
	}
	if field(c, &steps, 6); c.reading && steps > 0 {
		*dBm = 2*min(int(steps), 62) - 126
	}
}
