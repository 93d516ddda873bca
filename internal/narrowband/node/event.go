package node

import "github.com/crossline-dispatch/crossline/internal/narrowband/wire"

// Event is one of the types below, or a Topology. Nodes go by their network numbers, and the
// designated node by 0.
type Event any

// Presence tells the designated node that it has gained or lost its path to a handset.
type Presence struct {
	Number    uint32
	Reachable bool
}

// Position is a handset's report, once in a cycle.
type Position struct {
	Number uint32
	wire.Place
}

// Emergency tells the designated node of a press of the button, once.
type Emergency struct {
	Number uint32
	Place  *wire.Place // nil if the handset does not know
}

// EmergencyAcknowledged tells a handset that the designated node has its emergency.
type EmergencyAcknowledged struct{}

// Text is a message that has arrived, once.
type Text struct {
	From, To uint32
	Text     string
	Ticket   Ticket
}

// Result is news of a text that this node sent. Failed is final.
type Result struct {
	Ref     uint64
	Outcome wire.Outcome
	Detail  string // why it failed
}

// Speech is a voice burst for this handset.
type Speech struct {
	From  uint32
	Frame [wire.VoiceSize]byte
}

// Events returns what has happened since it was last called. Call it after every slot.
func (n *Node) Events() []Event {
	events := n.events
	n.events = nil
	return events
}

func (n *Node) emit(event Event) { n.events = append(n.events, event) }
