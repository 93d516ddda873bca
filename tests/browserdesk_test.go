package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pquerna/otp/totp"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const markup = `<img src=x onerror=alert(1)><b>粗</b>`

func (s *site) dialLater(line int, setup simline.Setup) <-chan *simline.Call {
	answered := make(chan *simline.Call, 1)
	go func() {
		call, _ := s.lines[line].Dial(s.t.Context(), setup)
		answered <- call
	}()
	return answered
}

func TestCallsAndMessagesInTheBrowser(t *testing.T) {
	s := startMetro(t, func(site *config.Site) {
		site.Messages.Templates = []config.Template{{Name: "hold", Text: "Hold at {station}"}}
	})
	s.load(directory.Radios, "number,name\n1000003,"+markup+"\n")
	c := s.openScreen(nil)
	c.sitDown("admin")

	t.Log("calls queue, and one is answered in full duplex")
	first := s.dialLater(1, simline.Setup{From: 1000001, To: 9000100})
	c.sees(".call.ringing", "Ann")
	second := s.dialLater(2, simline.Setup{From: 2000001, To: 9000001})
	c.sees(".call.ringing + .call.ringing", "Bo")
	c.sounds(ringHz)
	c.click(".call + .call button", "Decline")
	if <-second != nil {
		t.Error("the declined call was answered")
	}
	c.holdKey("F2", "F2")()
	call := <-first
	c.isHeardBy(1, 1000001)
	check(t, call.Talk(t.Context(), sound.Tone(700, -12, time.Second)))
	c.hearsFrom("speaker", 700)
	c.click(".call button", "End")
	<-call.Done()
	c.seesNo(".call", "")

	t.Log("a train is broadcast to, and sent a template")
	c.click(".train", "10701")
	c.click(".dialog button", "Broadcast")
	c.sees(".call", "Broadcast")
	letGo := c.hold(".keys .key:not(.barge-in)")
	c.isHeardBy(1, 1000002)
	letGo()
	c.click(".call button", "End")
	c.click(".tabs button", "List")
	c.click(".table .row", "10701")
	c.sees(".composer select", "")
	check(t, c.Do(chromedp.Focus(".composer select")))
	c.typeKeys("H")
	c.sees(".bytes", "Fill in {station}")
	c.typeKeys("Ash\r")
	c.sees(".bubble.own", "Hold at AshRead")

	t.Log("the search box finds a radio, and the bytes are counted as the line will")
	c.holdKey("/", "Slash")()
	c.await("document.activeElement.id === 'search'")
	c.typeKeys("bo")
	c.sees(".result[aria-selected=true]", "2000001")
	c.typeKeys("\r")
	for text, want := range map[string]string{"积水 5cm": "132 bytes left", "a" + strings.Repeat("水", 70): "138 bytes left in part 2", "ok😀": "cannot show “😀”"} {
		c.fill(".dialog textarea", text)
		c.sees(".dialog .bytes", want)
	}
	c.fill(".dialog textarea", "积水 5cm")
	c.typeKeys("\r")
	testenv.Eventually(t, "the text arrives", func() bool {
		return slices.ContainsFunc(s.lines[2].Texts(2000001), func(text simline.Text) bool { return text.Body == "积水 5cm" })
	})

	t.Log("text stays text, and its sender is told when it is read")
	check(t, s.lines[1].Send(simline.Text{From: 1000003, To: 9000001, Body: markup}))
	c.sees("nav .count", "1")
	c.click(".conversation.unread", markup)
	c.sees(".bubble .text", markup)
	c.seesNo("main img, main b", "")
	testenv.Eventually(t, "the radio has both receipts", func() bool { return len(s.lines[1].Receipts(1000003)) == 2 })
	if !evaluate[bool](c, "(() => { try { document.body.innerHTML = '<b>'; return false } catch { return true } })()") {
		t.Error("the page's policy lets a string become markup")
	}
	testenv.Eventually(t, "the browser reports that", func() bool { return len(c.Problems()) > 0 })

	t.Log("one click answers an emergency")
	c.show("network")
	c.click(".tabs button", "Diagram")
	urgent := s.dialLater(1, simline.Setup{From: 1000002, To: 9000100, Emergency: true})
	c.sees(".train.urgent", "10701")
	c.click(".emergencies button", "Answer")
	c.seesNo(".emergencies", "")
	call = <-urgent
	c.isHeardBy(1, 1000002)
	call.Hangup()
	c.seesNo(".call", "")

	t.Log("an alarm and a line that is down are in view")
	s.Core.RaiseAlarm(switching.Alarm{Condition: "disk_low", Severity: switching.Major, Text: "10 MiB"})
	s.lines[1].Close()
	c.sees(".line-state.down", "Line 1")
	c.click(".tally.alarm.raised", "1")
	c.click(".item.waiting button", "Acknowledge")
	c.sees(".tally.alarm:not(.raised)", "0")
}

