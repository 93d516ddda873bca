package media

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/switching"
)

// StreamOptions are the properties of a stream's trunk.
type StreamOptions struct {
	Line switching.LineID // labels faults and counters
	// Asymmetric accepts RTP from any port of the peer's IP address.
	Asymmetric bool
	// KeyUp is the silence that starts each transmission, while the far radio keys up.
	KeyUp time.Duration
}

// Peer is the far end of a stream, as its SDP describes it.
type Peer struct {
	Address     netip.AddrPort
	Codec       Codec
	PayloadType uint8
	// PacketTime is that of the packets that we send: 20 ms if zero, and kept within 10-120 ms.
	PacketTime time.Duration
	// Send and Receive are seen from our side. Both are true unless the call is on hold.
	Send, Receive bool
	// SendKey and ReceiveKey turn on SRTP. They must differ, and a key that has been replaced must not come back.
	SendKey, ReceiveKey Key
}

// Stream is the endpoint of a leg that is reached over RTP.
type Stream struct {
	relay    *Relay
	endpoint endpoint
	receiver receiver
	sender   sender

	mu      sync.Mutex // never held during I/O
	reader  *reader
	sockets []*net.UDPConn
	peer    *Peer
	cipher  *cipher // used under the sender's lock; nil without SRTP
	closed  bool
}

// OpenStream opens the endpoint of an RTP leg. From now on audio for it waits, for up to 2 s, until
// both [Stream.Bind] and [Stream.SetPeer] have been called.
func (r *Relay) OpenStream(leg switching.LegID, options StreamOptions) *Stream {
	t := r.newTally(options.Line, leg)
	s := &Stream{relay: r}
	s.endpoint.leg, s.endpoint.out, s.endpoint.close = leg, &s.sender, s.Close
	s.endpoint.in.init(t, r.recorder)
	s.receiver.init(&s.endpoint.in, options.Asymmetric)
	s.sender.init(t, options.KeyUp)
	r.add(&s.endpoint)
	return s
}

// Bind takes an even port for RTP and returns its address; a later call returns the same. It does
// I/O. The error is [ErrNoPorts] if the range is used up.
func (s *Stream) Bind() (netip.AddrPort, error) {
	if r := s.currentReader(); r != nil {
		return localAddress(r.conn), nil
	}
	conn, err := s.BindControl()
	if err != nil {
		return netip.AddrPort{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.reader == nil {
		s.reader = startReader(conn, s.receiver.receive, func(err error) {
			s.sender.tally.fault("rtp_receive_failed", zap.Error(err))
		})
		s.connect()
	}
	return localAddress(s.reader.conn), nil
}

// BindControl takes a further port from the range, for floor control. The caller reads and writes
// the socket, and [Stream.Close] closes it. It does I/O.
func (s *Stream) BindControl() (*net.UDPConn, error) {
	conn, err := s.relay.ports.bind()
	if err != nil {
		reason := "rtp_bind_failed"
		if errors.Is(err, ErrNoPorts) {
			reason = "rtp_ports_exhausted"
		}
		s.sender.tally.fault(reason, zap.Error(err))
		return nil, err
	}
	s.mu.Lock()
	closed := s.closed
	if !closed {
		s.sockets = append(s.sockets, conn)
	}
	s.mu.Unlock()
	if closed {
		s.relay.ports.release(conn)
		return nil, net.ErrClosed
	}
	return conn, nil
}

// SetPeer sets or changes the far end. Audio that waited for it starts to flow, so call it when the
// peer is ready to listen.
func (s *Stream) SetPeer(peer Peer) {
	peer.Address = unmapped(peer.Address)
	// An address of zeros is the old way to ask for hold (RFC 3264, 8.4).
	if ip := peer.Address.Addr(); !ip.IsValid() || ip.IsUnspecified() || peer.Address.Port() == 0 {
		peer.Send = false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peer, s.cipher = &peer, s.cipher.withKey(peer.SendKey)
	s.receiver.setPeer(peer)
	s.connect()
}

func (s *Stream) connect() {
	if s.reader != nil && s.peer != nil {
		s.sender.connect(*s.peer, s.cipher.sealing(transmitter(s.reader.conn, s.peer.Address)))
	}
}

// Drained returns a channel that is closed once the audio now queued for the peer has been sent or
// given up. Wait for it before telling the peer that the floor is idle or the call is over.
func (s *Stream) Drained() <-chan struct{} { return s.sender.drained() }

// Queued reports whether audio waits for the peer, and who was talking when it began to.
func (s *Stream) Queued() (talker switching.Number, waiting bool) { return s.sender.queued() }

// LastPacket returns when anything last came from the peer, or the zero time. Unlike in
// [Relay.LastHeard], silence, comfort noise and keep-alives count.
func (s *Stream) LastPacket() time.Time { return s.receiver.lastPacket() }

// Settle passes on the audio that has already arrived from the peer. Call it before releasing the
// floor or ending the leg at the peer's word, which may overtake its last packets. It does I/O and
// waits, usually for microseconds and at most for a second.
func (s *Stream) Settle() {
	if r := s.currentReader(); r != nil {
		r.catchUp()
	}
	s.receiver.flush()
}

// Close ends the leg's path, drops what is queued for the peer and frees the ports. It does I/O but
// never waits for the core, and may be called more than once.
func (s *Stream) Close() {
	s.relay.remove(&s.endpoint)
	s.sender.close()
	s.mu.Lock()
	reader, sockets := s.reader, s.sockets
	s.reader, s.sockets, s.closed = nil, nil, true
	s.mu.Unlock()
	for _, conn := range sockets {
		s.relay.ports.release(conn)
	}
	if reader != nil {
		<-reader.done
	}
}

func (s *Stream) currentReader() *reader {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reader
}
