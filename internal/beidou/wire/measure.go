package wire

import "math"

// Measure is a quantity that may be absent, as its zero value is. JSON gives it as a number or null.
type Measure struct {
	Value float64
	Known bool
}

// Known returns a Measure that is present.
func Known(value float64) Measure { return Measure{value, true} }

type signing uint8

const (
	noSign signing = iota
	signBit
	twosComplement
)

// scale is how a quantity travels: as a count of steps, which is absent above most.
type scale struct {
	width   int
	sign    signing
	perUnit float64
	most    int64
	absent  uint64
}

const allOnes = math.MaxUint64

var (
	longitude = &scale{39, signBit, 1e9, 180e9, allOnes} // 7.1.1 to 7.1.7
	latitude  = &scale{38, signBit, 1e9, 90e9, allOnes}
	height    = &scale{29, signBit, 1e4, 18e7, allOnes}
	speed     = &scale{13, noSign, 10, 5000, allOnes}
	heading   = &scale{12, noSign, 10, 3600, allOnes}
	tilt      = &scale{12, signBit, 10, 1800, allOnes}

	temperature = &scale{8, twosComplement, 1, 126, 127} // table 30
	pressure    = &scale{10, noSign, 1, 1022, allOnes}
	humidity    = &scale{7, noSign, 1, 99, 100}
	windForce   = &scale{5, noSign, 1, 30, allOnes}
	visibility  = &scale{9, noSign, 1, 510, allOnes}
	rainfall    = &scale{8, noSign, 1, 254, allOnes}

	charge = &scale{7, noSign, 1, 100, allOnes} // table 57
)

func (s *scale) least() int64 {
	return [...]int64{noSign: 0, signBit: -s.most, twosComplement: -1 << (s.width - 1)}[s.sign]
}

func (s *scale) decode(raw uint64) Measure {
	steps, top := int64(raw), int64(1)<<(s.width-1)
	direction := 1.0
	switch {
	case steps < top:
	case s.sign == signBit:
		steps, direction = steps-top, -1
	case s.sign == twosComplement:
		steps -= 2 * top
	}
	if steps > s.most {
		return Measure{}
	}
	return Known(direction * float64(steps) / s.perUnit)
}

// encode rounds to the nearest step.
func (s *scale) encode(m Measure) (raw uint64, inRange bool) {
	if !m.Known {
		return s.absent, true
	}
	steps := math.Round(m.Value * s.perUnit)
	if math.IsNaN(steps) || steps < float64(s.least()) || steps > float64(s.most) {
		return 0, false
	}
	if s.sign == signBit && math.Signbit(steps) {
		return 1<<(s.width-1) | uint64(-steps), true
	}
	return uint64(int64(steps)), true
}

func (c *coder) measure(name string, s *scale, v *Measure) {
	switch c.mode {
	case fromBits:
		*v = s.decode(c.raw(name, s.width, 0))
	case toBits:
		raw, inRange := s.encode(*v)
		if !inRange {
			c.fail("%s is %v, outside %v to %v", name, v.Value, float64(s.least())/s.perUnit, float64(s.most)/s.perUnit)
		}
		c.raw(name, s.width, raw)
	default:
		if c.present(name, v.Known) {
			if c.member(name, &v.Value, "a number or null"); c.reading() {
				v.Known = true
			}
		}
	}
}
