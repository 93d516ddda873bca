package bench

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	packetTime    = 20 * time.Millisecond
	packetSamples = 160
	rtpHeaderSize = 12
	// The voices take turns within each packet time, in so many batches.
	batchesInPacket = 10
	// A packet's samples spell out a 32-bit label again and again, each bit as plus or minus this.
	labelLevel = 8000
)

// A voice is one side of a call.
type voice struct {
	id int // twice the call's place, plus 1 for the callee
	to netip.AddrPort
}

// A talk holds calls up while their ends speak.
type talk struct {
	server netip.Addr
	joined chan [2]voice
	over   chan struct{}
}

var audioPort = regexp.MustCompile(`(?m)^m=audio (\d+) `)

// join is given the SDP that each end of a call got, and returns when to hang up.
func (t *talk) join(number int, callerGot, calleeGot []byte) <-chan struct{} {
	var voices [2]voice
	for side, sdp := range [][]byte{callerGot, calleeGot} {
		voices[side].id = 2*(number-firstNumber) + side
		if match := audioPort.FindSubmatch(sdp); match != nil { // without it, the packets go missing
			port, _ := strconv.ParseUint(string(match[1]), 10, 16)
			voices[side].to = netip.AddrPortFrom(t.server, uint16(port))
		}
	}
	t.joined <- voices
	return t.over
}

// gather waits until every call is up.
func (t *talk) gather(ctx context.Context, calls, talkers int, limit time.Duration) (voices []voice, err error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for up := range calls {
		select {
		case both := <-t.joined:
			voices = append(voices, both[:talkers]...)
		case <-ctx.Done():
			return nil, fmt.Errorf("only %d of %d calls were answered", up, calls)
		}
	}
	return voices, nil
}

func labelOf(voice, packet int) uint32 { return uint32(voice)<<16 | uint32(packet) }

// spell appends a packet's audio, given the values that stand for a 0 and a 1.
func spell[T any](dst []T, label uint32, values []T) []T {
	for i := range packetSamples {
		dst = append(dst, values[label>>(i%32)&1])
	}
	return dst
}

var (
	sentLevels     = sound.MuLaw.Encode(nil, []int16{-labelLevel, labelLevel})
	recordedLevels = sound.ALaw.Encode(nil, sound.MuLaw.Decode(nil, sentLevels))
)

// speak sends every voice's packets on a fixed timetable, and returns by how much it was ever late.
func speak(ctx context.Context, socket *net.UDPConn, voices []voice, packets int) (latest time.Duration) {
	start, packet := time.Now(), make([]byte, 0, rtpHeaderSize+packetSamples)
	for turn := range packets * batchesInPacket {
		due := start.Add(time.Duration(turn) * packetTime / batchesInPacket)
		if time.Sleep(time.Until(due)); ctx.Err() != nil {
			break
		}
		latest = max(latest, time.Since(due))
		for i, n := turn%batchesInPacket, turn/batchesInPacket; i < len(voices); i += batchesInPacket {
			const version, muLaw = 0x80, 0
			packet = binary.BigEndian.AppendUint16(append(packet[:0], version, muLaw), uint16(n))
			packet = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(packet, uint32(n*packetSamples)), uint32(voices[i].id+1))
			send(socket, voices[i].to, spell(packet, labelOf(voices[i].id, n), sentLevels))
		}
	}
	return latest
}

// countPackets reads a voice's recorded A-law. It counts the packets that are there intact and in
// order, and those that are anything else.
func countPackets(audio []byte, voice int) (intact, wrong int) {
	last, want := -1, []byte(nil)
	for frame := range slices.Chunk(audio, packetSamples) {
		n := 0
		for bit, code := range frame[:min(16, len(frame))] {
			if code == recordedLevels[1] {
				n |= 1 << bit
			}
		}
		if want = spell(want[:0], labelOf(voice, n), recordedLevels); n > last && slices.Equal(frame, want) {
			intact, last = intact+1, n
		} else {
			wrong++
		}
	}
	return intact, wrong
}
