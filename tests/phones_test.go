package tests

import (
	"errors"
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

const phoneNumber = 4000001

// startSiteWithPhone adds a line with one phone, once the simulated lines are up.
func startSiteWithPhone(t *testing.T) *site {
	s := startSite(t)
	line := config.DefaultLine()
	line.ID, line.Kind, line.Numbers = 4, config.KindSIP, []switching.Range{{First: phoneNumber, Last: phoneNumber + 99}}
	line.Phones = config.DefaultPhones(config.Phone{Number: phoneNumber, Password: "depot-gate"})
	s.config.Lines = append(s.config.Lines, line)
	s.Close()
	s.boot()
	testenv.Eventually(t, "every link is up", func() bool {
		return s.lines[1].Attached() && !slices.ContainsFunc(s.Core.Snapshot(switching.LineTopic).Lines, func(l switching.LineStatus) bool {
			return slices.ContainsFunc(l.Links, func(k switching.LinkStatus) bool { return !k.Up })
		})
	})
	return s
}

func (s *site) phoneAccount(password string) string {
	return fmt.Sprintf("<sip:%d@%s>;auth_pass=%s;regint=600;answermode=auto", phoneNumber, s.Listen.SIP, password)
}

// softphone says a tone in its call, and then nothing: baresip hangs up when its recording ends.
func (s *site) softphone(password string, hz float64, args ...string) (*process, func() []int16) {
	say := slices.Concat(sound.Silence(time.Second), tones(hz), sound.Silence(testenv.Patience))
	return baresip(s.t, testenv.Loopback(s.t).String(), s.phoneAccount(password), say, args...)
}

func (s *site) awaitPhone(want switching.RadioState) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprint("the phone's state is ", want), func() bool {
		return slices.ContainsFunc(s.Core.Snapshot(switching.RadioTopic).Radios, func(r switching.Radio) bool {
			return r.Number == phoneNumber && r.State == want
		})
	})
}

// withPause lets a tone pass through baresip's jitter buffer before the call ends.
func withPause(hz float64) []int16 { return append(tones(hz), sound.Silence(time.Second)...) }

func TestBaresipWithAWrongPasswordIsRefused(t *testing.T) {
	t.Parallel()
	s := startSiteWithPhone(t)
	phone, _ := s.softphone("depot-door", 700)
	phone.await("403 Forbidden")
	if testenv.Faults(t, s.Metrics, "bad_credentials") == 0 {
		t.Error("the refusal is not counted")
	}
	_, err := s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: phoneNumber})
	if refusal, _ := errors.AsType[simline.Refusal](err); refusal.Code != 480 || refusal.Reason != "unreachable" {
		t.Errorf("a call to it got %v", err)
	}
}

func TestBaresipRegistersAndIsCalled(t *testing.T) {
	t.Parallel()
	s := startSiteWithPhone(t)
	phone, heard := s.softphone("depot-gate", 700)
	s.awaitPhone(switching.RadioOn)
	call := must(s.lines[2].Dial(t.Context(), simline.Setup{From: 2000001, To: phoneNumber}))(t)
	check(t, call.Talk(t.Context(), withPause(1300)))
	s.hears(2, 2000001, 700)
	call.Hangup()
	phone.await("Call with sip:2000001@.* terminated")
	phone.signal(syscall.SIGTERM)
	hears(t, "baresip", heard(), 1300)
	s.awaitPhone(switching.RadioOff)
}

func TestBaresipCallsARadio(t *testing.T) {
	t.Parallel()
	s := startSiteWithPhone(t)
	s.softphone("depot-gate", 1000, "-e", "/dial 1000002")
	s.hears(1, 1000002, 1000)
	if from := s.lines[1].CallOf(1000002).From; from != phoneNumber {
		t.Errorf("the call is from %d", from)
	}
}

