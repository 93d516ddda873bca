package mesh

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/internal/mesh/node"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
)

// sendWait is waited only while the system's buffer is full.
const sendWait = 100 * time.Millisecond

// carrier moves datagrams between the gateway and its terminals.
type carrier interface {
	run(context.Context)
	send(to netip.AddrPort, datagram []byte)
	// look returns what the gateway's own node knows, if it has one.
	look() (datalink.Status, []node.Link)
	nodeOf(host netip.Addr) (serial uint32, known bool)
}

type arrival struct {
	from     netip.AddrPort
	datagram []byte
}

func (l *line) arrive(from netip.AddrPort, datagram []byte) {
	select {
	case l.arrivals <- arrival{from, bytes.Clone(datagram)}:
	default:
		l.fault("receive_overflow")
	}
}

// transmit drops what a muted server would say. Whatever matters is repeated.
func (l *line) transmit(to netip.AddrPort, datagram []byte) {
	if l.config.Muted == nil || !l.config.Muted() {
		l.carrier.send(to, datagram)
	}
}

func (l *line) openCarrier(settings config.Mesh) (carrier, error) {
	if settings.Node != nil {
		return l.openNode(*settings.Node)
	}
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(settings.Listen))
	if err != nil {
		return nil, fmt.Errorf("mesh.listen: %w", err)
	}
	// The system grants what it allows, and only one of the two markings may apply.
	_, _ = conn.SetReadBuffer(1<<20), conn.SetWriteBuffer(4<<20)
	_, _ = ipv4.NewConn(conn).SetTOS(node.Expedited), ipv6.NewConn(conn).SetTrafficClass(node.Expedited)
	return plainUDP{l, conn}, nil
}

type plainUDP struct {
	line *line
	conn *net.UDPConn
}

func (u plainUDP) run(ctx context.Context) {
	closed := make(chan struct{})
	defer func() { <-closed }()
	context.AfterFunc(ctx, func() { u.conn.Close(); close(closed) })
	for buffer := make([]byte, talk.MaxDatagram+1); ; {
		switch size, from, err := u.conn.ReadFromUDPAddrPort(buffer); {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			u.line.fault("receive_failed", zap.Error(err))
		default:
			u.line.arrive(netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), buffer[:size])
		}
	}
}

func (u plainUDP) send(to netip.AddrPort, datagram []byte) {
	_ = u.conn.SetWriteDeadline(time.Now().Add(sendWait)) // it fails only once closed, as the write then does
	if _, err := u.conn.WriteToUDPAddrPort(datagram, to); err != nil && !errors.Is(err, net.ErrClosed) {
		u.line.fault("send_failed", zap.Stringer("to", to), zap.Error(err))
	}
}

func (plainUDP) look() (datalink.Status, []node.Link) { return datalink.Status{}, nil }
func (plainUDP) nodeOf(netip.Addr) (uint32, bool)     { return 0, false }

type ownNode struct {
	runner *node.Runner
	socket *node.Socket
}

func (l *line) openNode(settings config.MeshNode) (_ carrier, err error) {
	radio := datalink.DefaultConfig(l.serial)
	radio.Faults, radio.Line = l.faults, uint8(l.id)
	if radio.Keys, err = datalink.DeriveKeys([]byte(settings.Secret)); err != nil {
		return nil, err
	}
	if radio.Frequencies, err = datalink.Frequencies(settings.Frequencies...); err != nil {
		return nil, err
	}
	var peers []phy.Peer
	for _, address := range settings.Peers {
		peers = append(peers, phy.Peer{Address: address})
	}
	own := &ownNode{}
	if own.runner, err = node.Listen(radio, settings.Listen, peers); err != nil {
		return nil, fmt.Errorf("mesh.node: %w", err)
	}
	own.runner.Do(func(_ time.Time, n *node.Node) {
		own.socket = node.NewSocket(n, settings.Address)
		n.Deliver = func(frame []byte) {
			if from, datagram := own.socket.Take(time.Now(), frame); datagram != nil {
				l.arrive(from, datagram)
			}
		}
	})
	return own, nil
}

func (o *ownNode) run(ctx context.Context) { o.runner.Run(ctx) }

func (o *ownNode) send(to netip.AddrPort, datagram []byte) {
	o.runner.Do(func(now time.Time, _ *node.Node) { o.socket.Send(now, to, datagram) })
}

func (o *ownNode) look() (status datalink.Status, links []node.Link) {
	o.runner.Do(func(_ time.Time, n *node.Node) { status, links = n.Status(), n.Links() })
	return status, links
}

func (o *ownNode) nodeOf(host netip.Addr) (serial uint32, known bool) {
	o.runner.Do(func(time.Time, *node.Node) { serial, known = o.socket.NodeOf(host) })
	return serial, known
}