func TestAdministrationInTheBrowser(t *testing.T) {
	s := startMetro(t)
	c := s.openScreen(nil)
	c.logIn("admin")
	c.show("admin")
	save := func() {
		t.Helper()
		c.click(".dialog button", "Save")
		c.seesNo(".dialog", "")
	}

	c.click("button", "Add")
	c.fill("[name=name]", "li")
	c.fill("[name=password]", password)
	c.click("[name='command all']", "")
	c.click("[name='command line'][value='2']", "")
	save()
	c.sees(".table .row", "liDispatcherAllAllLine 2")

	c.click(".tabs button", "Groups")
	c.click(".table .row", "Depot")
	c.fill("[name=name]", `车场 "A", west`)
	c.fill("[name=lines]", "9")
	c.click(".dialog button", "Save")
	c.click(".notice:has(.detail) button", "Dismiss")
	c.fill("[name=lines]", "2 3")
	save()
	if got := s.Directory.Book().Groups()[1]; got.Name != `车场 "A", west` || len(got.Lines) != 2 || !got.Ready || got.Folder != "Works" {
		t.Errorf("the group is %+v", got)
	}

	t.Log("a new entry does not replace an old one")
	depot := s.Directory.Book().Groups()[1].Number
	c.click("button", "Add")
	c.fill("[name=number]", fmt.Sprint(depot))
	c.fill("[name=lines]", "1")
	c.click(".dialog button", "Save")
	c.sees(".notice", "already in the directory")
	if got := s.Directory.Book().Groups()[1]; len(got.Lines) != 2 {
		t.Errorf("the group is %+v", got)
	}
	c.click(".dialog button", "Close")

	c.click(".tabs button", "Stations")
	c.click(".table .row", "Cedar")
	c.fill("[name=place]", "1")
	t.Log("a station that somebody adds meanwhile stays")
	s.load(directory.Stations, string(must(s.Directory.Book().Export(directory.Stations, false))(t))+"99,1,Willow,36.6,117\n")
	save()
	c.sees(".table .row", "Willow")
	check(t, s.Directory.Delete(t.Context(), directory.Stations, 1, 99))
	c.click(".table .row", "Birch")
	c.click(".dialog button", "Delete")
	c.sees(".dialog", "Delete Birch?")
	c.click(".dialog button", "Delete")
	c.seesNo(".table .row, .dialog", "Birch")

	c.click(".tabs button", "Radios")
	c.click("button", "Import a file")
	c.sees(".dialog [type=file]", "")
	check(t, c.Do(chromedp.SetUploadFiles("[type=file]", []string{writeFile(t, t.TempDir(), "radios.csv", "number,name\n3000009,Ｃｈｅｎ\n")})))
	c.click(".dialog button", "Check the file")
	c.sees(".dialog", "Nothing is saved yet: 1 added")
	c.click(".dialog .actions button", "Import")
	c.seesNo(".dialog", "")
	c.fill(".toolbar .filter", "chen")
	c.sees(".table[aria-rowcount='1']", "3000009")

	t.Log("the new user has the rights that were given")
	c.click(".account", "")
	c.click("button", "Log out")
	c.sees(".login form:not(:has(.refusal))", "")
	c.logIn("li")
	c.seesNo("nav a", "Admin")
	c.click(".train", "10701")
	c.sees(".dialog .reason", "You may not command this line")

	t.Log("in Chinese no view has an English word but the names")
	c.click(".language", "")
	for _, view := range []string{"talkgroups", "messages", "alerts", "replay", "network"} {
		c.show(view)
		words := evaluate[[]string](c, "document.body.innerText.match(/[A-Za-z]{2,}/g)")
		names := strings.Fields("EN li Line Control Works west Ash Cedar")
		if words = slices.DeleteFunc(words, func(word string) bool { return slices.Contains(names, word) }); len(words) > 0 {
			t.Errorf("%s has %v", view, words)
		}
	}
	s.ctl("users set li --disabled")
	c.sees(".login .refusal", "登录已失效")

	c.visit("about:blank")
	s.restart()
	if got := fmt.Sprint(s.Directory.Book().Stations()); got != "[{1 13 Cedar 1 0 0} {1 11 Ash 2 0 0}]" {
		t.Errorf("after a restart the stations are %s", got)
	}
}

func TestABrowserWithNoMicrophoneStillListens(t *testing.T) {
	s := startMetro(t)
	c := s.openScreen(map[string]any{
		"use-fake-ui-for-media-stream": "deny",
		"host-resolver-rules":          fmt.Sprintf("MAP console.test %v, MAP * ~NOTFOUND, EXCLUDE 127.*", s.Listen.HTTP.Addr()),
	})
	for _, way := range []struct{ address, message string }{
		{s.Listen.HTTP.String(), "the microphone was refused"},
		{fmt.Sprint("console.test:", s.Listen.HTTP.Port()), "only to a secure page"},
	} {
		c.visit("http://" + way.address + "/#talkgroups")
		c.fill("[name=desk]", "9000001")
		c.logIn("admin")
		c.sees(".trouble", way.message)
		c.click(tileOf("Control")+".face", "")
		c.sees(".keys .key[aria-disabled]", "")
		c.listenTo(1, 1800001, 700)
	}

	t.Log("another console takes the desk's audio, and the page takes it back when asked")
	s.sit(9000001)
	c.click(".trouble button", "Bring it here")
	c.listenTo(1, 1800001, 1000)
}

func TestAnAuditorLogsInToTheBrowserWithACode(t *testing.T) {
	s := startMetro(t)
	s.ctl("users add ann --role auditor")
	c := s.openScreen(nil)
	c.logIn("ann")
	c.sees(".account", "No desk")
	c.click(".account", "")
	c.click("button", "Log out")

	ann, now := s.loginAs("ann", 0), time.Now()
	secret := must(ann.StartTotp(t.Context(), &pb.StartTotpRequest{Password: password}))(t).GetSecret()
	must(ann.ConfirmTotp(t.Context(), &pb.ConfirmTotpRequest{TotpCode: must(totp.GenerateCode(secret, now))(t)}))(t)
	c.click("[name=observer]", "")
	c.fill("[name=user]", "ann")
	c.fill("[name=password]", password)
	c.typeKeys("\r")
	c.fill("[name=code]", must(totp.GenerateCode(secret, time.Now().Add(30*time.Second)))(t))
	c.typeKeys("\r")
	c.seesTrainAt("Ash")
}
