package tests

import (
	"bytes"
	encoding "encoding/binary"
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// capture is a pcap file of what the server sent.
type capture struct {
	mu   sync.Mutex
	file []byte
}

func (c *capture) add(from, to netip.AddrPort, payload []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	big, size := encoding.BigEndian, 28+len(payload)
	if c.file == nil {
		c.file, _ = hex.DecodeString("a1b2c3d4" + "00020004" + "0000000000000000" + "0000ffff" + "000000e4") // raw IPv4
	}
	c.file = big.AppendUint32(big.AppendUint32(big.AppendUint64(c.file, 0), uint32(size)), uint32(size))
	c.file = append(big.AppendUint16(append(c.file, 0x45, 0), uint16(size)), 0, 0, 0, 0, 64, 17, 0, 0)
	c.file = slices.Concat(c.file, from.Addr().AsSlice(), to.Addr().AsSlice())
	c.file = big.AppendUint16(big.AppendUint16(big.AppendUint16(c.file, from.Port()), to.Port()), uint16(size-20))
	c.file = append(append(c.file, 0, 0), payload...)
}

// tap is a UDP socket that captures all it receives.
type tap struct {
	t        *testing.T
	conn     *net.UDPConn
	mu       sync.Mutex
	received [][]byte
}

func (c *capture) tap(t *testing.T, addr netip.AddrPort) *tap {
	p := &tap{t: t, conn: must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr)))(t)}
	t.Cleanup(func() { p.conn.Close() })
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, from, err := p.conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			c.add(from, addr, buffer[:n])
			p.mu.Lock()
			p.received = append(p.received, bytes.Clone(buffer[:n]))
			p.mu.Unlock()
		}
	}()
	return p
}

// take waits for a datagram with a prefix, and removes it.
func (p *tap) take(prefix string) (found string) {
	p.t.Helper()
	testenv.Eventually(p.t, fmt.Sprintf("%q arrives", prefix), func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		i := slices.IndexFunc(p.received, func(d []byte) bool { return bytes.HasPrefix(d, []byte(prefix)) })
		if i >= 0 {
			found = string(p.received[i])
			p.received = slices.Delete(p.received, i, i+1)
		}
		return i >= 0
	})
	return found
}

// handLine is an MCPTT line whose every message is written out here.
type handLine struct {
	s               *served
	host            string
	sip, rtp, floor *tap
	rtpTo, floorTo  netip.AddrPort
}

func (c *capture) line(s *served, host int) *handLine {
	return &handLine{s: s, host: s.host(host), sip: c.tap(s.t, s.addr(host, 5060)), rtp: c.tap(s.t, s.addr(host, 4000)), floor: c.tap(s.t, s.addr(host, 4002))}
}

func (l *handLine) sendSIP(head, contentType, body string) {
	if body != "" {
		head += "Content-Type: " + contentType + "\r\n"
	}
	message := fmt.Sprintf("%sContact: <sip:%s:5060>\r\nContent-Length: %d\r\n\r\n%s", head, l.host, len(body), body)
	must(l.sip.conn.WriteToUDPAddrPort([]byte(message), l.s.addr(1, 5060)))(l.s.t)
}

func (l *handLine) sdp() string {
	return fmt.Sprintf("v=0\r\no=- 1 1 IN IP4 %[1]s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\nm=audio 4000 RTP/AVP 8\r\n"+
		"m=application 4002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n", l.host)
}

func (l *handLine) head(method, callID, to string, sequence int) string {
	return fmt.Sprintf("%[1]s %[2]s SIP/2.0\r\nVia: SIP/2.0/UDP %[3]s:5060;branch=z9hG4bK%[1]s%[4]s\r\nMax-Forwards: 70\r\n"+
		"From: <sip:1000001@%[3]s>;tag=a\r\nTo: %[5]s\r\nCall-ID: %[4]s\r\nCSeq: %[6]d %[1]s\r\n",
		method, regexp.MustCompile(`<(.*)>`).FindStringSubmatch(to)[1], l.host, callID, to, sequence)
}

func (l *handLine) accept(request, body string) {
	head := "SIP/2.0 200 OK\r\n"
	for _, header := range regexp.MustCompile(`(?m)^(Via|From|To|Call-ID|CSeq): .*\r\n`).FindAllString(request, -1) {
		if strings.HasPrefix(header, "To") && !strings.Contains(header, "tag=") {
			header = strings.TrimSpace(header) + ";tag=b\r\n"
		}
		head += header
	}
	l.sendSIP(head, "application/sdp", body)
}

