package tests

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/internal/peertls/certtest"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lsss"
	"github.com/crossline-dispatch/crossline/switching"
)

// startSiteWith adds line 4, which need not be up.
func startSiteWith(t *testing.T, line config.Line) *site {
	s := startSite(t)
	line.ID, line.Numbers = 4, []switching.Range{{First: 4000000, Last: 4999999}}
	s.config.Lines = append(s.config.Lines, line)
	check(t, s.config.Validate())
	s.Close()
	s.boot()
	return s
}

func (s *site) certificateFile() string { return filepath.Join(s.config.DataDir, "certificate.pem") }

func (s *site) awaitFault(reason string, count int) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprint(count, " of ", reason), func() bool { return testenv.Faults(s.t, s.Metrics, reason) >= count })
}

func encryptedLine(host netip.Addr, ca string) config.Line {
	line := config.DefaultLine()
	line.LSSS, line.Trunk = config.DefaultLSSS(host), config.DefaultTrunk(netip.AddrPortFrom(host, 5061))
	line.LSSS.TLS, line.LSSS.CA = true, ca
	line.Trunk.Transport, line.Trunk.CA, line.Trunk.SRTP, line.Trunk.KeepAlive = config.TransportTLS, ca, true, 0
	return line
}

func dialFrom(t *testing.T, host netip.Addr, to netip.AddrPort) net.Conn {
	conn := must(net.DialTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(host, 0)), net.TCPAddrFromAddrPort(to)))(t)
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	return conn
}

func runLine(t *testing.T, run func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { run(t.Context()) })
	t.Cleanup(running.Wait)
}

func TestAnEncryptedLineTalksWithAPlainOne(t *testing.T) {
	t.Parallel()
	own, secure := certtest.SelfSigned(t), &simline.TLS{SRTP: true}
	secure.Certificate, secure.Key = own.File, own.File
	line := must(simline.New(simline.Config{ID: 4, Address: testenv.Loopback(t), TLS: secure, Closed: &simline.Closed{}}))(t)
	t.Cleanup(line.Close)
	check(t, line.SetRadios(simline.Radio{Number: 4000001}, simline.Radio{Number: 4000002}))
	entry := line.Site()
	entry.Trunk.KeepAlive, entry.Trunk.Probe = 0, 100*time.Millisecond // so there are re-INVITEs
	s := startSiteWith(t, entry)
	secure.Server, s.lines[4] = s.certificateFile(), line
	runLine(t, func(ctx context.Context) { _ = line.Run(ctx, s.Listen.LIS, s.Listen.SIP) })
	s.awaitLinks()

	in := must(s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: 4000001}))(t)
	check(t, in.Talk(t.Context(), tones(700)))
	s.hears(4, 4000001, 700)
	out := must(line.Dial(t.Context(), simline.Setup{From: 4000002, To: 1000002}))(t)
	check(t, out.Talk(t.Context(), tones(1300)))
	s.hears(1, 1000002, 1300)
}

func TestAnEncryptedLineAcceptsNothingLess(t *testing.T) {
	t.Parallel()
	host, own, other := testenv.Loopback(t), certtest.SelfSigned(t), certtest.SelfSigned(t)
	s := startSiteWith(t, encryptedLine(host, own.File))
	trust := peertls.Trust(s.certificateFile())
	const initRequest = "\x00\x03\x04\x01\x01"
	silent := func(conn net.Conn) {
		t.Helper()
		_, _ = io.WriteString(conn, initRequest) // it may have been refused already
		if answer, _ := io.ReadAll(conn); len(answer) > 0 {
			t.Errorf("it was answered with %q", answer)
		}
	}
	for i, listener := range []netip.AddrPort{s.Listen.LIS, s.Listen.SIP} {
		silent(dialFrom(t, host, listener))
		s.awaitFault("tls_required", i+1)
		silent(tls.Client(dialFrom(t, host, listener), trust.Config(other.Identity, listener.Addr())))
		silent(tls.Client(dialFrom(t, host, listener), &tls.Config{InsecureSkipVerify: true}))
		s.awaitFault("certificate_refused", 2*(i+1))
	}
	if tls.Client(dialFrom(t, testenv.Loopback(t), s.Listen.LIS), trust.Config(own.Identity, s.Listen.LIS.Addr())).Handshake() == nil {
		t.Error("an unlisted address got a handshake")
	}
	s.awaitFault("unlisted_address", 1)

	raw := siptest.Listen(t, "udp", host)
	raw.Server = s.Listen.SIP
	d := raw.Dialog("4000001", "1000001")
	d.Request("INVITE", siptest.SDP(netip.AddrPortFrom(host, 6000), "8"))
	d.Final("INVITE", "403")
	s.awaitFault("tls_required", 3)

	// Nor does the server call a line that shows the wrong certificate.
	impostor := must(tls.Listen("tcp", netip.AddrPortFrom(host, 5061).String(), peertls.Identity(other.Identity).Config()))(t)
	defer impostor.Close()
	runLine(t, func(ctx context.Context) {
		for sleeping := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-sleeping {
			_, _ = s.lines[1].Dial(ctx, simline.Setup{From: 1000001, To: 4000001})
		}
	})
	silent(must(impostor.Accept())(t))
	s.awaitFault("certificate_refused", 5)
}

