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

// The other events and their parts, which package node describes.
type (
	Presence  = node.Presence
	Position  = node.Position
	Emergency = node.Emergency
	Text      = node.Text
	Result    = node.Result
	Topology  = node.Topology

	Handset = node.Handset
	Link    = node.Link
	Ticket  = node.Ticket
	Place   = wire.Place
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
