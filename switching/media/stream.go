package media

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
	"unsafe"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media/internal/prefetch"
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
	// What a packet touches lies together, and first what it touches of a listener.
	endpoint endpoint
	sender   sender
	tally    tally
	receiver receiver
	tap      tap

	relay   *Relay
	mu      sync.Mutex // never held during I/O
	rtp     *rtpSocket
	sockets []socket
	peer    *Peer
	cipher  *cipher // used under the sender's lock; nil without SRTP
	closed  bool
}

// OpenStream opens the endpoint of an RTP leg. From now on audio for it waits, for up to 2 s, until
// both [Stream.Bind] and [Stream.SetPeer] have been called.
func (r *Relay) OpenStream(leg switching.LegID, options StreamOptions) *Stream {
	s := &Stream{relay: r, tally: r.newTally(options.Line, leg)}
	t := &s.tally
	s.endpoint.leg, s.endpoint.out, s.endpoint.close = leg, &s.sender, s.Close
	s.endpoint.in.init(t, &s.tap, r.recorder)
	s.receiver.init(&s.endpoint.in, options.Asymmetric)
	s.sender.init(t, options.KeyUp)
	r.add(&s.endpoint)
	return s
}

// Bind takes an even port for RTP and returns its address; a later call returns the same. It does
// I/O. The error is [ErrNoPorts] if the range is used up.
func (s *Stream) Bind() (netip.AddrPort, error) {
	if bound, closed := s.currentSocket(); closed {
		return netip.AddrPort{}, net.ErrClosed
	} else if bound != nil {
		return bound.address(), nil
	}
	bound, err := bindPort(s.relay.ports, func(address netip.AddrPort) (*rtpSocket, error) { return s.relay.readers.listen(address, s) })
	if err = s.keep(bound, err); err != nil {
		return netip.AddrPort{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return netip.AddrPort{}, net.ErrClosed
	} else if s.rtp == nil {
		s.rtp = bound
		s.connect()
	}
	return s.rtp.address(), nil
}

// BindControl takes a further port from the range, for floor control. The caller reads and writes
// the socket, and [Stream.Close] closes it. It does I/O.
func (s *Stream) BindControl() (*net.UDPConn, error) {
	bound, err := bindPort(s.relay.ports, listenControl)
	if err = s.keep(bound, err); err != nil {
		return nil, err
	}
	return bound.UDPConn, nil
}

// keep takes the outcome of binding.
func (s *Stream) keep(bound socket, err error) error {
	if err != nil {
		reason := "rtp_bind_failed"
		if errors.Is(err, ErrNoPorts) {
			reason = "rtp_ports_exhausted"
		}
		s.sender.tally.fault(reason, zap.Error(err))
		return err
	}
	s.mu.Lock()
	closed := s.closed
	if !closed {
		s.sockets = append(s.sockets, bound)
	}
	s.mu.Unlock()
	if closed {
		s.relay.ports.release(bound)
		return net.ErrClosed
	}
	return nil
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
	if s.rtp != nil && s.peer != nil {
		s.sender.connect(*s.peer, s.cipher.sealing(s.rtp.transmitter(s.peer.Address)))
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
	if bound, _ := s.currentSocket(); bound != nil {
		bound.catchUp()
	}
	s.receiver.flush()
}

// Close ends the leg's path, drops what is queued for the peer and frees the ports. It does I/O but
// never waits for the core, and may be called more than once.
func (s *Stream) Close() {
	s.relay.remove(&s.endpoint)
	s.sender.close() // first, since a closed socket's descriptor may at once be another's
	s.mu.Lock()
	sockets := s.sockets
	s.rtp, s.sockets, s.closed = nil, nil, true
	s.mu.Unlock()
	for _, bound := range sockets {
		s.relay.ports.release(bound)
	}
}

func (s *Stream) currentSocket() (bound *rtpSocket, closed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.rtp, s.closed
}

func (s *Stream) expectPacket() {
	prefetch.Bytes(unsafe.Pointer(s), unsafe.Offsetof(s.tap)+unsafe.Offsetof(s.tap.frame))
}

// expectAudio is of use if the endpoint is a stream's, and does no harm if not.
func (e *endpoint) expectAudio() {
	prefetch.Bytes(unsafe.Pointer(e), unsafe.Offsetof(Stream{}.receiver))
}
