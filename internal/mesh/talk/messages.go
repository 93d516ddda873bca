// Package talk is the protocol between a mesh line's gateway and its field terminals. Nothing here does
// I/O or reads a clock. docs/mesh-terminal.md is the specification.
package talk

import (
	"math"
	"time"
)

// The timers that both ends share.
const (
	// Repeat is the wait for an Ack.
	Repeat = time.Second
	// Absence is the silence after which the other end counts as gone.
	Absence = 10 * time.Second
)

// Message is what one sealed datagram holds.
type Message interface {
	// layout returns the message's kind, and its fields in the order of the wire.
	layout() (kind uint8, fields []any)
}

// Position is in units of 10⁻⁷ degrees, north and east.
type Position struct {
	Known               bool
	Latitude, Longitude int32
}

// At returns a position from degrees, which is unknown if it is not on the globe.
func At(latitude, longitude float64) Position {
	if math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180 {
		return Position{true, int32(math.Round(latitude * 1e7)), int32(math.Round(longitude * 1e7))}
	}
	return Position{}
}

// Action is what a terminal wants of an individual call.
type Action uint8

// The actions.
const (
	Dial Action = iota + 1
	Alert
	Connect
	End
)

// UnknownBattery stands for a charge that is not known.
const UnknownBattery = 255

// Status is all that a terminal is and wants. It is repeated for ever, so that a gateway which has lost
// one, or has just taken over, needs nothing else.
type Status struct {
	Revision uint32
	Group    uint32

	Call          uint32
	Action        Action
	To            uint32
	EmergencyCall bool

	Press          uint32 // names one press of the key; zero while it is up
	PressIn        uint32 // an individual call, or zero for the group
	EmergencyPress bool

	Battery  uint8
	Position Position
}

func (m *Status) layout() (uint8, []any) {
	return 1, []any{&m.Revision, &m.Group, &m.Call, &m.Action, &m.To, &m.EmergencyCall, &m.Press, &m.PressIn, &m.EmergencyPress, &m.Battery, &m.Position}
}

// Stage is how far an individual call has got.
type Stage uint8

// The stages.
const (
	Dialling Stage = iota + 1
	Ringing
	Incoming
	Active
	Ended
)

// Floor is how a terminal stands with the floor.
type Floor uint8

// The states of the floor.
const (
	Idle Floor = iota
	Taken
	Granted
	Denied
	Revoked
)

// View is all that the gateway has to say of a terminal's calls.
type View struct {
	Revision uint32 // of the Status that it answers
	Group    uint32 // zero if the terminal's group is not on this line

	Call      uint32
	Stage     Stage
	Peer      uint32
	Duplex    bool
	Emergency bool
	Cause     string // why the call ended

	Press   uint32
	Floor   Floor
	Talker  uint32
	Refusal string // why the floor was denied or revoked
}

func (m *View) layout() (uint8, []any) {
	return 2, []any{&m.Revision, &m.Group, &m.Call, &m.Stage, &m.Peer, &m.Duplex, &m.Emergency, &m.Cause, &m.Press, &m.Floor, &m.Talker, &m.Refusal}
}

// Speech is up to one multiframe of sound. From a terminal its Burst is the press, and it names nobody.
type Speech struct {
	Burst         uint32
	Sequence      uint16
	Talker, Group uint32
	Audio         []byte
}

func (m *Speech) layout() (uint8, []any) {
	return 3, []any{&m.Burst, &m.Sequence, &m.Talker, &m.Group, &m.Audio}
}

// Text is a text, or on the wire one part of it.
type Text struct {
	ID          uint64
	From, To    uint32
	Sent        int64 // in Unix milliseconds, from the gateway
	Part, Parts uint8
	Body        string
}

func (m *Text) layout() (uint8, []any) {
	return 4, []any{&m.ID, &m.From, &m.To, &m.Sent, &m.Part, &m.Parts, &m.Body}
}

// Alarm is the emergency button.
type Alarm struct {
	ID       uint64
	Position Position
	Text     string
}

func (m *Alarm) layout() (uint8, []any) { return 5, []any{&m.ID, &m.Position, &m.Text} }

// Outcome is how far a text or an alarm has got.
type Outcome uint8

// The outcomes.
const (
	Queued Outcome = iota // at its sender
	Routed                // the gateway has passed it on, but could not store it in time
	Stored
	Delivered
	Read
	Failed
)

// Ack answers a Text or an Alarm.
type Ack struct {
	ID        uint64
	Outcome   Outcome
	Reference uint64 // the gateway's id for a terminal's text
	Cause     string
}

func (m *Ack) layout() (uint8, []any) { return 6, []any{&m.ID, &m.Outcome, &m.Reference, &m.Cause} }

// Receipt is later news of a text, by the gateway's id for it. Its receiver sends it back as Noted.
type Receipt struct {
	Reference uint64
	Outcome   Outcome
	Noted     bool
}

func (m *Receipt) layout() (uint8, []any) { return 7, []any{&m.Reference, &m.Outcome, &m.Noted} }

// MaxLinks is the most that a Survey lists.
const MaxLinks = 100

// Link is a radio link between two nodes' serials.
type Link struct {
	A, B    uint32
	Quality uint8 // per cent, or zero if it is not known
}

// Survey is what a terminal's own node knows of the mesh.
type Survey struct {
	Node, Master uint32
	Links        []Link
}

func (m *Survey) layout() (uint8, []any) { return 8, []any{&m.Node, &m.Master, &m.Links} }