func (l *handLine) learn(sdp string) {
	ports := regexp.MustCompile(`(?s)m=audio (\d+).*m=application (\d+)`).FindStringSubmatch(sdp)
	l.rtpTo, l.floorTo = netip.MustParseAddrPort(l.s.host(1)+":"+ports[1]), netip.MustParseAddrPort(l.s.host(1)+":"+ports[2])
}

func (l *handLine) sendFloor(subtype byte, fields string) {
	packet, _ := hex.DecodeString(fmt.Sprintf("%02xcc%04x000000014d435054%s", 0x80|subtype, 2+len(fields)/8, fields))
	must(l.floor.conn.WriteToUDPAddrPort(packet, l.floorTo))(l.s.t)
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	t.Parallel()
	tshark := testenv.Program(t, "tshark")
	s := serve(t, "floor: vox", "floor: mcptt\n      keep_alive: 200ms ", "    lsss:\n      addresses: [127.0.0.12]\n      handshake: 5s\n", "")
	s.ctl("groups", "import", "../deploy/groups.csv")
	var sent capture
	one, two := sent.line(s, 11), sent.line(s, 12)
	two.accept(two.sip.take("OPTIONS"), "")
	number := func(n string) string { return "<sip:" + n + "@" + s.host(1) + ">" }

	one.sendSIP(one.head("MESSAGE", "text", number("2000001"), 1), "text/plain", "区间积水")
	one.sip.take("SIP/2.0 202")
	two.accept(two.sip.take("MESSAGE"), "")
	one.sendSIP(one.head("INVITE", "unknown", number("7000001"), 1), "application/sdp", one.sdp())
	one.sip.take("SIP/2.0 404")

	one.sendSIP(one.head("INVITE", "group", number("8000001"), 1), "application/sdp", one.sdp())
	answer := one.sip.take("SIP/2.0 200")
	one.learn(answer)
	dialog := regexp.MustCompile(`(?m)^To: (.*)\r`).FindStringSubmatch(answer)[1]
	one.sendSIP(one.head("ACK", "group", dialog, 1), "", "")
	invite := two.sip.take("INVITE")
	two.learn(invite)
	two.accept(invite, two.sdp())
	two.sip.take("ACK")
	two.floor.take("\x85") // Idle

	one.sendFloor(0, "00020500")
	one.floor.take("\x81") // Granted
	two.floor.take("\x82") // Taken
	for i := range byte(5) {
		packet := append([]byte{0x80, 8, 0, i, 0, 0, byte(int(i) * 160 >> 8), i * 160, 0, 0, 0, 1}, bytes.Repeat([]byte{0x2a}, 160)...)
		must(one.rtp.conn.WriteToUDPAddrPort(packet, one.rtpTo))(t)
		two.rtp.take("\x80")
	}
	two.sendFloor(0, "00020100")
	two.floor.take("\x89") // Queue Position Info
	two.sendFloor(0, "00020900")
	one.floor.take("\x86") // Revoke
	two.sendFloor(16+4, "")
	two.floor.take("\x8a") // Ack
	one.sendFloor(0, "0607"+hex.EncodeToString([]byte("9000001"))+"000000")
	one.floor.take("\x83") // Deny, since a line may not speak as a console
	one.sendSIP(one.head("BYE", "group", dialog, 2), "", "")
	two.accept(two.sip.take("BYE"), "")

	sent.mu.Lock()
	file := writeFile(t, s.dir, "sent.pcap", string(sent.file))
	sent.mu.Unlock()
	decode := func(args ...string) string {
		args = append([]string{"-n", "-r", file, "-d", "udp.port==4000,rtp", "-d", "udp.port==4002,rtcp"}, args...)
		return string(must(exec.Command(tshark, args...).Output())(t))
	}
	if bad := decode("-Y", "_ws.malformed || _ws.expert.severity >= warning || !(sip || rtp || rtcp) || rtcp.length_check == 0", "-V"); bad != "" {
		t.Errorf("tshark objects to:\n%s", bad)
	}
	contains(t, decode("-V"), "Method: INVITE", "Method: ACK", "Method: BYE", "Method: OPTIONS", "Method: MESSAGE",
		"Status-Code: 200", "Status-Code: 404", "Media Protocol: RTP/AVP", "Payload type: ITU-T G.711 PCMA",
		"Floor Granted", "Floor Taken", "Floor Deny", "Floor Idle", "Floor Revoke", "Floor Queue Position Info", "Floor Ack",
		"Granted Party's Identity: 1000001")
}
