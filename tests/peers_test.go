package tests

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// sipp starts SIPp on a host of the site's network.
func (s *served) sipp(host int, args ...string) *process {
	ip := s.host(host)
	common := []string{"-i", ip, "-mi", ip, "-ci", ip, "-p", "5060", "-nostdin", "-timeout", "50s", "-timeout_error"}
	return start(s.t, s.t.TempDir(), nil, testenv.Program(s.t, "sipp"), append(args, common...)...)
}

// answerer starts SIPp's stock callee on line 2, and waits until it listens.
func (s *served) answerer(args ...string) *process {
	callee := s.sipp(12, append([]string{"-sn", "uas"}, args...)...)
	ip := s.addr(12, 5060).Addr().As4()
	socket := fmt.Sprintf(" %02X%02X%02X%02X:13C4 ", ip[3], ip[2], ip[1], ip[0])
	testenv.Eventually(s.t, "SIPp listens", func() bool {
		udp, _ := os.ReadFile("/proc/net/udp")
		tcp, _ := os.ReadFile("/proc/net/tcp")
		return regexp.MustCompile(`\d:` + socket).Match(append(udp, tcp...))
	})
	return callee
}

// SIPp's stock callee counts an OPTIONS as a failed call.
var noKeepAlive = []string{"      floor: vox", "      keep_alive: 0s\n      floor: vox"}

func TestSIPpCallsSIPp(t *testing.T) {
	t.Parallel()
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			s := serve(t, noKeepAlive[0], noKeepAlive[1]+"\n      transport: "+transport+" ")
			callee := s.answerer("-t", mode, "-m", "10")
			caller := s.sipp(11, "-sn", "uac", s.addr(1, 5060).String(), "-s", "2000001", "-t", mode, "-m", "10", "-l", "1", "-r", "50", "-d", "50")
			for _, end := range []*process{caller, callee} {
				if !regexp.MustCompile(`Successful call +\| +\d+ +\| +10\b`).MatchString(end.succeeds()) {
					t.Error("SIPp did not count 10 successful calls")
				}
			}
			contains(t, s.metrics(), "\ncrossline_calls 0\n")
			s.awaitCtl("0 of 2", "lines")
		})
	}
}

func TestSIPpIsRefusedWithAReason(t *testing.T) {
	t.Parallel()
	s := serve(t, "      floor: vox                      #", "      codecs: [pcma] #") // SIPp offers only µ-law
	for _, c := range []struct {
		host           int
		number, status string
		reason         string
	}{
		{99, "2000001", "403", "unknown_address"},
		{12, "7000001", "404", "unknown_number"},
		{11, "2000001", "488", "no_common_codec"},
	} {
		caller := s.sipp(c.host, "-sn", "uac", s.addr(1, 5060).String(), "-s", c.number, "-m", "1")
		if caller.wait() == 0 {
			t.Errorf("the call that should draw %s succeeded", c.status)
		}
		contains(t, caller.output(), "SIP/2.0 "+c.status)
		contains(t, s.metrics(), `reason="`+c.reason+`"} 1`)
		s.await(`"reason": "` + c.reason + `"`)
	}
	s.awaitCtl("0 of 2", "lines")
}

func writeWAV(t *testing.T, dir string, pcm []int16) string {
	var file bytes.Buffer
	check(t, sound.WriteWAV(&file, pcm))
	return writeFile(t, dir, "say.wav", file.String())
}

func readWAV(t *testing.T, path string) []int16 {
	t.Helper()
	return must(sound.ReadWAV(bytes.NewReader(must(os.ReadFile(path))(t))))(t)
}

// baresip starts a softphone that plays a recording, and returns a function that reads what it heard.
func baresip(t *testing.T, host, account string, say []int16, args ...string) (*process, func() []int16) {
	program, dir := testenv.Program(t, "baresip"), t.TempDir()
	writeFile(t, dir, "accounts", account+"\n")
	writeFile(t, dir, "config", strings.Join([]string{
		"sip_listen " + host + ":5060", "net_interface " + host, "dns_server " + host + ":53",
		"audio_source aufile," + writeWAV(t, dir, say), "audio_player aubridge,nil", "audio_alert aubridge,nil",
		"module_path /usr/lib/baresip/modules", "module g711.so", "module aufile.so", "module aubridge.so", "module sndfile.so",
		"module_tmp account.so", "module_app menu.so", "snd_path " + dir, "",
	}, "\n"))
	return start(t, dir, nil, program, append([]string{"-f", dir}, args...)...), func() []int16 {
		dumps, _ := filepath.Glob(filepath.Join(dir, "dump-*-dec.wav"))
		if len(dumps) != 1 {
			t.Fatalf("baresip left %d recordings", len(dumps))
		}
		return readWAV(t, dumps[0])
	}
}

