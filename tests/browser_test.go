package tests

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	chrome "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

// startMetro has two groups, three stations and a train on line 1.
func startMetro(t *testing.T, edits ...func(*config.Site)) *site {
	patient := func(site *config.Site) { site.Calls.SilentTalker, site.Calls.Hang = 20*time.Second, 5*time.Minute }
	s := startSite(t, append(edits, patient)...)
	s.load(directory.Groups, "number,name,lines,ready,folder\n1800001,Control,1,yes,\n2800001,Depot,2,yes,Works\n")
	s.load(directory.Stations, "line,station,name\n1,11,Ash\n1,12,Birch\n1,13,Cedar\n")
	s.load(directory.Trains, "line,unit,front_radio\n1,7,1000002\n")
	s.load(directory.Radios, "number,name\n1000001,Ann\n1000002,Cab seven\n2000001,Bo\n")
	check(t, s.lines[1].SetRadios(simline.Radio{Number: 1000002, Group: 1800001}))
	check(t, s.lines[2].SetRadios(simline.Radio{Number: 2000002, Group: 2800001}))
	s.moveTrain(11)
	return s
}

func (s *site) moveTrain(station uint16) {
	check(s.t, s.lines[1].MoveTrain(wire.Train{Unit: 7, ServiceNumber: "10701", Direction: wire.DirectionUp, Station: station}))
}

func (c *screen) seesTrainAt(station string) {
	c.t.Helper()
	c.await(`((a, b) => Math.abs(a.left + a.right - b.left - b.right) < 4)(
		probe.find('.train.up', '10701').getBoundingClientRect(), probe.find('.station', %q).getBoundingClientRect())`, station)
}

func (s *site) awaitFloor(group uint32, held bool) {
	s.t.Helper()
	testenv.Eventually(s.t, "the floor changes hands", func() bool {
		talker := s.call(group).Talker
		return held == (talker != nil && talker.Number == 9000001)
	})
}

func TestAShiftInTheBrowser(t *testing.T) {
	s := startMetro(t, monitorOnly)
	c := s.openScreen(nil)
	c.fill("[name=user]", "admin")
	c.fill("[name=password]", "wrong")
	c.typeKeys("\r")
	c.sees(".refusal", "Wrong user or password")
	c.sitDown("admin")

	t.Log("a train moves")
	c.seesTrainAt("Ash")
	s.moveTrain(12)
	c.seesTrainAt("Birch")

	t.Log("a monitored group is heard, and recalled")
	c.show("talkgroups")
	c.click(tileOf("Control")+".face", "")
	c.sees(".destination", "Control")
	c.listenTo(1, 1800001, 700)
	c.sees(tileOf("Control"), "Ann")
	s.awaitTalker(1800001, 0)
	c.click(tileOf("Control")+"button", "Instant recall")
	c.hearsFrom("recall", 700)

	t.Log("the key says why it is barred, and an incident frees it")
	c.holdKey(" ", "Space")()
	c.sounds(deniedHz)
	c.sees(".notice", "no incident is open")
	c.click(".key-panel button", "Open an incident")
	c.fill("[name=name]", "Flood")
	c.typeKeys("\r")
	c.sees(".incident .mode", "Flood")
	letGo := c.hold(".keys .key:not(.barge-in)")
	c.sounds(grantedHz)
	c.isHeardBy(1, 1000002)
	letGo()
	s.awaitFloor(1800001, false)

	t.Log("an emergency is acknowledged")
	check(t, s.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000002, Group: 1800001, PCM: tones(1000, 1000), Emergency: true}))
	c.sees(".emergencies", "Cab seven (1000002)")
	c.sees(".emergencies", "Line 1 · Birch · Up · Service 10701")
	c.sounds(emergencyHz)
	c.sounds(emergencyHz)
	s.moveTrain(13)
	c.sees(".emergencies", "now at Cedar")
	c.click(".emergencies button", "Acknowledge")
	c.seesNo(".emergencies", "")
	if by := s.Core.Snapshot(switching.EmergencyTopic).Emergencies[0].AcknowledgedBy; by != "admin" {
		t.Errorf("it was acknowledged by %q", by)
	}

	t.Log("the page lives through a restart, with the key down")
	c.hasNoErrors()
	letGo = c.holdKey("F8", "F8")
	s.awaitFloor(1800001, true)
	s.Close()
	c.sees(".offline .banner", "What you see is from")
	c.seesNo(".key.asking", "")
	s.moveTrain(11)
	s.boot()
	s.awaitLinks()
	c.sees(".frame.incident:not(.offline) .key-panel:not(:has(.trouble))", "Control")
	c.listenTo(1, 1800001, 1900)
	letGo()
	c.show("network")
	c.seesTrainAt("Ash")
	c.hasNoErrors("net::ERR_") // the browser itself logs each request that found no server

	t.Log("the call is replayed, with the train where it was, and exported")
	c.show("replay")
	c.click(".table .row:has(.tag.urgent)", "Control")
	c.sees(".lane", "Control")
	c.sees(".span[title*='Cab seven']", "")
	c.seesTrainAt("Birch")
	c.click("button", "2×")
	c.click("button", "Play")
	c.hearsFrom("replay", microphoneHz)
	c.hearsFrom("replay", 1000)
	c.sees("button", "Play")
	c.seesTrainAt("Cedar")
	downloads := t.TempDir()
	command(c, chrome.SetDownloadBehavior, chrome.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads})
	c.click("button", "Export")
	c.click(".dialog button", "WAV")
	var files []string
	testenv.Eventually(t, "the file is saved", func() bool { files, _ = filepath.Glob(filepath.Join(downloads, "*.wav")); return len(files) == 1 })
	if got := sound.Tones(readWAV(t, files[0]), allTones...); !slices.Contains(got, 700) || !slices.Contains(got, 1000) {
		t.Errorf("the export has the tones %v", got)
	}
}