func TestOpenSSLIsALineThatAReloadAdded(t *testing.T) {
	t.Parallel()
	program, s := testenv.Program(t, "openssl"), serve(t)
	own := certtest.New(t, certtest.SelfSigned(t), s.addr(13, 0).Addr(), time.Hour)
	s.editSite(func(site string) string {
		return site + "\n  - {id: 3, numbers: [3000000-3999999], lsss: {addresses: [NET.13], tls: true, ca: " + own.File + "}}\n"
	})
	keyless := writeFile(t, filepath.Join(s.dir, "data"), "certificate.pem", "")
	reload := s.startCtl("reload")
	reload.wait()
	contains(t, reload.output(), "nothing was changed", "key.pem")
	check(t, os.Remove(keyless))
	contains(t, s.ctl("reload"), "new lines: 3")
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	command := exec.CommandContext(ctx, program, "s_client", "-quiet", "-connect", s.addr(1, 7400).String(), "-bind", s.addr(13, 0).String(),
		"-cert", own.File, "-CAfile", filepath.Join(s.dir, "data", "certificate.pem"), "-verify_ip", s.host(1), "-verify_return_error")
	command.Stdin = strings.NewReader("\x00\x03\x03\x01\x01")
	output := must(command.StdoutPipe())(t)
	check(t, command.Start())
	defer func() { cancel(); _ = command.Wait() }()
	answer := make([]byte, 7)
	if must(io.ReadFull(output, answer))(t); string(answer) != "\x00\x05\x03\x01\x02\x3f\x00" {
		t.Errorf("the init response is %x", answer)
	}
}

func TestTheProbeListensWithTLS(t *testing.T) {
	t.Parallel()
	at, own := netip.AddrPortFrom(testenv.Loopback(t), 7400), certtest.SelfSigned(t)
	start(t, "", nil, binary(t), "lsss", "probe", "--listen", at.String(), "--certificate", own.File, "--key", own.File)
	line := must(lsss.New(lsss.Config{
		Servers: []string{at.String()}, Line: 1, Period: 2 * time.Second, TLS: peertls.Trust(own.File).Config(own.Identity, at.Addr()),
	}))(t)
	runLine(t, func(ctx context.Context) { _ = line.Run(ctx) })
	testenv.Eventually(t, "there is a session", func() bool { _, live := line.Session(); return live })
}

// secureBaresip listens for TLS on port 5061, says a tone in its call, and returns a function that ends it and reads what it heard.
func secureBaresip(t *testing.T, host netip.Addr, own *certtest.Certificate, account string, args ...string) (*process, func() []int16) {
	program, dir := testenv.Program(t, "baresip"), t.TempDir()
	say := slices.Concat(sound.Silence(time.Second), tones(700), sound.Silence(testenv.Patience))
	writeFile(t, dir, "accounts", account+";answermode=auto\n")
	writeFile(t, dir, "config", fmt.Sprintf(`sip_listen %[1]s:5060
net_interface %[1]s
dns_server %[1]s:53
sip_certificate %s
audio_source aufile,%s
audio_player aubridge,nil
audio_alert aubridge,nil
snd_path %s
module_path /usr/lib/baresip/modules
module g711.so
module aufile.so
module aubridge.so
module sndfile.so
module srtp.so
module_tmp account.so
module_app menu.so
`, host, own.File, writeWAV(t, dir, say), dir))
	phone := start(t, dir, nil, program, append([]string{"-f", dir}, args...)...)
	return phone, func() []int16 {
		phone.signal(syscall.SIGTERM)
		dumps, _ := filepath.Glob(filepath.Join(dir, "dump-*-dec.wav"))
		if len(dumps) != 1 {
			t.Fatalf("baresip left %d recordings", len(dumps))
		}
		return readWAV(t, dumps[0])
	}
}