func TestBaresipHearsItsToneEchoedFromLine2(t *testing.T) {
	t.Parallel()
	s := serve(t)
	s.answerer("-rtp_echo")
	// It speaks A-law in 30 ms packets, and SIPp µ-law in 20 ms ones.
	account := "<sip:1000001@" + s.host(11) + ">;regint=0;audio_codecs=PCMA;ptime=30"
	say := append(sound.Tone(440, -12, 1500*time.Millisecond), sound.Tone(1000, -12, 1500*time.Millisecond)...)
	phone, heard := baresip(t, s.host(11), account, say, "-e", "/dial sip:2000001@"+s.addr(1, 5060).String(), "-t", "6")
	contains(t, phone.succeeds(), "Call established")
	hears(t, "baresip", heard(), 440, 1000)
	s.awaitCtl("0 of 2", "lines")
}

func TestCtlCallsSIPpAndRecordsTheEcho(t *testing.T) {
	t.Parallel()
	s := serve(t)
	s.answerer("-rtp_echo")
	s.ctl("incidents", "open", "test", "2")
	recording := filepath.Join(s.dir, "heard.wav")
	output := s.ctl("calls", "place", "2000001", "--say", writeWAV(t, s.dir, tones(700, 1300)), "--record", recording, "--for", "1s")
	contains(t, output, "duplex call 1-1 from 9000001 to 2000001: active")
	hears(t, "the desk", readWAV(t, recording), 700, 1300)
	s.awaitCtl("0 of 2", "lines")
}

func TestSIPpCallsADeskThatCtlAnswers(t *testing.T) {
	t.Parallel()
	s := serve(t, "recording:", "hunt_numbers: [{number: 9000100, desks: [9000007]}]\nrecording:")
	desk := s.startCtl("calls", "answer", "--desk", "9000007")
	desk.await("waiting at desk 9000007")
	s.sipp(11, "-sn", "uac", s.addr(1, 5060).String(), "-s", "9000100", "-m", "1", "-d", "1500").succeeds()
	contains(t, desk.succeeds(), "from unknown to 9000100: active", "ended (normal)")
}

func TestGrpcurlListsTheAPIAndReadsTheTrains(t *testing.T) {
	t.Parallel()
	program, s := testenv.Program(t, "grpcurl"), serve(t)
	grpcurl := func(flags []string, args ...string) *process {
		return start(t, "", nil, program, append(append(flags, "-plaintext", s.addr(1, 7401).String()), args...)...)
	}
	contains(t, grpcurl(nil, "list").succeeds(), "crossline.v1.CallService", "crossline.v1.NetworkService", "grpc.health.v1.Health")
	contains(t, grpcurl(nil, "grpc.health.v1.Health/Check").succeeds(), "SERVING")

	const listTrains = "crossline.v1.NetworkService/ListTrains"
	stranger := grpcurl(nil, listTrains)
	stranger.wait()
	contains(t, stranger.output(), "Unauthenticated")

	// Unit 65 as service 10100, going up, at station 7.
	s.connectLSSS(1).send("02" + "0101" + "0041" + "31303130300000000000" + "01" + "0007")
	s.ctl("stations", "import", writeFile(t, s.dir, "stations.csv", "line,station,name\n1,7,泉城广场\n"))
	s.awaitCtl("10100", "trains")
	login := grpcurl([]string{"-d", fmt.Sprintf(`{"user": "admin", "password": %q}`, password)}, "crossline.v1.AuthService/Login")
	token := login.await(`"token": "(\w+)"`)[1]
	contains(t, grpcurl([]string{"-H", "authorization: Bearer " + token}, listTrains).succeeds(),
		`"unit": 65`, `"serviceNumber": "10100"`, `"direction": "DIRECTION_UP"`, `"stationName": "泉城广场"`)
}
