package network

import (
	"errors"
	"fmt"
	"time"
)

// hopLimit lets a unicast pass every other node of a full subnet.
const hopLimit = maxNodes - 2

// ErrNoRoute means that the destination is unknown or out of reach, or that the node is in no subnet.
var ErrNoRoute = errors.New("no route")

// Send carries an Ethernet frame from a local port, and learns its source address. It keeps no
// reference to the frame. Every refusal is also counted.
func (n *Node) Send(now time.Time, frame []byte, class QoS) error {
	p := Packet{Source: n.config.MAC, Frame: frame, QoS: class, HopsLeft: hopLimit}
	if err := p.check(); err != nil {
		return n.fault("malformed_frame", err)
	}
	if !sourceOf(frame).isStation() {
		return n.fault("malformed_frame", fmt.Errorf("the source %v is zero or a group address", sourceOf(frame)))
	}
	if err := n.learnHost(now, sourceOf(frame)); err != nil {
		return err
	}
	switch to := destinationOf(frame); {
	case n.isLocal(to):
		return nil // it is already on the right side of the bridge
	case to.isGroup() && n.joined:
		n.broadcastSequence++
		p.Broadcast, p.Sequence = true, n.broadcastSequence
		n.flood(now, p, nil, class)
		return nil
	}
	return n.forward(p)
}

// Receive takes a data packet from the neighbour with this node id (6.3.1.2, 6.3.2.2.2).
func (n *Node) Receive(now time.Time, from uint8, encoded []byte) {
	p, err := DecodePacket(encoded)
	switch {
	case err != nil:
		_ = n.fault("malformed_packet", err)
	case !n.joined:
		_ = n.fault("not_a_neighbour", fmt.Errorf("a packet from id %d, while in no subnet", from))
	case p.Broadcast:
		n.receiveBroadcast(now, p, from)
	case n.isLocal(destinationOf(p.Frame)):
		n.config.Deliver(p.Frame)
	case p.HopsLeft == 0:
		_ = n.fault("hop_limit", fmt.Errorf("a unicast from %v to %v", p.Source, destinationOf(p.Frame)))
	default:
		p.HopsLeft--
		_ = n.forward(p) // counted there
	}
}

func (n *Node) isLocal(mac MAC) bool {
	r := n.routes[mac]
	return r != nil && r.local
}

func (n *Node) forward(p Packet) error {
	r := n.routes[destinationOf(p.Frame)]
	if r == nil || r.broken() {
		return n.fault("no_route", fmt.Errorf("%w to %v", ErrNoRoute, destinationOf(p.Frame)))
	}
	n.config.Link.Send(n.neighbourBySerial(r.via).ID, p.QoS, p.encode())
	return nil
}