// converse has a radio of line 1 talk with baresip.
func (s *site) converse(call *simline.Call, phone *process, heard func() []int16) {
	s.t.Helper()
	phone.await("SRTP is Enabled")
	check(s.t, call.Talk(s.t.Context(), withPause(1300)))
	s.hears(1, 1000001, 700)
	hears(s.t, "baresip", heard(), 1300)
}

func (s *site) awaitLine1() {
	testenv.Eventually(s.t, "line 1 is up", func() bool {
		links := s.Core.Snapshot(switching.LineTopic).Lines[0].Links
		return s.lines[1].Attached() && !slices.ContainsFunc(links, func(k switching.LinkStatus) bool { return !k.Up })
	})
}

func TestBaresipIsCalledAsAnEncryptedTrunk(t *testing.T) {
	t.Parallel()
	host, authority := testenv.Loopback(t), certtest.SelfSigned(t)
	s := startSiteWith(t, encryptedLine(host, authority.File))
	phone, heard := secureBaresip(t, host, certtest.New(t, authority, host, time.Hour),
		fmt.Sprintf("<sip:4000001@%s;transport=tls>;regint=0;mediaenc=srtp-mand", host))
	phone.await("baresip is ready")
	s.awaitLine1()
	s.converse(must(s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: 4000001}))(t), phone, heard)
}

func TestBaresipIsAnEncryptedPhone(t *testing.T) {
	t.Parallel()
	line := config.DefaultLine()
	line.Kind, line.Phones = config.KindSIP, config.DefaultPhones(config.Phone{Number: phoneNumber, Password: "depot-gate"})
	line.Phones.TLS, line.Phones.SRTP = true, true
	s := startSiteWith(t, line)
	s.awaitLine1()
	dial := func(transport, media string) (*process, func() []int16) {
		account := fmt.Sprintf("<sip:%d@%s;transport=%s>;auth_pass=depot-gate%s", phoneNumber, s.Listen.SIP, transport, media)
		uri := fmt.Sprintf("sip:1000001@%s;transport=%s", s.Listen.SIP, transport)
		return secureBaresip(t, testenv.Loopback(t), certtest.SelfSigned(t), account, "-e", "/dial "+uri)
	}
	for _, c := range [][3]string{{"udp", "403", "tls_required"}, {"tcp", "403", "tls_required"}, {"tls", "488", "srtp_required"}} {
		phone, _ := dial(c[0], "")
		phone.await("session closed: " + c[1])
		s.awaitFault(c[2], 1)
		phone.signal(syscall.SIGTERM)
	}
	phone, heard := dial("tls", ";mediaenc=srtp-mand")
	phone.await("Call established")
	s.awaitPhone(switching.RadioOn)
	s.converse(s.lines[1].CallOf(1000001), phone, heard)

	s.awaitPhone(switching.RadioOff)
	s.lines[1].Forget()
	phone, heard = secureBaresip(t, testenv.Loopback(t), certtest.SelfSigned(t),
		fmt.Sprintf("<sip:%d@%s;transport=tls>;auth_pass=depot-gate;mediaenc=srtp-mand", phoneNumber, s.Listen.SIP))
	s.awaitPhone(switching.RadioOn)
	s.converse(must(s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: phoneNumber}))(t), phone, heard)
}

func TestAnLSSSNeedsNoCertificateOfItsOwnWithoutCA(t *testing.T) {
	t.Parallel()
	host, line := testenv.Loopback(t), config.DefaultLine()
	line.LSSS = config.DefaultLSSS(host)
	line.LSSS.TLS = true
	s := startSiteWith(t, line)
	conn := tls.Client(dialFrom(t, host, s.Listen.LIS), &tls.Config{InsecureSkipVerify: true})
	must(io.WriteString(conn, "\x00\x03\x04\x01\x01"))(t)
	answer := make([]byte, 7)
	if must(io.ReadFull(conn, answer))(t); string(answer) != "\x00\x05\x04\x01\x02\x3f\x00" {
		t.Errorf("the init response is %x", answer)
	}
}
