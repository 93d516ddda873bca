package media

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	longestWait    = 2 * time.Second // for a listener that is not yet connected
	longestBacklog = 10_000 * millisecond
	longestBridge  = 1000 * millisecond // for which a radio stays keyed while a new talker is awaited

	// Up to this much audio goes out ahead of the clock; more is paced.
	lead = 100 * time.Millisecond
	// After a stall, this much is made up for at once instead of becoming a lasting delay.
	catchUp = 200 * time.Millisecond
	// Pacing runs fast by one part in this many, so that a talker's fast clock builds no backlog.
	driftAllowance = 1000
	// While audio is queued, a pause in an individual call is cut short once it has lasted this long.
	shortestPause = 200 * millisecond
	pauseLevel    = -45 // dBFS
)

var denyTone = sound.Tone(1400, -15, 200*time.Millisecond)

// sender makes one continuous RTP stream of all that a leg is to hear.
type sender struct {
	tally *tally
	keyUp int // samples

	mu       sync.Mutex
	peer     Peer
	transmit func([]byte) error // nil until connected
	closed   bool
	clock    alarm

	backlog  backlog
	talker   switching.Number // of the audio with which the backlog began
	giveUpAt time.Time        // of audio that waits for the connection
	skipping bool             // the rest of a burst that waited too long
	overflow bool             // reported for this burst
	keying   int              // samples of key-up silence to go
	bridge   int              // samples of silence to go after that, unless audio comes first
	quiet    int              // samples of the pause that ends the backlog
	tone     []int16          // what is left of the deny tone
	echo     *echoWatch

	inBurst   bool
	paced     bool
	due       time.Time // when the peer will have played what it has
	ssrc      uint32
	sequence  uint16
	timestamp uint32
	samples   int // in a packet
}

func (s *sender) init(t *tally, keyUp time.Duration) {
	s.tally, s.keyUp = t, sound.Samples(keyUp)
	s.clock = alarm{lock: &s.mu, ring: s.pump}
	s.ssrc, s.sequence, s.timestamp = rand.Uint32(), uint16(rand.Uint32()), rand.Uint32()
}

func (s *sender) connect(peer Peer, transmit func([]byte) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	packetTime := min(max(cmp.Or(peer.PacketTime, 20*time.Millisecond), 10*time.Millisecond), 120*time.Millisecond)
	s.peer, s.transmit, s.samples = peer, transmit, sound.Samples(packetTime)
	if !peer.Send {
		s.discard()
	}
	if s.backlog.len() > 0 {
		s.clock.by(time.Now())
	}
}

func (s *sender) write(path *switching.Path, pcm []int16, now time.Time, inline bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	connected := s.transmit != nil
	if s.closed || connected && !s.peer.Send || !connected && s.skipping {
		return
	}
	if s.shortensPause(path, pcm) {
		return
	}
	if inline && connected && s.mayPass(len(pcm), now) {
		s.sendPacket(pcm, now)
		return
	}
	if room := s.backlog.room(s.samples); len(pcm) > room {
		pcm = pcm[:room]
		if !s.overflow {
			s.overflow = true
			s.tally.fault("backlog_full")
		}
	}
	if s.backlog.len() == 0 {
		s.talker = path.Talker
	}
	s.enqueue(pcm, now)
	switch {
	case !connected:
		s.clock.by(s.giveUpAt)
	case inline:
		s.pump(now)
	default:
		s.clock.by(now)
	}
}

// mayPass reports whether audio is one whole packet that would leave the backlog as soon as it entered.
func (s *sender) mayPass(samples int, now time.Time) bool {
	return samples == s.samples && s.backlog.open && s.backlog.len() == 0 && s.keying <= 0 && s.bridge == 0 && s.due.Sub(now) <= lead
}

// shortensPause reports whether to drop silence to win back a delay. A full-duplex call is one endless
// burst, so the backlog of a single stall would otherwise last as long as the call.
func (s *sender) shortensPause(path *switching.Path, pcm []int16) bool {
	if !s.paced || path.Group != 0 || s.keyUp > 0 || sound.Level(pcm) >= pauseLevel {
		s.quiet = 0
		return false
	}
	if s.quiet < shortestPause {
		s.quiet += len(pcm)
		return false
	}
	return s.backlog.len() >= len(pcm)+s.samples
}

func (s *sender) enqueue(pcm []int16, now time.Time) {
	if s.backlog.len() == 0 && !s.backlog.open && s.bridge == 0 {
		s.keying, s.giveUpAt = s.keyUp, now.Add(longestWait)
	}
	s.backlog.push(pcm)
}

func (s *sender) endBurst(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.skipping, s.overflow = false, false
	s.finish(now)
}

