// Package node joins the mesh's network layer to its data link layer, and gives the result ports: a TAP
// device, or a UDP socket inside the process. See docs/mesh.md.
package node

import (
	"encoding/binary"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/network"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const tickPeriod = 4 * phy.FrameTime

// Node is a whole mesh radio above the physical layer, and a phy.Station. It does no I/O, reads no clock,
// and is not safe for concurrent use.
type Node struct {
	// Deliver, if set, takes the Ethernet frames for the local ports. It may call Send.
	Deliver func(frame []byte)

	link     *datalink.Link
	network  *network.Node
	tickedAt time.Time
	floods   int
}

// New returns a node that has just been switched on.
func New(now time.Time, config datalink.Config) (_ *Node, err error) {
	n := &Node{}
	if n.link, err = datalink.New(now, config); err != nil {
		return nil, err
	}
	n.network, err = network.New(now, network.Config{
		Serial: config.Serial, MAC: MACOf(config.Serial), Link: downward{n}, Faults: config.Faults, Line: config.Line,
		Deliver: func(frame []byte) {
			if n.Deliver != nil {
				n.Deliver(frame)
			}
		},
	})
	return n, err
}

// MACOf returns a node's own address, as in table 1 of YJ/T 42.3.
func MACOf(serial uint32) network.MAC {
	return network.MAC(binary.BigEndian.AppendUint32([]byte{2, 0}, serial))
}

// downward is the data link as the network layer sees it. The link counts its own refusals.
type downward struct{ node *Node }

func (d downward) Advertise(advert []byte) { _ = d.node.link.Advertise(advert) }

func (d downward) Send(to uint8, class network.QoS, packet []byte) {
	_ = d.node.link.Send(to, datalink.QoS(class), packet)
}

func (d downward) Broadcast(class network.QoS, packet []byte) {
	d.node.floods++
	_ = d.node.link.Broadcast(datalink.QoS(class), packet)
}

// Transmit implements phy.Station.
func (n *Node) Transmit(now time.Time) []phy.Burst {
	if now.Sub(n.tickedAt) >= tickPeriod {
		n.tickedAt = now
		n.network.Tick(now)
	}
	defer n.passUp(now)
	return n.link.Transmit(now)
}

// Receive implements phy.Station.
func (n *Node) Receive(now time.Time, burst phy.Burst) {
	n.link.Receive(now, burst)
	n.passUp(now)
}

func (n *Node) passUp(now time.Time) {
	events := n.link.Events()
	changed := false
	for _, e := range events {
		changed = changed || e.Kind != datalink.Packet && e.Kind != datalink.Advert
		if e.Kind == datalink.Left {
			n.network.Leave(now)
		}
	}
	if changed {
		n.followSubnet(now)
	}
	for _, e := range events {
		switch e.Kind {
		case datalink.Packet:
			n.network.Receive(now, e.Node, e.Data)
		case datalink.Advert:
			n.network.ReceiveAdvert(now, e.Node, e.Data)
		}
	}
}

func (n *Node) followSubnet(now time.Time) {
	status := n.link.Status()
	if !status.Joined {
		return
	}
	subnet := network.Subnet{ID: status.ID, Members: map[uint8]uint32{}}
	for _, m := range status.Members {
		subnet.Members[m.ID] = m.Serial
	}
	for _, next := range status.Neighbours {
		subnet.Neighbours = append(subnet.Neighbours, network.Neighbour{ID: next.ID, Serial: next.Serial, Cost: network.Cost(next.Loss)})
	}
	_ = n.network.SetSubnet(now, subnet) // counted there
}

// Send carries an Ethernet frame from a local port, in the class that its own marking asks for.
func (n *Node) Send(now time.Time, frame []byte) error {
	return n.network.Send(now, frame, network.ClassOf(frame))
}

// ChangeParameters asks the master to move the whole subnet, as [datalink.Link.ChangeParameters] does.
func (n *Node) ChangeParameters(change rrc.Change) error { return n.link.ChangeParameters(change) }

// Shutdown says goodbye to the neighbours, which takes two multiframes.
func (n *Node) Shutdown() { n.link.Shutdown() }

// Status is the data link's view of the subnet.
func (n *Node) Status() datalink.Status { return n.link.Status() }

// Route returns the way to an address, if there is one.
func (n *Node) Route(to network.MAC) (network.Route, bool) { return n.network.Route(to) }

// Floods counts the broadcasts that the node has sent or relayed.
func (n *Node) Floods() int { return n.floods }
