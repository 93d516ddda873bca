package simline

import (
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

// rtpStream is the audio of one call. It shares no code with the server's relay, which it is there to test.
type rtpStream struct {
	call  *Call
	conn  *net.UDPConn
	donor *donor // nil on an open line

	mu     sync.Mutex
	header rtp.Header
	cipher cipher
	sentTo time.Time // when the last packet has been played
}

func newRTPStream(c *Call, conn *net.UDPConn) *rtpStream {
	s := &rtpStream{call: c, conn: conn, sentTo: time.Now(), header: rtp.Header{
		Version: 2, SSRC: rand.Uint32(), SequenceNumber: uint16(rand.Uint32()), Timestamp: rand.Uint32(),
	}}
	if closed := c.line.config.Closed; closed != nil {
		s.donor = &donor{Closed: *closed}
	}
	return s
}

func lawOf(codec sipua.Codec) sound.Law {
	if codec == sipua.PCMU {
		return sound.MuLaw
	}
	return sound.ALaw
}

// receive plays only the agreed codec from the agreed address, so that the server's slips are heard as silence.
func (s *rtpStream) receive() {
	buffer := make([]byte, 1500)
	var incoming cipher
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		var packet rtp.Packet
		session := s.call.sip.Session()
		datagram, err := incoming.apply(session.Key, buffer[:n], (*srtp.Context).DecryptRTP)
		if err != nil || from != session.Audio || packet.Unmarshal(datagram) != nil || packet.PayloadType != uint8(session.Codec) {
			continue
		}
		pcm := lawOf(session.Codec).Decode(nil, packet.Payload)
		if s.donor != nil {
			pcm = s.donor.transmit(pcm, packet.Marker, time.Now())
		}
		if onAudio := s.call.line.config.OnAudio; onAudio != nil {
			onAudio(s.call.party, pcm)
		}
		faults := s.call.line.config.Faults
		if !faults.Deaf {
			s.call.line.play(s.call.party, 0, pcm)
		}
		if other, crossed := faults.Crossed[s.call.party]; crossed {
			s.call.line.play(other, 0, pcm)
		}
	}
}

// transmit sends, on a closed line, whatever the donor radio's speaker gives, all the time.
func (s *rtpStream) transmit() {
	if s.donor == nil {
		return
	}
	packetTime := s.call.line.config.PacketTime
	for due, first := time.Now(), true; sleep(s.call.life, time.Until(due)); due, first = due.Add(packetTime), false {
		s.send(s.donor.speaker(packetTime, due), first)
	}
}

func (s *rtpStream) send(pcm []int16, first bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if pause := time.Since(s.sentTo); first && pause > 0 {
		s.header.Timestamp += uint32(sound.Samples(pause))
	}
	session := s.call.sip.Session()
	s.header.Marker, s.header.PayloadType = first, uint8(session.Codec)
	datagram, err := (&rtp.Packet{Header: s.header, Payload: lawOf(session.Codec).Encode(nil, pcm)}).Marshal()
	if err == nil {
		datagram, err = s.cipher.apply(session.OurKey, datagram, (*srtp.Context).EncryptRTP)
	}
	if err == nil && session.Receives {
		_, _ = s.conn.WriteToUDPAddrPort(datagram, session.Audio) // a failure is a lost packet
		s.header.SequenceNumber++
	}
	s.header.Timestamp += uint32(len(pcm))
	s.sentTo = time.Now().Add(sound.Duration(len(pcm)))
}
