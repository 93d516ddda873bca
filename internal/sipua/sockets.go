package sipua

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/quickudp"
)

const (
	maxMessageSize = 16 << 10
	udpBuffer      = 2 << 20
	// A datagram waits only if the kernel's buffer is full; SIP repeats what is then dropped.
	udpWriteLimit = 100 * time.Millisecond
)

// A route is the way to a peer.
type route struct {
	peer Peer
	to   netip.AddrPort
	tcp  bool
	// The connection that a request came in on. It is used for as long as it lives.
	connection *connection
}

func routeTo(peer Peer) route {
	return route{peer: peer, to: peer.Address, tcp: peer.TCP, connection: peer.connection}
}

func (r route) transport() string {
	switch {
	case r.tcp && r.peer.TLS:
		return "TLS"
	case r.tcp:
		return "TCP"
	}
	return "UDP"
}

// An arrival is a message with where it came from. If err is set, the message is what could be read of it.
type arrival struct {
	message    sip.Message
	err        error
	source     netip.AddrPort
	connection *connection // nil for UDP
}

type sockets struct {
	config   Config
	address  netip.AddrPort
	udp      quickudp.Conn
	listener *net.TCPListener
	parser   *sip.Parser
	deliver  func(arrival)

	open      context.Context
	shut      context.CancelFunc
	running   sync.WaitGroup
	localIPs  sync.Map    // by the peer's IP, when listening on every address
	tlsPhones atomic.Bool // so a stranger may start a handshake

	mu       sync.Mutex
	dialled  map[netip.AddrPort]*connection
	accepted map[netip.AddrPort]int // by peer; strangers share the zero address
}

func openSockets(config Config, deliver func(arrival)) (*sockets, error) {
	s := &sockets{
		config: config, deliver: deliver, parser: sip.NewParser(),
		dialled: map[netip.AddrPort]*connection{}, accepted: map[netip.AddrPort]int{},
	}
	s.parser.MaxMessageLength = maxMessageSize
	err := s.bind()
	// A port that the system chose for TCP may be taken for UDP.
	for tries := 0; err != nil && config.Listen.Port() == 0 && tries < 10; tries++ {
		err = s.bind()
	}
	if err != nil {
		return nil, err
	}
	_ = s.udp.SetReadBuffer(udpBuffer) // the system grants what it can
	_ = s.udp.SetWriteBuffer(udpBuffer)
	s.open, s.shut = context.WithCancel(context.Background())
	return s, nil
}

func (s *sockets) bind() (err error) {
	if s.listener, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(s.config.Listen)); err != nil {
		return err
	}
	s.address = netip.AddrPortFrom(s.config.Listen.Addr(), s.listener.Addr().(*net.TCPAddr).AddrPort().Port())
	udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(s.address))
	if err != nil {
		s.listener.Close()
		return err
	}
	s.udp = quickudp.New(udp)
	return nil
}

func (s *sockets) serve() {
	s.running.Go(s.readDatagrams)
	s.running.Go(s.acceptConnections)
}

func (s *sockets) close() {
	s.mu.Lock()
	s.shut()
	s.mu.Unlock()
	s.udp.Close()
	s.listener.Close()
	s.running.Wait()
}

func (s *sockets) readDatagrams() {
	buffer := make([]byte, maxMessageSize+1)
	for {
		n, source, err := s.udp.Receive(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			s.readDatagram(buffer[:n], source)
		}
	}
}

func (s *sockets) readDatagram(data []byte, source netip.AddrPort) {
	defer survive(s.config.Faults, 0)
	// Phones keep a path open with blank lines or zeros.
	if data = bytes.TrimLeft(data, "\r\n \x00"); len(data) == 0 {
		return
	}
	message, err := s.parser.ParseSIP(data)
	s.deliver(arrival{message: message, err: err, source: source})
}

// send never waits for the peer. A large message goes over UDP all the same, in IP fragments,
// since a peer that is configured for UDP may not listen on TCP.
func (s *sockets) send(r route, data []byte) {
	if s.muted() {
		return
	}
	if r.tcp {
		if c := s.connectionFor(r); c != nil {
			c.send(data)
		}
		return
	}
	if s.udp.TrySend(data, r.to) {
		return
	}
	_ = s.udp.SetWriteDeadline(time.Now().Add(udpWriteLimit))
	if _, err := s.udp.WriteToUDPAddrPort(data, r.to); err != nil && !errors.Is(err, net.ErrClosed) {
		s.config.Faults.Report(r.peer.Line, "send_failed", zap.Error(err))
	}
}

func (s *sockets) muted() bool { return s.config.Muted != nil && s.config.Muted() }

// addressSeenBy returns the address at which a peer can reach us.
func (s *sockets) addressSeenBy(peer Peer) netip.AddrPort {
	if !s.address.Addr().IsUnspecified() {
		return s.address
	}
	ip, known := s.localIPs.Load(peer.Address.Addr())
	if !known {
		// Connecting a UDP socket sends nothing; it asks the routing table.
		probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer.Address))
		if err != nil {
			return s.address
		}
		defer probe.Close()
		ip = probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
		s.localIPs.Store(peer.Address.Addr(), ip)
	}
	return netip.AddrPortFrom(ip.(netip.Addr), s.address.Port())
}

func unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func encode(message sip.Message) []byte {
	buffer := bytes.NewBuffer(make([]byte, 0, 512+len(message.Body())))
	message.StringWrite(buffer)
	return buffer.Bytes()
}
