package wire

const (
	// BlockSize is the payload of one block.
	BlockSize = 8
	// MaxBlocks holds the longest text.
	MaxBlocks = (textPrefixSize + MaxTextSize + BlockSize - 1) / BlockSize
	// VoiceSize is the 216 bits of vocoder output in a burst.
	VoiceSize = 27
	// IDs is how many message ids there are.
	IDs = 1 << 12
)

// Kind is the first four bits of a 96-bit burst.
type Kind uint8

// The exported kinds are those of a Header.
const (
	kindBeacon Kind = iota + 1
	kindReport
	kindFix
	kindBlock
	kindAck
	Text
	Receipt // the far end of the path has the text
	Verdict // what became of it after that
	VerdictAck
	Emergency
	EmergencyAck
	RouteRequest
	RouteReply
)

// Outcome is how far a text has got.
type Outcome uint8

// A later outcome replaces an earlier one.
const (
	Accepted Outcome = iota + 1 // the designated node has it, to pass on
	Delivered
	Read
	Failed
)

// Header is a packet of the third phase, or the start of one that has blocks.
type Header struct {
	Kind Kind
	Route
	Transfer uint8 // tells a hop's repeat from a new packet
	ID       uint16

	Check     uint16 // CRC of the blocks, or of those of the text that is answered
	Blocks    uint8  // in the whole packet
	Following uint8  // in the next slots
	Outcome   Outcome

	Target Address // of a route request or reply
	Found  bool
	Stable bool
	Way    Relays // from the asker to the target
}

func (h *Header) code(c *coder) {
	field(c, &h.Kind, 4)
	h.Route.code(c)
	field(c, &h.Transfer, 4)
	field(c, &h.ID, 12)
	switch h.Kind {
	case Text, Emergency:
		field(c, &h.Check, 16)
		field(c, &h.Blocks, 5)
		field(c, &h.Following, 5)
		c.require(h.Blocks == 1 || h.Kind == Text && h.Blocks > 1 && h.Blocks <= MaxBlocks, "the packet cannot have %d blocks", h.Blocks)
		c.require(h.Following <= h.Blocks, "%d blocks are more than the packet has", h.Following)
	case Receipt, Verdict, VerdictAck:
		field(c, &h.Check, 16)
		field(c, &h.Outcome, 3)
		c.require(h.Outcome >= Accepted && h.Outcome <= Failed, "outcome %d is reserved", h.Outcome)
	case RouteRequest:
		c.address(&h.Target)
		c.require(h.Target != h.From, "node %d asks the way to itself", h.Target)
	case RouteReply:
		c.address(&h.Target)
		c.require(h.Target != h.To, "node %d is told the way to itself", h.Target)
		c.flag(&h.Found)
		c.flag(&h.Stable)
		c.relays(&h.Way, h.To, h.Target)
	}
	switch h.Kind {
	case Emergency, RouteRequest:
		c.require(h.To == Designated, "the packet is for the designated node, not %d", h.To)
	case EmergencyAck, RouteReply:
		c.require(h.From == Designated, "the packet comes from the designated node, not %d", h.From)
	}
}

// Block is eight bytes of a packet.
type Block struct {
	Sender Address
	Index  uint8
	Data   [BlockSize]byte
}

func (b *Block) code(c *coder) {
	c.kind(kindBlock)
	c.address(&b.Sender)
	field(c, &b.Index, 5)
	c.bytes(b.Data[:])
}

// Ack answers a header and its blocks over one hop.
type Ack struct {
	Sender, To Address
	Transfer   uint8
	Missing    uint32 // a bit for each block, the lowest for the first
}

func (a *Ack) code(c *coder) {
	c.kind(kindAck)
	c.address(&a.Sender)
	c.address(&a.To)
	field(c, &a.Transfer, 4)
	field(c, &a.Missing, MaxBlocks)
}

// Voice is one burst of speech, which the network never interprets.
type Voice struct {
	Route
	Speech [VoiceSize]byte
}

func (v *Voice) code(c *coder) {
	c.bytes(v.Speech[:])
	v.Route.code(c)
}