func TestTalkgroupsInTheBrowser(t *testing.T) {
	s := startMetro(t)
	c := s.openScreen(nil)
	c.sitDown("admin")
	c.show("talkgroups")
	c.click(".folders button", "Works")
	c.seesNo(tileOf("Control"), "")
	c.click(tileOf("Depot")+".controls button", "Monitor")
	c.click(".folders button", "All groups")
	c.click(tileOf("Control")+".face", "")
	c.sees(tileOf("Control"), "Selected")

	t.Log("the selected group is louder, and a muted one is silent")
	testenv.Eventually(t, "the selected group is 9 dB louder", func() bool {
		louder := c.listenTo(1, 1800001, 700) - c.listenTo(2, 2800001, 1600)
		return louder > 6 && louder < 12
	})
	c.click(tileOf("Depot")+".controls button", "Mute")
	c.sees(tileOf("Depot")+"[aria-pressed=true]", "Mute")
	c.listenTo(1, 1800001, 700)
	s.talk(2, 2800001, 2200, 2200)
	if level := evaluate[float64](c, "probe.loudest('speaker', 2200)"); level > -55 {
		t.Errorf("the muted group is heard at %.0f dB", level)
	}

	t.Log("a held floor denies the key, and barging in takes it")
	s.awaitTalker(1800001, 0)
	talked := make(chan error)
	go func() {
		talked <- s.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000001, Group: 1800001, PCM: sound.Tone(440, -12, 25*time.Second)})
	}()
	c.sees(tileOf("Control")+".live", "Ann")
	c.holdKey(" ", "Space")()
	c.sounds(deniedHz)
	c.sees(".notice", "Somebody else is talking")
	letGo := c.hold(".barge-in")
	if err := <-talked; err == nil {
		t.Error("the radio was not cut off")
	}
	c.isHeardBy(1, 1000002)
	letGo()
	s.awaitFloor(1800001, false)

	t.Log("a multi-select by touch reaches both groups")
	c.click("button", "Multi-select")
	c.click(tileOf("Depot")+".face", "")
	c.sees(".destination", "Control, Depot")
	x, y := c.locate(".keys .key:not(.barge-in, .asking)", "")
	command(c, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: "touchStart", TouchPoints: []*input.TouchPoint{{X: x, Y: y}}})
	c.isHeardBy(1, 1000002)
	c.isHeardBy(2, 2000002)
	command(c, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: "touchEnd", TouchPoints: []*input.TouchPoint{}})
	s.awaitFloor(2800001, false)

	t.Log("losing the focus releases the key")
	letGo = c.holdKey(" ", "Space")
	c.sees(".keys.talking", "ON AIR")
	evaluate[bool](c, "dispatchEvent(new Event('blur'))")
	c.seesNo(".keys.talking", "")
	s.awaitFloor(1800001, false)
	c.seesNo(".notice", "cut off")
	letGo()

	t.Log("groups are patched, and radios regrouped, by picking")
	c.click("button", "Patch groups")
	c.fill("[name=name]", "Both")
	c.click(".dialog .actions button", "Patch")
	c.sees(tileOf("Both"), "Control, Depot")
	c.click("button", "Regroup radios")
	for _, name := range []string{"Ann", "Bo"} {
		c.fill(".picker input", name)
		c.await("document.querySelectorAll('.found .check').length === 1")
		c.click(".found .check", name)
	}
	c.fill("[name=name]", "Pumps")
	c.click(".dialog .actions button", "Regroup")
	c.sees(tileOf("Pumps"), "2/2 regrouped")
	c.click(tileOf("Both")+"button", "Unpatch")
	c.click(".dialog button", "Unpatch")
	c.seesNo(tileOf("Both"), "")
}