func TestBaresipTalksInAGroup(t *testing.T) {
	t.Parallel()
	s := startSiteWithPhone(t)
	s.load(directory.Groups, "number,lines,ready\n8000001,1 2,yes\n")
	s.awaitLegs(8000001, 1, 2)
	phone, heard := s.softphone("depot-gate", 700, "-e", "/dial 8000001")
	s.hears(1, 8000001, 700)
	s.awaitTalker(8000001, 0)
	check(t, s.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000001, Group: 8000001, PCM: withPause(1600)}))
	s.hears(2, 8000001, 700, 1600)
	phone.signal(syscall.SIGTERM)
	hears(t, "baresip", heard(), 1600)
}

func TestBaresipGetsTheTextThatWaitedAndWritesBack(t *testing.T) {
	t.Parallel()
	program, s := testenv.Program(t, "baresip"), startSiteWithPhone(t)
	check(t, s.lines[1].Send(simline.Text{From: 1000001, To: phoneNumber, Body: "区间积水"}))
	var waiting []switching.Message
	testenv.Eventually(t, "the text waits", func() bool {
		waiting = s.Core.Snapshot(switching.MessageTopic).Messages
		return len(waiting) == 1
	})

	// baresip writes only to a contact.
	dir, host := t.TempDir(), testenv.Loopback(t)
	writeFile(t, dir, "accounts", s.phoneAccount("depot-gate")+"\n")
	writeFile(t, dir, "contacts", fmt.Sprintf("<sip:1000001@%s>\n", s.Listen.SIP))
	writeFile(t, dir, "config", fmt.Sprintf("sip_listen %s:5060\nnet_interface %[1]s\ndns_server %[1]s:53\n", host)+
		"module_path /usr/lib/baresip/modules\nmodule_tmp account.so\nmodule_app contact.so\nmodule_app menu.so\n")
	phone := start(t, dir, nil, program, "-f", dir, "-s", "-e", "/message 收到")
	phone.await(`(?s)MESSAGE sip:4000001.*From: <sip:1000001@.*区间积水`) // with no console, only its trace shows text
	testenv.Eventually(t, "the radio has the answer and a receipt", func() bool {
		return slices.Contains(s.lines[1].Texts(1000001), simline.Text{From: phoneNumber, To: 1000001, Body: "收到"}) &&
			len(s.lines[1].Receipts(1000001)) > 0
	})
	if m, _ := s.Core.Message(waiting[0].ID); m.State() != switching.Delivered {
		t.Errorf("the text to the phone ended as %+v", m.Deliveries)
	}
}

const (
	sendsStatus = `<?xml version="1.0"?>
<scenario name="sends a status">
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:1000001@[local_ip]>;tag=[pid]
    To: <sip:[service]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 MESSAGE
    X-Crossline-Status: %s
    Content-Length: 0

  ]]></send>
  <recv response="%d"/>
</scenario>`
	expectsStatus = `<?xml version="1.0"?>
<scenario name="expects a status">
  <recv request="MESSAGE"><action>
    <ereg regexp="^ *32768 *$" search_in="hdr" header="X-Crossline-Status:" check_it="true" assign_to="found"/>
    <ereg regexp="^ *text/plain" search_in="hdr" header="Content-Type:" check_it="true" assign_to="found"/>
    <ereg regexp="^request to speak" search_in="body" check_it="true" assign_to="found"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
</scenario>`
)

func TestSIPpSendsAndGetsStatuses(t *testing.T) {
	t.Parallel()
	s := serve(t, noKeepAlive[0], noKeepAlive[1],
		"recording:", "monitor_only: false\nmessages: {statuses: [{code: 32768, meaning: request to speak}]}\nrecording:")
	// A status is repeated until this listens.
	receiver := s.sipp(12, "-sf", writeFile(t, s.dir, "expects.xml", expectsStatus), "-m", "2")
	for status, code := range map[string]int{"32768": 202, "65536": 400} {
		scenario := writeFile(t, s.dir, "sends.xml", fmt.Sprintf(sendsStatus, status, code))
		s.sipp(11, "-sf", scenario, s.addr(1, 5060).String(), "-s", "2000001", "-m", "1").succeeds()
	}
	s.awaitCtl("delivered", "messages")
	contains(t, s.ctl("messages"), "1000001", "32768", "request to speak")
	s.ctl("messages", "status", "2000002", "32768")
	receiver.succeeds()
}
