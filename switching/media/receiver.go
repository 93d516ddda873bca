package media

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/udpsource"
)

const (
	// More than Ethernet carries, so a datagram that fills the buffer was cut short.
	maxDatagram  = 1501
	earlyPackets = 10 // kept until the peer's address is known

	payloadPCMU = 0
	payloadPCMA = 8
)

// receiver admits the datagrams of a stream's peer. The source's lock guards it.
type receiver struct {
	source     *source
	asymmetric bool

	peer     Peer
	hasPeer  bool
	keys     keyring
	lastAt   time.Time // of the peer's last datagram
	early    []earlyDatagram
	backlog  alarm // takes the early datagrams off SetPeer's caller
	sequence sequencer
}

type earlyDatagram struct {
	data []byte
	from netip.AddrPort
	at   time.Time
}

func (r *receiver) init(s *source, asymmetric bool) {
	r.source, r.asymmetric = s, asymmetric
	r.backlog = alarm{lock: &s.mu, ring: r.admitEarly}
	r.sequence.init(s)
}

func (r *receiver) setPeer(peer Peer) {
	r.source.mu.Lock()
	defer r.source.mu.Unlock()
	r.peer, r.hasPeer = peer, true
	r.keys.set(peer.ReceiveKey)
	if len(r.early) > 0 {
		r.backlog.by(time.Now())
	}
}

func (r *receiver) receive(datagram []byte, from netip.AddrPort, now time.Time) {
	r.source.mu.Lock()
	defer r.source.mu.Unlock()
	if first := r.source.first; first != nil {
		first.expectAudio()
	}
	if !r.hasPeer {
		r.keepEarly(datagram, from, now)
		return
	}
	if r.early != nil {
		r.admitEarly(now)
	}
	r.admit(datagram, from, now)
}

func (r *receiver) failed(err error) { r.source.tally.fault("rtp_receive_failed", zap.Error(err)) }

func (r *receiver) flush() {
	r.source.mu.Lock()
	defer r.source.mu.Unlock()
	if now := time.Now(); r.hasPeer {
		r.admitEarly(now)
		r.sequence.flush(now)
	}
}

func (r *receiver) lastPacket() time.Time {
	r.source.mu.Lock()
	defer r.source.mu.Unlock()
	return r.lastAt
}

func (r *receiver) keepEarly(datagram []byte, from netip.AddrPort, now time.Time) {
	var spare []byte
	if len(r.early) == earlyPackets {
		spare = r.early[0].data[:0]
		r.early = slices.Delete(r.early, 0, 1)
		r.source.tally.unrouted.Inc()
	}
	r.early = append(r.early, earlyDatagram{append(spare, datagram...), from, now})
}

func (r *receiver) admitEarly(now time.Time) {
	for _, d := range r.early {
		if now.Sub(d.at) < burstGap {
			r.admit(d.data, d.from, now)
		} else {
			r.source.tally.unrouted.Inc()
		}
	}
	r.early = nil
}

func (r *receiver) admit(datagram []byte, from netip.AddrPort, now time.Time) {
	tally, want := r.source.tally, r.peer.Address
	switch {
	case r.source.closed:
		return
	case !r.peer.Receive:
		tally.unrouted.Inc()
		return
	case !udpsource.Matches(want, from, r.asymmetric):
		tally.fault("rtp_wrong_source", zap.Stringer("from", from), zap.Stringer("peer", want))
		return
	}
	ignored := len(datagram) == 0 || isRTCP(datagram) // the first is a keep-alive (RFC 6263)
	if r.keys.current != nil {
		if ignored { // and no sign of life, since anybody could have sent it
			return
		}
		var err error
		if datagram, err = r.keys.open(datagram); err != nil {
			tally.fault("srtp_refused", zap.Error(err))
			return
		}
	}
	r.lastAt = now
	if ignored {
		return
	}
	room := takeScratch()
	defer room.giveBack()
	parsed := &room.parsed
	if err := parse(parsed, datagram); err != nil {
		tally.fault("rtp_malformed", zap.Error(err))
		return
	}
	p := packet{
		ssrc: parsed.SSRC, sequence: parsed.SequenceNumber, timestamp: parsed.Timestamp,
		marker: parsed.Marker, audio: parsed.Payload,
	}
	switch parsed.PayloadType {
	case r.peer.PayloadType:
		p.codec = r.peer.Codec
	case payloadPCMA: // a peer may switch between the codecs that it was offered
		p.codec = ALaw
	case payloadPCMU:
		p.codec = MuLaw
	default:
		p.audio = nil // DTMF and comfort noise still use up a sequence number
	}
	r.sequence.add(p, now)
}

func parse(parsed *rtp.Packet, datagram []byte) error {
	if len(datagram) >= maxDatagram {
		return errors.New("longer than 1500 bytes")
	}
	if version := datagram[0] >> 6; version != 2 {
		return fmt.Errorf("version %d", version)
	}
	return parsed.Unmarshal(datagram)
}

// isRTCP follows RFC 5761, section 4.
func isRTCP(datagram []byte) bool {
	return len(datagram) >= 2 && datagram[0]>>6 == 2 && datagram[1] >= 192 && datagram[1] <= 223
}
