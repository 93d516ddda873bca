package narrowband

import (
	"github.com/crossline-dispatch/crossline/internal/narrowband/node"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// Event is a Modem, Presence, Position, Emergency, Text, Result or Topology.
type Event = node.Event

// Modem says that the modem has started or stopped answering.
type Modem struct {
	Up    bool
	Cause error // why it is down
}

type (
	// Presence says that a handset has come into reach or gone out of it.
	Presence = node.Presence
	// Position is a handset's report, once in a cycle.
	Position = node.Position
	// Emergency is a press of a handset's button, which has been acknowledged.
	Emergency = node.Emergency
	// Text is a message from a handset, which awaits Conclude.
	Text = node.Text
	// Result is news of a text given to Send.
	Result = node.Result
	// Topology is the picture of the network.
	Topology = node.Topology

	// Handset is a node of a Topology.
	Handset = node.Handset
	// Link joins two nodes of a Topology.
	Link = node.Link
	// Ticket names a Text, even after a restart.
	Ticket = node.Ticket
	// Place is in degrees north and east.
	Place = wire.Place
	// Outcome is how far a text has got.
	Outcome = wire.Outcome
)

// How far a text has got. Only a handset is told Accepted.
const (
	Accepted  = wire.Accepted
	Delivered = wire.Delivered
	Read      = wire.Read
	Failed    = wire.Failed
)

// Refusals of Send. Only ErrBusy is worth trying again.
var (
	ErrTooLong = wire.ErrTooLong
	ErrBusy    = node.ErrBusy
)
