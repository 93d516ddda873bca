package tests

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/crossline-dispatch/crossline/internal/browser"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// What the fake microphone plays, all the time.
const microphoneHz = 1300

//go:embed testdata/probe.js
var probeScript string

// screen is the console in a browser, worked by real clicks and keys. These tests are not parallel: audio
// needs the processor in real time.
type screen struct {
	*browser.Page
	*site
}

func chromium(t *testing.T) string {
	path, err := browser.Find()
	if err != nil {
		testenv.Skip(t, err.Error()+"; tests/run installs it")
	}
	return path
}

func (s *site) openScreen(flags map[string]any) *screen {
	t, path := s.t, chromium(s.t)
	microphone := must(os.Create(filepath.Join(t.TempDir(), "microphone.wav")))(t)
	check(t, sound.WriteWAV(microphone, sound.Tone(microphoneHz, -12, 10*time.Second)))
	check(t, microphone.Close())
	if flags == nil {
		flags = map[string]any{}
	}
	flags["use-file-for-fake-audio-capture"] = microphone.Name()
	tab := must(browser.Start(context.Background(), path, flags))(t)
	c := &screen{tab, s}
	t.Cleanup(func() {
		if t.Failed() {
			shown, _ := browser.Evaluate[string](c.Page, "document.body.innerText")
			t.Logf("the page shows:\n%s", shown)
		}
		c.hasNoErrors()
		tab.Close()
	})
	command(c, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: probeScript})
	c.visit("http://" + s.Listen.HTTP.String())
	return c
}

func command[P, R any](c *screen, name cdp.Command[P, R], params P) {
	c.t.Helper()
	check(c.t, c.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, name, params)
		return err
	})))
}

func (c *screen) visit(address string) { check(c.t, c.Do(chromedp.Navigate(address))) }

// hasNoErrors allows those that hold some text.
func (c *screen) hasNoErrors(allowed ...string) {
	c.t.Helper()
	for _, problem := range c.Problems() {
		if !slices.ContainsFunc(allowed, func(text string) bool { return strings.Contains(problem, text) }) {
			c.t.Errorf("the browser's console has: %s", problem)
		}
	}
}

func (c *screen) logIn(user string) {
	c.t.Helper()
	c.fill("[name=user]", user)
	c.fill("[name=password]", password)
	c.click("button", "Log in")
	c.sees(".connection:not(.down)", "Connected")
}

// sitDown also waits for the audio and the microphone.
func (c *screen) sitDown(user string) {
	c.t.Helper()
	c.logIn(user)
	c.sees(".key-panel:not(:has(.trouble))", "")
}

func (c *screen) await(format string, args ...any) {
	c.t.Helper()
	check(c.t, c.Await(fmt.Sprintf(format, args...)))
}

func evaluate[T any](c *screen, format string, args ...any) T {
	c.t.Helper()
	return must(browser.Evaluate[T](c.Page, fmt.Sprintf(format, args...)))(c.t)
}

// sees waits for an element whose text or label holds some text.
func (c *screen) sees(selector, text string) {
	c.t.Helper()
	c.await("probe.find(%q, %q)", selector, text)
}

func (c *screen) seesNo(selector, text string) {
	c.t.Helper()
	c.await("!probe.find(%q, %q)", selector, text)
}

// locate waits until such an element is at rest, with nothing over it, and gives its middle.
func (c *screen) locate(selector, text string) (x, y float64) {
	c.t.Helper()
	c.await("probe.aim(%q, %q)", selector, text)
	point := evaluate[[2]float64](c, "probe.point")
	return point[0], point[1]
}

func (c *screen) click(selector, text string) {
	c.t.Helper()
	check(c.t, c.Do(chromedp.MouseClickXY(c.locate(selector, text))))
}

// hold presses the mouse, and returns the function that lets go.
func (c *screen) hold(selector string) func() {
	c.t.Helper()
	x, y := c.locate(selector+":not([aria-disabled])", "")
	check(c.t, c.Do(chromedp.MouseEvent(chromedp.MousePressed, x, y, chromedp.ButtonLeft, chromedp.ClickCount(1))))
	return func() { check(c.t, c.Do(chromedp.MouseEvent(chromedp.MouseReleased, 1, 1, chromedp.ButtonLeft))) }
}

func (c *screen) fill(selector, text string) {
	c.t.Helper()
	c.click(selector, "")
	evaluate[bool](c, "(document.activeElement.select(), true)")
	command(c, input.InsertText, input.InsertTextParams{Text: text})
}

// holdKey is like hold.
func (c *screen) holdKey(key, code string) func() {
	c.t.Helper()
	command(c, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: key, Code: code})
	return func() {
		command(c, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyUp", Key: key, Code: code})
	}
}

func (c *screen) typeKeys(keys string) { check(c.t, c.Do(chromedp.KeyEvent(keys))) }

func (c *screen) show(view string) {
	c.t.Helper()
	c.click(`nav a[href="#`+view+`"]`, "")
	c.sees("main."+view, "")
}

func tileOf(name string) string { return fmt.Sprintf(".tile[aria-label=%q] ", name) }

// hearsFrom waits until one of the page's audio elements has played a tone.
func (c *screen) hearsFrom(element string, hz float64) {
	c.t.Helper()
	c.await("probe.loudest(%q, %v) > -45", element, hz)
}

// listenTo has a radio play a tone until the desk has heard it, and returns its level in dB. It repeats
// because a browser that is short of processor loses audio.
func (c *screen) listenTo(line int, group uint32, hz float64) (level float64) {
	c.t.Helper()
	c.awaitLegs(group, line)
	evaluate[bool](c, "probe.forget()")
	testenv.Eventually(c.t, fmt.Sprintf("the desk hears %v Hz", hz), func() bool {
		_ = c.lines[line].Talk(c.t.Context(), simline.Burst{Radio: uint32(line)*1000000 + 1, Group: group, PCM: sound.Tone(hz, -12, time.Second)})
		level = evaluate[float64](c, "probe.loudest('speaker', %v)", hz)
		return level > -45
	})
	return level
}

// isHeardBy waits until the microphone's tone has reached a radio.
func (c *screen) isHeardBy(line int, radio uint32) {
	c.t.Helper()
	c.lines[line].Forget()
	testenv.Eventually(c.t, fmt.Sprintf("%d hears the desk", radio), func() bool {
		return sound.ToneTime(c.lines[line].Heard(radio), microphoneHz) >= toneTime
	})
}

// The first note of each of the desk's signals.
const (
	grantedHz   = 880
	deniedHz    = 330
	ringHz      = 660
	emergencyHz = 960
)

func (c *screen) sounds(signalHz int) {
	c.t.Helper()
	c.await("probe.signals.delete(%d)", signalHz)
}
