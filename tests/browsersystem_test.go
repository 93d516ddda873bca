package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	chrome "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/pquerna/otp/totp"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func TestBrowserWatchesAndArrangesTheNetwork(t *testing.T) {
	c := startSite(t, func(site *config.Site) { site.Alarms.Sample = time.Second }).openScreen(nil)
	c.logIn("admin")
	c.show("system")
	c.sees(".node.up", "Line 2")

	c.click("button", "Add an element")
	c.fill("[name=id]", "switch-1")
	c.fill("[name=name]", "<b>核心</b>")
	c.fill("[name=target]", testenv.Loopback(t).String()+":9")
	c.fill("[name=interval]", "0.1")
	c.click("button", "Save")
	c.sees(".node.down", "<b>核心</b>")

	x, y := c.locate(".node", "核心")
	_, top := c.locate(".node", "Crossline")
	check(t, c.Do(chromedp.MouseEvent(chromedp.MousePressed, x, y, chromedp.ButtonLeft, chromedp.ClickCount(1))))
	check(t, c.Do(chromedp.MouseEvent(chromedp.MouseMoved, x-100, y+y-top, chromedp.ButtonLeft)))
	check(t, c.Do(chromedp.MouseEvent(chromedp.MouseReleased, x-100, y+y-top, chromedp.ButtonLeft, chromedp.ClickCount(1))))
	admin := c.login(0)
	testenv.Eventually(t, "the element is a level lower", func() bool {
		all := must(admin.ListElements(t.Context(), &pb.ListElementsRequest{}))(t).GetElements()
		return all[len(all)-1].GetPlacement().GetLevel() == 2
	})

	c.click("button", "Performance")
	must(c.sit(9000002).PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(1000001)}))(t)
	c.await("document.querySelector('.chart:has(.trace) strong')?.textContent === '1'")

	c.click("button", "Alarm history")
	c.sees(".row", "核心")
	c.fill("[name=text]", "nothing like it")
	c.click("form button", "Search")
	c.sees(".empty", "No alarm matches")

	c.click("button", "Topology")
	c.click(".node", "核心")
	c.click("button", "Settings")
	c.click("button", "Delete")
	c.sees(".dialog", "no longer probed")
	c.click("button", "Delete")
	c.seesNo(".node", "核心")

	c.click("button", "Reload the site file")
	c.sees(".notice", "not started from a site file")
}

func TestBrowserMakesAndRevokesATokenAndSetsUpCodes(t *testing.T) {
	c := startSite(t).openScreen(nil)
	c.logIn("admin")
	c.show("admin")
	c.load(directory.Groups, "number,name,lines\n8000001,抢险,1 2\n")
	downloads := t.TempDir()
	command(c, chrome.SetDownloadBehavior, chrome.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: downloads})
	c.click("main button", "Groups")
	c.click("button", "CSV")
	testenv.Eventually(t, "the groups are saved", func() bool {
		files, _ := filepath.Glob(filepath.Join(downloads, "*.csv"))
		return len(files) == 1 && strings.Contains(string(must(os.ReadFile(files[0]))(t)), "8000001,抢险,1 2")
	})
	c.click("button", "Logins")
	c.click("button", "Add")
	c.fill("[name=user]", "admin")
	c.fill("[name=name]", "wall")
	c.click("button", "Create")
	c.sees("[name=token]", "")
	machine := client.Options{Token: evaluate[string](c, "document.querySelector('[name=token]').value")}
	check(t, c.tryLogin(machine))
	c.click(".dialog button", "Close")
	c.click(".row", "Token: wall")
	c.click("button", "End it")
	c.seesNo(".row", "wall")
	refused(t, c.tryLogin(machine), "not_logged_in")

	c.click("header button", "admin")
	c.click("button", "One-time codes")
	c.fill("[name=old]", password)
	c.click("button", "Next")
	c.sees("[name=secret]", "")
	secret, now := evaluate[string](c, "document.querySelector('[name=secret]').value"), time.Now()
	c.fill("[name=code]", must(totp.GenerateCode(secret, now))(t))
	c.click("button", "Save")
	c.sees(".notice", "now need a code")
	c.click("header button", "admin")
	c.click("button", "Log out")
	c.sees("main.login", "")
	c.fill("[name=user]", "admin")
	c.fill("[name=password]", password)
	c.click("button", "Log in")
	c.fill("[name=code]", must(totp.GenerateCode(secret, now.Add(30*time.Second)))(t))
	c.click("button", "Log in")
	c.sees(".connection:not(.down)", "Connected")
}