// finish ends the burst, made long enough to carry the rest of the deny tone.
func (s *sender) finish(now time.Time) {
	for s.backlog.len() < len(s.tone) {
		s.enqueue(silence[:min(len(silence), len(s.tone)-s.backlog.len())], now)
	}
	s.backlog.endBurst()
	if s.backlog.len() == 0 {
		s.inBurst = false
	} else {
		s.clock.by(now)
	}
}

// interrupt bridges the gap until the new talker's audio with silence, where that keeps a radio keyed
// or carries the deny tone of the talker who was cut off.
func (s *sender) interrupt(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bridge = len(s.tone)
	if s.keyUp > 0 && s.peer.Send && !s.closed && now.Sub(s.due) < unkeyGap {
		s.bridge = longestBridge
	}
	if s.bridge == 0 {
		s.discard()
		return
	}
	s.backlog.discard()
	s.clock.by(now)
}

// deny mixes the deny tone into what the peer hears next.
func (s *sender) deny(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || !s.peer.Send {
		return
	}
	s.tone = denyTone
	if !s.backlog.open {
		s.finish(now)
	}
}

// pump sends what is due.
func (s *sender) pump(now time.Time) {
	if s.transmit == nil {
		s.awaitConnection(now)
		return
	}
	for s.bridge > 0 || s.backlog.ready(s.samples) {
		s.paced = s.paced || s.keying > 0 || s.bridge > 0 || s.backlog.len() > sound.Samples(lead)+s.samples
		at := s.due
		if !s.paced {
			at = at.Add(-lead)
		}
		if at.After(now) {
			s.clock.by(at)
			return
		}
		s.sendPacket(nil, now)
	}
	s.paced = false
}

func (s *sender) awaitConnection(now time.Time) {
	switch {
	case s.backlog.len() == 0:
	case now.Before(s.giveUpAt):
		s.clock.by(s.giveUpAt)
	default:
		s.skipping = s.backlog.open
		s.discard()
		s.tally.fault("listener_late")
	}
}

// sendPacket sends the audio that it is given, or with none what is next.
func (s *sender) sendPacket(passing []int16, now time.Time) {
	room := takeScratch()
	defer room.giveBack()
	pcm := room.pcm[:s.samples]
	packetTime := sound.Duration(s.samples)
	first := !s.inBurst
	if late := now.Sub(s.due); first && late > 0 {
		if !s.due.IsZero() {
			s.timestamp += uint32(int64((late+packetTime/2)/packetTime) * int64(s.samples))
		}
		s.due = now
	} else if late > catchUp {
		s.due = now.Add(-catchUp)
	}
	s.due = s.due.Add(packetTime - packetTime/driftAllowance)

	keying := s.keying > 0
	switch {
	case passing != nil:
		copy(pcm, passing)
		s.inBurst = true
	case keying:
		clear(pcm)
		s.keying, s.inBurst = s.keying-s.samples, true
	case s.backlog.ready(s.samples):
		s.bridge, s.inBurst = 0, !s.backlog.cut(pcm)
	default:
		clear(pcm)
		s.bridge = max(0, s.bridge-s.samples)
		s.inBurst = s.bridge > 0
	}
	if s.echo != nil {
		s.mixAndWatch(pcm, now, keying)
	}

	datagram := s.peer.Codec.law().Encode(s.appendHeader(room.datagram[:0], first), pcm)
	s.sequence++
	s.timestamp += uint32(s.samples)
	if err := s.transmit(datagram); err != nil {
		s.tally.fault("rtp_send_failed", zap.Error(err))
	} else {
		s.tally.sent.Inc()
	}
	s.backlog.wake()
}

// mixAndWatch does for a packet what only a VOX stream needs.
func (s *sender) mixAndWatch(pcm []int16, now time.Time, keying bool) {
	speech := sound.Level(pcm)
	whole := speech
	if len(s.tone) > 0 && !keying {
		s.tone = s.tone[sound.Mix(pcm, s.tone):]
		whole = sound.Level(pcm)
	}
	s.echo.sent(speech, whole, now, now.Add(max(s.due.Sub(now), sound.Duration(s.samples))))
}

// appendHeader writes the fixed header of RFC 3550, section 5.1.
func (s *sender) appendHeader(b []byte, marker bool) []byte {
	kind := s.peer.PayloadType & 0x7F
	if marker {
		kind |= 0x80
	}
	b = binary.BigEndian.AppendUint16(append(b, 2<<6, kind), s.sequence)
	b = binary.BigEndian.AppendUint32(b, s.timestamp)
	return binary.BigEndian.AppendUint32(b, s.ssrc)
}

func (s *sender) watchEcho(w *echoWatch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.echo = w
}

func (s *sender) drained() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.backlog.drained()
}

func (s *sender) queued() (switching.Number, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.talker, s.backlog.len() > 0
}

func (s *sender) discard() {
	s.backlog.discard()
	s.inBurst, s.keying, s.bridge, s.tone = false, 0, 0, nil
}

func (s *sender) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.clock.stop()
	s.discard()
}
