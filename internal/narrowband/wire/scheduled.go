package wire

import "math"

// Stability is the text's stable-route flag, with its five values.
type Stability uint8

// How a node reaches the designated node.
const (
	Unreachable Stability = iota + 1
	StableDirect
	UnstableDirect
	StableRelayed
	UnstableRelayed
)

// StabilityOf returns the flag for a path.
func StabilityOf(relays Relays, stable bool) Stability {
	flag := StableDirect
	if relays[0] != 0 {
		flag = StableRelayed
	}
	if !stable {
		flag++
	}
	return flag
}

// Stable reports whether the flag is one of the two stable ones.
func (s Stability) Stable() bool { return s == StableDirect || s == StableRelayed }

func (c *coder) stability(s *Stability, relays Relays) {
	field(c, s, 3)
	c.require(*s == StabilityOf(relays, s.Stable()) || *s == Unreachable && relays[0] == 0, "stability %d does not suit the path", *s)
}

// Beacon is a node's broadcast in the first phase.
type Beacon struct {
	Sender    Address
	Round     uint8
	Timing    Address // the node whose cycle the sender follows
	Relays    Relays  // to the designated node
	Stability Stability
	Signal    int // of the path's weakest link
	Hears     Set
}

func (b *Beacon) code(c *coder) {
	c.kind(kindBeacon)
	c.address(&b.Sender)
	field(c, &b.Round, 1)
	c.address(&b.Timing)
	c.relays(&b.Relays, b.Sender, Designated)
	c.stability(&b.Stability, b.Relays)
	c.require(b.Sender != Designated || b.Relays[0] == 0, "the designated node names the relays %v", b.Relays)
	c.signal(&b.Signal)
	c.set(&b.Hears)
}

// Report is the first burst of a handset's turn in the second phase.
type Report struct {
	Route
	Stability  Stability
	Signal     int // of the path's weakest link
	Neighbours Set
}

func (r *Report) code(c *coder) {
	c.kind(kindReport)
	r.Route.code(c)
	c.require(r.To == Designated, "a report is addressed to %d", r.To)
	c.stability(&r.Stability, r.Relays)
	c.signal(&r.Signal)
	c.set(&r.Neighbours)
}

// Fix is the second burst. It also describes one link, a different one each time.
type Fix struct {
	From      Address
	Place     *Place // nil if unknown
	Emergency uint8  // the number of one that is not yet acknowledged, or 0
	Neighbour Address
	Signal    int
	Stable    bool
}

func (f *Fix) code(c *coder) {
	c.kind(kindFix)
	c.address(&f.From)
	c.place(&f.Place)
	field(c, &f.Emergency, 8)
	c.optionalAddress(&f.Neighbour)
	c.signal(&f.Signal)
	c.flag(&f.Stable)
}

// Place is in degrees north and east. It travels to within 0.6 m.
type Place struct{ Latitude, Longitude float64 }

// Valid reports whether the place is on the globe.
func (p Place) Valid() bool { return math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180 }

func (c *coder) place(v **Place) {
	known, p := *v != nil, Place{-90, -180}
	if known {
		p = **v
	}
	c.flag(&known)
	c.angle(&p.Latitude, 90, 24)
	c.angle(&p.Longitude, 180, 25)
	if known && c.reading {
		*v = &p
	}
}

func (c *coder) angle(degrees *float64, limit float64, width int) {
	step := 2 * limit / float64(uint32(1)<<width-1)
	steps := uint32(math.Round((*degrees + limit) / step))
	field(c, &steps, width)
	*degrees = min(float64(steps)*step-limit, limit)
}

// EncodePlace returns the block that an emergency carries.
func EncodePlace(p *Place) []byte {
	c := coder{burst: make([]byte, BlockSize)}
	c.place(&p)
	return c.burst
}

// DecodePlace reads the block of an emergency.
func DecodePlace(block [BlockSize]byte) (p *Place) {
	(&coder{burst: block[:], reading: true}).place(&p)
	return p
}
