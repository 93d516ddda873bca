// Package network is the network layer of YJ/T 42.4: DSDV routes, and Ethernet frames carried by
// unicast or by flooding. A Node does no I/O and reads no clock. See docs/mesh-network.md.
package network

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
)

const (
	maxNodes      = 32
	sweepInterval = time.Second
)

// Link is the data link layer. It owns the bytes that it is given, and must not call back into the node.
type Link interface {
	// Advertise broadcasts a route advertisement in SIB1.
	Advertise(advert []byte)
	// Send sends a packet to the neighbour with this node id.
	Send(to uint8, class QoS, packet []byte)
	// Broadcast sends a packet to every neighbour.
	Broadcast(class QoS, packet []byte)
}

// Config describes a node.
type Config struct {
	Serial uint32
	MAC    MAC
	Link   Link
	// Deliver takes a frame for the local ports. The frame is part of the bytes given to Receive.
	// It may call Send.
	Deliver func(frame []byte)
	// Faults is optional, and counts under Line.
	Faults *faults.Reporter
	Line   uint8
}

// Node is one node's network layer. It is not safe for concurrent use.
type Node struct {
	config Config

	joined     bool
	id         uint8
	members    map[uint8]uint32
	neighbours []*neighbour // in order of id

	routes  map[MAC]*route
	self    *route
	sweptAt time.Time

	adverts advertiser
	start   startup

	broadcastSequence uint32
	floods            floodMemory
	unconfirmed       []sentFlood
}

// New returns a node that is in no subnet yet. The time seeds its sequence numbers, so that they
// differ from those that it used before a restart.
func New(now time.Time, config Config) (*Node, error) {
	if !config.MAC.isStation() {
		return nil, fmt.Errorf("%v cannot be a node's MAC address: it is zero or a group address", config.MAC)
	}
	if config.Link == nil || config.Deliver == nil {
		return nil, errors.New("a node needs a link and somewhere to deliver frames")
	}
	if config.Faults == nil {
		config.Faults = faults.New("mesh", nil, nil)
	}
	random := rand.New(rand.NewPCG(uint64(now.UnixNano()), uint64(config.Serial)))
	self := &route{Entry: Entry{MAC: config.MAC, Serial: config.Serial}, local: true}
	return &Node{
		config:            config,
		routes:            map[MAC]*route{config.MAC: self},
		self:              self,
		start:             startup{jump: 2 * uint16(restartGap+random.IntN(1024))},
		broadcastSequence: random.Uint32(),
	}, nil
}

// Tick runs the timers and sends advertisements. Call it at least once in each multiframe.
func (n *Node) Tick(now time.Time) {
	n.expireNeighbours(now)
	if now.Sub(n.sweptAt) >= sweepInterval {
		n.sweptAt = now
		n.sweepRoutes(now)
	}
	if n.joined {
		n.advertise(now)
		n.repeatFloods(now)
	}
}

func (n *Node) fault(reason string, err error) error {
	n.config.Faults.Report(n.config.Line, reason, zap.Uint32("node", n.config.Serial), zap.Error(err))
	return err
}
