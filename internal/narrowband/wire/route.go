package wire

import "slices"

const (
	// MaxNodes counts the designated node.
	MaxNodes = 31
	// MaxRelays is the most nodes between the ends of a path.
	MaxRelays = 4
	// Designated is the address of the designated node.
	Designated Address = 1
)

// Address is a node's place in the roster, from 1. Zero is none.
type Address uint8

// Set has a bit for each address, the lowest for address 1.
type Set uint32

// Has reports whether the address is in the set.
func (s Set) Has(a Address) bool { return s>>(a-1)&1 != 0 }

// With returns the set with the address added.
func (s Set) With(a Address) Set { return s | 1<<(a-1) }

// Relays are the nodes between two ends, in order, and then zeros.
type Relays [MaxRelays]Address

// List returns the relays without the zeros.
func (r Relays) List() []Address {
	if end := slices.Index(r[:], 0); end >= 0 {
		return r[:end]
	}
	return r[:]
}

// Route is the whole way of a frame, and how far it has got.
type Route struct {
	From, To Address
	Relays   Relays
	Hop      uint8 // 0 when From sends it, 1 when the first relay does
}

// Nodes returns the ends and the relays, in order.
func (r Route) Nodes() []Address {
	return append(append(append(make([]Address, 0, MaxRelays+2), r.From), r.Relays.List()...), r.To)
}

// Sender is the node that transmits this hop.
func (r Route) Sender() Address { return r.Nodes()[r.Hop] }

// Receiver is the node that this hop is for.
func (r Route) Receiver() Address { return r.Nodes()[r.Hop+1] }

// Reverse returns the way back, at its start.
func (r Route) Reverse() Route {
	slices.Reverse(r.Relays[:len(r.Relays.List())])
	return Route{From: r.To, To: r.From, Relays: r.Relays}
}

func (r *Route) code(c *coder) {
	c.address(&r.From)
	c.address(&r.To)
	c.require(r.From != r.To, "the path starts and ends at %d", r.From)
	c.relays(&r.Relays, r.From, r.To)
	field(c, &r.Hop, 3)
	c.require(int(r.Hop) <= len(r.Relays.List()), "hop %d is past the end of the path", r.Hop)
}

// relays refuses a path that visits a node twice, so no frame can loop.
func (c *coder) relays(r *Relays, from, to Address) {
	for i := range r {
		c.optionalAddress(&r[i])
		if a := r[i]; a != 0 {
			c.require(i == 0 || r[i-1] != 0, "relay %d follows an empty place", a)
			c.require(a != from && a != to && !slices.Contains(r[:i], a), "the path visits %d twice", a)
		}
	}
}
