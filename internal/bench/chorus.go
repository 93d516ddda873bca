package bench

import (
	"bytes"
	"context"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	// The parties take turns within each packet time.
	turnsInPacket = 20
	// A listener's socket is read after this many packet times.
	packetsInRead = 5
	// Between two bursts. The floor is free only once the last packets have had 60 ms to arrive.
	packetsInPause = 5
	// A payload starts with when it was sent, its talker and its number. The rest is a tone.
	labelSize = 16
	// A run ends once nothing has arrived for this long.
	stragglerTime = 300 * time.Millisecond
)

var payloadTone = sound.MuLaw.Encode(nil, sound.Tone(1000, -12, packetTime))[labelSize:]

// A party is the media of one leg, at the line's end.
type party struct {
	audio, floor     *rawSocket // floor is nil in a duplex call
	audioTo, floorTo netip.AddrPort
	talks            bool
	hears            *party

	voice, sent, lastHeard uint32
	granted                bool
	askedAt                time.Time
}

func (p *party) rank() int {
	if p.talks {
		return 0
	}
	return 1
}

// A chorus is parties that all speak on one timetable.
type chorus struct {
	parties []*party
	// burst, if set, is how many packet times pass between a talker's requests for the floor.
	burst int

	heard, wrong, unanswered int64
	delays, grants           histogram
	buffer                   [maxDatagram]byte
}

// Speech is what became of a chorus's packets.
type Speech struct {
	Due   int64  `json:"due"` // at a listener
	Lost  int64  `json:"lost"`
	Wrong int64  `json:"wrong"` // changed, another's, repeated or out of order
	Delay Spread `json:"delay"`
	Late  Millis `json:"generator_late_ms"`
}

func (c *chorus) add(host netip.Addr, withFloor bool) (p *party, err error) {
	p = &party{voice: uint32(len(c.parties) + 1), granted: !withFloor}
	c.parties = append(c.parties, p)
	if p.audio, err = openRawSocket(host); err == nil && withFloor {
		p.floor, err = openRawSocket(host)
	}
	return p, err
}

func (c *chorus) close() {
	for _, p := range c.parties {
		for _, socket := range []*rawSocket{p.audio, p.floor} {
			if socket != nil {
				socket.close()
			}
		}
	}
}

// speak keeps to its timetable whatever the server does.
func (c *chorus) speak(ctx context.Context, length time.Duration) (speech Speech) {
	// So that each turn has its share of talkers, whatever the pattern of the calls.
	slices.SortStableFunc(c.parties, func(a, b *party) int { return a.rank() - b.rank() })
	start := time.Now()
	for turn := 0; turn < int(length/packetTime)*turnsInPacket && ctx.Err() == nil; turn++ {
		due := start.Add(time.Duration(turn) * packetTime / turnsInPacket)
		time.Sleep(time.Until(due))
		speech.Late = max(speech.Late, Millis(time.Since(due)))
		n := turn / turnsInPacket
		for i := turn % turnsInPacket; i < len(c.parties); i += turnsInPacket {
			c.takeTurn(c.parties[i], n, i/turnsInPacket)
		}
	}
	for before := int64(-1); before != c.heard; {
		before = c.heard
		time.Sleep(stragglerTime)
		for _, p := range c.parties {
			if p.hears != nil {
				c.listen(p)
			}
		}
	}
	for _, p := range c.parties {
		if c.awaitGrant(p); !p.askedAt.IsZero() {
			c.unanswered++
		}
		if p.hears != nil {
			speech.Due += int64(p.hears.sent)
		}
	}
	speech.Lost, speech.Wrong, speech.Delay = speech.Due-c.heard, c.wrong, c.delays.spread()
	return speech
}

func (c *chorus) takeTurn(p *party, n, place int) {
	if p.talks && p.floor != nil {
		c.workFloor(p, n)
	}
	if p.talks && p.granted {
		const version, muLaw = 0x80, 0
		p.sent++
		packet := binary.BigEndian.AppendUint16(append(c.buffer[:0], version, muLaw), uint16(p.sent))
		packet = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(packet, uint32(n*packetSamples)), p.voice)
		packet = binary.BigEndian.AppendUint64(packet, uint64(time.Now().UnixNano()))
		packet = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(packet, p.voice), p.sent)
		p.audio.send(p.audioTo, append(packet, payloadTone...))
	}
	if p.hears != nil && (n+place)%packetsInRead == 0 {
		c.listen(p)
	}
}

// workFloor releases the floor at the end of each burst, and asks for it again after a pause.
func (c *chorus) workFloor(p *party, n int) {
	c.awaitGrant(p)
	place := (n + int(p.voice)*7) % max(1, c.burst) // so that the talkers do not all ask at once
	switch {
	case p.granted && c.burst > 0 && place == 0:
		p.granted = false
		p.floor.send(p.floorTo, mcptt.Message{Type: mcptt.Release, SSRC: p.voice}.Marshal())
	case !p.granted && p.askedAt.IsZero() && (c.burst == 0 || place == packetsInPause):
		p.askedAt = time.Now()
		p.floor.send(p.floorTo, mcptt.Message{Type: mcptt.Request, SSRC: p.voice}.Marshal())
	}
}

func (c *chorus) awaitGrant(p *party) {
	for !p.askedAt.IsZero() {
		datagram, arrived := p.floor.receive(c.buffer[:])
		if datagram == nil {
			return
		}
		if messages, _ := mcptt.Parse(datagram); len(messages) > 0 && messages[0].Type == mcptt.Granted {
			c.grants.add(arrived.Sub(p.askedAt))
			p.granted, p.askedAt = true, time.Time{}
		}
	}
}

func (c *chorus) listen(p *party) {
	for {
		packet, arrived := p.audio.receive(c.buffer[:])
		if packet == nil {
			return
		}
		payload := packet[min(rtpHeaderSize, len(packet)):]
		if len(payload) != packetSamples || !bytes.Equal(payload[labelSize:], payloadTone) ||
			binary.BigEndian.Uint32(payload[8:]) != p.hears.voice || binary.BigEndian.Uint32(payload[12:]) <= p.lastHeard {
			c.wrong++
			continue
		}
		p.lastHeard = binary.BigEndian.Uint32(payload[12:])
		c.heard++
		c.delays.add(arrived.Sub(time.Unix(0, int64(binary.BigEndian.Uint64(payload)))))
	}
}
