package datalink

import (
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/pdcp"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// MaxPacket is the longest packet that Send and Broadcast take.
const MaxPacket = pdcp.MaxSDU

const (
	maxArrivals = 4096
	maxEvents   = 2 * maxArrivals // so that packets cannot crowd out notices
)

// Why something was not sent. Each refusal is counted too.
var (
	ErrNotJoined   = errors.New("the node is in no subnet")
	ErrNoNeighbour = errors.New("no neighbour has that node id")
	ErrQueueFull   = errors.New("the queue is full")
)

// QoS is a class of YJ/T 42.4. It picks a unicast's bearer, and a packet's place in that bearer's queue.
type QoS uint8

// The classes. The lower two are acknowledged; the higher two are dropped when they are too late to be of use.
const (
	BestEffort QoS = iota
	Interactive
	Video
	Voice
)

// EventKind says what an Event reports.
type EventKind uint8

// The kinds of Event. All but the first two mean that Status may have changed.
const (
	Packet        EventKind = iota + 1 // Data came from a neighbour, for us or for all
	Advert                             // Data is a neighbour's whole route advertisement
	Joined                             // this node has joined or deployed a subnet
	Left                               // this node has left it, for a Reason
	Rejected                           // the master has refused this node, which goes on searching
	NeighbourUp                        // a node and this one hear each other
	NeighbourDown                      // they no longer do
	Changed                            // the members, the master, a link's loss or the parameters
	ChangeFailed                       // the master has not announced the change that this node asked for
)

// The reasons for Left.
const (
	ReasonShutdown = "shutdown"
	ReasonIsolated = "isolated" // no neighbour is left
	ReasonReleased = "released" // the master has taken back the node's frame
	ReasonMerge    = "merge"
)

// Event is something for the layer above.
type Event struct {
	Kind   EventKind
	Node   uint8 // the neighbour; for Joined and Left, this node
	Serial uint32
	Data   []byte // the reader's to keep
	Reason string
}

// Events returns what has happened since the last call. Call it after Transmit and Receive.
func (l *Link) Events() []Event {
	events := l.events
	l.events = nil
	return events
}

func (l *Link) emit(e Event) {
	switch n := len(l.events); {
	case e.Kind == Changed && n > 0 && l.events[n-1].Kind == Changed:
	case n >= maxEvents || n >= maxArrivals && e.Data != nil:
		l.fault("events_unread")
	default:
		l.events = append(l.events, e)
	}
}

// Send queues a copy of a packet for the neighbour with this node id.
func (l *Link) Send(to uint8, class QoS, packet []byte) error {
	if err := l.admitPacket(class, packet); err != nil {
		return err
	}
	if to >= maxNodes || !l.subnet.peers[to].isUp() {
		l.fault("no_neighbour", zap.Uint8("node", to))
		return ErrNoNeighbour
	}
	return l.subnet.offer(l.subnet.peers[to].bearer(unicastBearers[class]), class, packet)
}

// Broadcast queues a copy of a packet for all neighbours. It is sent once, and not acknowledged.
func (l *Link) Broadcast(class QoS, packet []byte) error {
	if err := l.admitPacket(class, packet); err != nil {
		return err
	}
	return l.subnet.offer(l.subnet.broadcast, class, packet)
}

func (l *Link) admitPacket(class QoS, packet []byte) error {
	if class > Voice || len(packet) == 0 || len(packet) > MaxPacket {
		l.fault("bad_packet")
		return fmt.Errorf("a packet needs 1 to %d bytes and a class from 0 to 3, not %d and %d", MaxPacket, len(packet), class)
	}
	return l.needSubnet()
}

func (l *Link) needSubnet() error {
	if l.subnet == nil || l.subnet.offAt != 0 {
		l.fault("not_joined")
		return ErrNotJoined
	}
	return nil
}

func (s *subnet) offer(b *bearer, class QoS, packet []byte) error {
	if !s.push(b, int(class), packet) {
		return ErrQueueFull
	}
	s.arrived += len(packet)
	return nil
}

// Shutdown tells the neighbours that the node is going (6.2.3.2). Keep the channel running until the event
// Left, two multiframes later. A node that is in no subnet stops at once, with no event.
func (l *Link) Shutdown() {
	l.search = nil
	if s := l.subnet; s != nil && s.offAt == 0 {
		s.offAt, s.stale = l.now+2*phy.Multiframe, true
	}
}
