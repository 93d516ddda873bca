package node

import (
	"bytes"
	"encoding/binary"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/network"
)

const (
	ethernetSize, ipSize, udpSize, arpSize = 14, 20, 8, 28

	typeIP, typeARP      = 0x0800, 0x0806
	protocolUDP          = 17
	arpRequest, arpReply = 1, 2

	// Expedited is the IP type of service (DSCP 46) that the mesh carries as QoS 3.
	Expedited = 0xB8

	maxContacts = 4096
	askPeriod   = time.Second
	// A host that has been silent for this long may have been replaced by another of the same IP address.
	contactDoubt = 3 * time.Second
)

var (
	everybody = network.MAC{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}
	arpPrefix = []byte{0, 1, 8, 0, 6, 4, 0} // IPv4 over Ethernet
)

// Socket is a host with one UDP port, behind a node. It speaks just enough ARP and IPv4 for a real host
// behind another node to reach it, and so needs no TAP device and no rights. It sends at QoS 3.
type Socket struct {
	// Node may be changed, to move the host.
	Node *Node

	address  netip.AddrPort
	mac      network.MAC
	contacts map[netip.Addr]contact
}

type contact struct {
	mac              network.MAC
	heardAt, askedAt time.Time
}

// NewSocket returns a host at an IPv4 address. Give it the node's frames with Take.
func NewSocket(n *Node, address netip.AddrPort) *Socket {
	return &Socket{n, address, network.MAC(append([]byte{2, 1}, address.Addr().AsSlice()...)), map[netip.Addr]contact{}}
}

// NodeOf returns the serial of the node that a host is behind.
func (s *Socket) NodeOf(host netip.Addr) (serial uint32, known bool) {
	route, known := s.Node.Route(s.contacts[host].mac)
	return route.Serial, known
}

// Send drops a datagram for a host that ARP has not found yet.
func (s *Socket) Send(now time.Time, to netip.AddrPort, payload []byte) {
	if !to.Addr().Is4() {
		return
	}
	c := s.contacts[to.Addr()]
	if now.Sub(c.heardAt) >= contactDoubt && now.Sub(c.askedAt) >= askPeriod {
		c.askedAt = now
		s.note(now, to.Addr(), c)
		s.sendARP(now, arpRequest, everybody, to.Addr())
	}
	if c.heardAt.IsZero() {
		return
	}
	ip := binary.BigEndian.AppendUint16([]byte{0x45, Expedited}, uint16(ipSize+udpSize+len(payload)))
	ip = slices.Concat(ip, []byte{0, 0, 0x40, 0, 64, protocolUDP, 0, 0}, s.address.Addr().AsSlice(), to.Addr().AsSlice())
	binary.BigEndian.PutUint16(ip[10:], checksum(ip))
	// UDP's checksum is left out, since the line's datagrams carry their own tag.
	for _, field := range []uint16{s.address.Port(), to.Port(), uint16(udpSize + len(payload)), 0} {
		ip = binary.BigEndian.AppendUint16(ip, field)
	}
	s.sendFrame(now, c.mac, typeIP, append(ip, payload...))
}

func checksum(header []byte) uint16 {
	sum := 0
	for pair := range slices.Chunk(header, 2) {
		sum += int(binary.BigEndian.Uint16(pair))
	}
	sum = sum>>16 + sum&0xFFFF
	return ^uint16(sum>>16 + sum)
}

func (s *Socket) sendARP(now time.Time, operation byte, to network.MAC, target netip.Addr) {
	s.sendFrame(now, to, typeARP, slices.Concat(arpPrefix, []byte{operation}, s.mac[:], s.address.Addr().AsSlice(), to[:], target.AsSlice()))
}

func (s *Socket) sendFrame(now time.Time, to network.MAC, kind uint16, body []byte) {
	_ = s.Node.Send(now, slices.Concat(to[:], s.mac[:], binary.BigEndian.AppendUint16(nil, kind), body)) // counted there
}

func (s *Socket) note(now time.Time, host netip.Addr, c contact) {
	if len(s.contacts) >= maxContacts {
		maps.DeleteFunc(s.contacts, func(_ netip.Addr, old contact) bool { return now.Sub(old.heardAt) >= contactDoubt })
	}
	if _, known := s.contacts[host]; known || len(s.contacts) < maxContacts {
		s.contacts[host] = c
	}
}

// Take answers ARP, and returns the datagram in a frame if it is for this socket, or else nil.
func (s *Socket) Take(now time.Time, frame []byte) (from netip.AddrPort, payload []byte) {
	if len(frame) < ethernetSize+arpSize {
		return from, nil
	}
	sender, body, own := network.MAC(frame[6:]), frame[ethernetSize:], s.address.Addr().As4()
	switch kind := binary.BigEndian.Uint16(frame[12:]); {
	case sender[0]&1 != 0:
	case kind == typeARP && bytes.HasPrefix(body, arpPrefix) && [4]byte(body[24:]) == own:
		host := netip.AddrFrom4([4]byte(body[14:]))
		s.note(now, host, contact{mac: sender, heardAt: now})
		if body[7] == arpRequest {
			s.sendARP(now, arpReply, sender, host)
		}
	case kind == typeIP && body[0]>>4 == 4 && body[9] == protocolUDP && [4]byte(body[16:]) == own:
		start, end := 4*int(body[0]&15), int(binary.BigEndian.Uint16(body[2:]))
		fragment := binary.BigEndian.Uint16(body[6:])&0x3FFF != 0
		if fragment || start < ipSize || start+udpSize > end || end > len(body) || binary.BigEndian.Uint16(body[start+2:]) != s.address.Port() {
			break
		}
		host := netip.AddrFrom4([4]byte(body[12:]))
		s.note(now, host, contact{mac: sender, heardAt: now})
		return netip.AddrPortFrom(host, binary.BigEndian.Uint16(body[start:])), body[start+udpSize : end]
	}
	return from, nil
}
