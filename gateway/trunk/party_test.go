package trunk

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/pion/rtp"

	"github.com/crossline-dispatch/crossline/internal/mcptt"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

const (
	toneA, toneB, toneC = 500.0, 800.0, 1100.0
	denyTone            = 1400.0
	syllable            = 200 * time.Millisecond
)

// A party is a line's end of one leg.
type party struct {
	*rig
	sip    *siptest.Peer
	dialog *siptest.Dialog

	payloadType  uint8
	attributes   []string
	audio, floor *net.UDPConn
	floorOptions string

	serverAudio, serverFloor netip.AddrPort
	sent                     rtp.Header
	packets                  []rtp.Packet
}

func (r *rig) party(line int, changes ...func(*party)) *party {
	p := &party{rig: r, sip: r.peers[line], payloadType: 8}
	for _, change := range changes {
		change(p)
	}
	p.audio = p.socket()
	return p
}

func speaksMCPTT(p *party) { p.floor = p.socket() }
func queues(p *party)      { p.floorOptions = "a=fmtp:MCPTT mc_queueing" }

func (p *party) socket() *net.UDPConn {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: p.sip.Address.Addr().AsSlice()})
	p.check(err)
	p.Cleanup(func() { conn.Close() })
	return conn
}

func (p *party) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func addressOf(conn *net.UDPConn) netip.AddrPort { return conn.LocalAddr().(*net.UDPAddr).AddrPort() }

func (p *party) sdp() string {
	more := slices.Clone(p.attributes)
	if p.floor != nil {
		more = append(more, fmt.Sprintf("m=application %d udp MCPTT", addressOf(p.floor).Port()), p.floorOptions)
	}
	return siptest.SDP(addressOf(p.audio), strconv.Itoa(int(p.payloadType)), more...)
}

func (p *party) learn(m siptest.Message) siptest.Message {
	address := func(medium string) netip.AddrPort {
		found := regexp.MustCompile(`(?s)c=IN IP4 (\S+).*m=` + medium + ` (\d+)`).FindStringSubmatch(m.Body())
		if found == nil {
			return netip.AddrPort{}
		}
		return netip.MustParseAddrPort(found[1] + ":" + found[2])
	}
	p.serverAudio, p.serverFloor = address("audio"), address("application")
	return m
}

func (p *party) invite(from, to string, headers ...string) {
	p.dialog = p.sip.Dialog(from, to)
	p.dialog.Request("INVITE", p.sdp(), headers...)
}

func (p *party) connected() siptest.Message {
	p.Helper()
	defer p.dialog.Request("ACK", "")
	return p.learn(p.dialog.Final("INVITE", "200"))
}

func (p *party) refused(code, reason string) {
	p.Helper()
	p.expectText(p.dialog.Final("INVITE", code).Header("Warning"), `"`+reason+`"`)
	p.dialog.Request("ACK", "")
}

func (p *party) accept() siptest.Message {
	p.Helper()
	invite := p.learn(p.sip.Expect("INVITE"))
	p.dialog = p.sip.DialogOf(invite)
	p.sip.Reply(invite, 200, p.sdp())
	p.sip.Expect("ACK")
	return invite
}

func (p *party) hangUp() {
	p.Helper()
	p.dialog.Do("BYE", "200", "")
}

func (p *party) hungUp(reason string) {
	p.Helper()
	bye := p.sip.Expect("BYE")
	p.expectText(bye.Header("Reason"), `"`+reason+`"`)
	p.sip.Reply(bye, 200, "")
}

func lawOf(payloadType uint8) sound.Law {
	if payloadType == 0 {
		return sound.MuLaw
	}
	return sound.ALaw
}

// say sends a tone all at once.
func (p *party) say(hz float64, d time.Duration) {
	for pcm := range slices.Chunk(sound.Tone(hz, -12, d), 160) {
		p.sent.Version, p.sent.PayloadType = 2, p.payloadType
		datagram, err := rtp.Packet{Header: p.sent, Payload: lawOf(p.payloadType).Encode(nil, pcm)}.Marshal()
		p.check(err)
		_, err = p.audio.WriteToUDPAddrPort(datagram, p.serverAudio)
		p.check(err)
		p.sent.SequenceNumber++
		p.sent.Timestamp += 160
	}
}

// talkUntil sends a tone at the speed of speech until the condition holds.
func (p *party) talkUntil(hz float64, what string, holds func() bool) {
	p.Helper()
	testenv.Eventually(p, what, func() bool {
		p.say(hz, 20*time.Millisecond)
		time.Sleep(15 * time.Millisecond)
		return holds()
	})
}

// heard returns all the audio that has arrived by now. A marker through the socket says when that is.
func (p *party) heard() (pcm []int16) {
	p.Helper()
	_, err := p.audio.WriteToUDPAddrPort([]byte{0}, addressOf(p.audio))
	p.check(err)
	for datagram := p.read(p.audio); len(datagram) > 1; datagram = p.read(p.audio) {
		var packet rtp.Packet
		p.check(packet.Unmarshal(datagram))
		p.packets = append(p.packets, packet)
	}
	for _, packet := range p.packets {
		pcm = lawOf(packet.PayloadType).Decode(pcm, packet.Payload)
	}
	return pcm
}

func (p *party) read(conn *net.UDPConn) []byte {
	p.Helper()
	buffer := make([]byte, 1500)
	p.check(conn.SetReadDeadline(time.Now().Add(testenv.Patience)))
	n, err := conn.Read(buffer)
	p.check(err)
	return buffer[:n]
}

func (p *party) hasHeard(hz float64) bool { return sound.ToneTime(p.heard(), hz) >= syllable/2 }

// hears waits for the last of the tones, and fails unless they are all that the party has heard.
func (p *party) hears(tones ...float64) {
	p.Helper()
	if len(tones) > 0 {
		last := tones[len(tones)-1]
		testenv.Eventually(p, fmt.Sprint(last, " Hz is heard"), func() bool { return p.hasHeard(last) })
	}
	if got := sound.Tones(p.heard(), toneA, toneB, toneC, denyTone); !slices.Equal(got, tones) {
		p.Fatalf("heard %v, want %v", got, tones)
	}
}

// hasHeardAll fails unless a whole syllable has arrived already.
func (p *party) hasHeardAll(hz float64) {
	p.Helper()
	if got := sound.ToneTime(p.heard(), hz); got != syllable {
		p.Fatalf("heard %v of %v Hz, want %v", got, hz, syllable)
	}
}

func (p *party) tell(m mcptt.Message) {
	_, err := p.floor.WriteToUDPAddrPort(m.Marshal(), p.serverFloor)
	p.check(err)
}

func (p *party) told(want mcptt.Type) mcptt.Message {
	p.Helper()
	messages, err := mcptt.Parse(p.read(p.floor))
	if err != nil || len(messages) != 1 || messages[0].Type != want {
		p.Fatalf("told %+v, %v; want %v", messages, err, want)
	}
	return messages[0]
}

func allTold(want mcptt.Type, parties ...*party) {
	for _, p := range parties {
		p.Helper()
		p.told(want)
	}
}
