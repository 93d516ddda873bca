// Package node is one node of the narrowband ad hoc network, a handset or the designated node. It
// does no I/O, and its clock is the slot number that it is given. See docs/narrowband-protocol.md.
package node

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// upkeepSlots is how often the timers are looked at.
const upkeepSlots = 8

// Config describes a node.
type Config struct {
	Roster Roster
	Number uint32 // 0 for the designated node
	// Seed must differ at each start, so that message ids do.
	Seed uint64
	// Faults is optional, and counts under Line.
	Faults *faults.Reporter
	Line   uint8
}

type byAddress[T any] = [wire.MaxNodes + 1]T

// Node is not safe for concurrent use.
type Node struct {
	config  Config
	network wire.Network
	self    wire.Address
	random  *rand.Rand
	events  []Event

	now, upkeepAt int64
	cycle         cycle
	planned       map[int64]wire.Frame

	links   byAddress[link]
	paths   byAddress[[]path]
	askAt   byAddress[int64] // when the next route request may go
	reports reporter
	survey  survey

	access   access
	arriving byAddress[arrival]
	outbox   outbox
	inbox    inbox
	alarm    alarm
	alarms   byAddress[heardAlarm]
	voice    talker
}

// New returns a node that starts by listening. Its slots count up from 0.
func New(config Config) (*Node, error) {
	if err := config.Roster.Check(); err != nil {
		return nil, err
	}
	self := config.Roster.address(config.Number)
	if config.Number != 0 && self == wire.Designated {
		return nil, fmt.Errorf("%d is not in the roster", config.Number)
	}
	if config.Faults == nil {
		config.Faults = faults.New("narrowband", nil, nil)
	}
	n := &Node{
		config: config, network: config.Roster.network(), self: self,
		random:  rand.New(rand.NewPCG(config.Seed, uint64(self))),
		cycle:   newCycle(len(config.Roster) + 1),
		planned: map[int64]wire.Frame{},
		survey:  survey{edges: map[pair]edge{}},
		inbox:   inbox{seen: map[Ticket]bool{}},
	}
	n.outbox.lastID, n.alarm.id = uint16(n.random.IntN(wire.IDs)), uint8(n.random.Uint32())
	n.Listen()
	return n, nil
}

// Advance runs the timers up to a slot without using the radio.
func (n *Node) Advance(slot int64) {
	n.now = slot
	if slot < n.upkeepAt {
		return
	}
	n.upkeepAt = slot + upkeepSlots
	for at := range n.planned {
		if at < slot {
			delete(n.planned, at)
		}
	}
	n.repeatEmergency()
	n.serveOutbox()
	if n.self == wire.Designated {
		n.reviewPresence()
	}
}

// Transmit returns the burst for a slot, or nil to listen. The designated node may be asked one
// slot early, before it is told what the previous slot held.
func (n *Node) Transmit(slot int64) []byte {
	n.Advance(slot)
	if frame := n.nextFrame(); frame != nil {
		return n.network.Encode(frame)
	}
	return nil
}

func (n *Node) nextFrame() wire.Frame {
	if !n.keepsTime() {
		return nil
	}
	if frame := n.planned[n.now]; frame != nil {
		delete(n.planned, n.now)
		return frame
	}
	switch turn := n.cycle.turn(n.now); turn.phase {
	case beaconPhase:
		return n.beaconSlot(turn)
	case reportPhase:
		return n.reportSlot(turn)
	default:
		return n.freeSlot(turn.left)
	}
}

// Receive takes what the radio heard in a slot.
func (n *Node) Receive(slot int64, heard wire.Reception) {
	if len(heard.Burst) == 0 {
		if heard.Signal != 0 {
			n.access.keepQuiet(slot + turnaround)
		}
		return
	}
	frame, err := n.network.Decode(heard.Burst)
	if errors.Is(err, wire.ErrCorrupt) {
		n.fault("corrupt_frame", err)
		return
	} else if err != nil {
		n.fault("malformed_frame", err)
		return
	}
	if beacon, ok := frame.(*wire.Beacon); ok {
		n.hearBeacon(slot, beacon, heard.Signal)
	} else if !n.cycle.listening && !n.hearInTurn(slot, frame) {
		n.fault("out_of_turn", fmt.Errorf("a %T in slot %d of the cycle", frame, n.cycle.position(slot)))
	}
}

func (n *Node) hearInTurn(slot int64, frame wire.Frame) bool {
	turn := n.cycle.turn(slot)
	switch frame := frame.(type) {
	case *wire.Report:
		return n.hearReport(slot, turn, frame)
	case *wire.Fix:
		return n.hearFix(slot, turn, frame)
	}
	if turn.phase != freePhase {
		return false
	}
	switch frame := frame.(type) {
	case *wire.Header:
		n.hearHeader(slot, frame)
	case *wire.Block:
		n.hearBlock(slot, frame)
	case *wire.Ack:
		n.hearAck(slot, frame)
	case *wire.Voice:
		n.hearVoice(slot, frame)
	}
	return true
}

// take acts on a whole packet for this node.
func (n *Node) take(h wire.Header, payload []byte) {
	switch h.Kind {
	case wire.Text:
		n.takeText(h, payload)
	case wire.Receipt:
		n.takeOutcome(h)
	case wire.Verdict:
		n.takeOutcome(h)
		n.answer(h, wire.VerdictAck, h.Outcome)
	case wire.VerdictAck:
		n.takeVerdictAck(h)
	case wire.Emergency:
		n.takeEmergency(h.Route, uint8(h.ID), wire.DecodePlace([wire.BlockSize]byte(payload)))
	case wire.EmergencyAck:
		n.takeEmergencyAck(h)
	case wire.RouteRequest:
		n.takeRouteRequest(h)
	case wire.RouteReply:
		n.takeRouteReply(h)
	}
}

// answer goes back by the path that has just worked.
func (n *Node) answer(h wire.Header, kind wire.Kind, outcome wire.Outcome) {
	n.enqueue(wire.Header{Kind: kind, Route: h.Reverse(), ID: h.ID, Check: h.Check, Outcome: outcome}, nil)
}

func (n *Node) fault(reason string, err error) {
	n.config.Faults.Report(n.config.Line, reason, zap.Error(err))
}
