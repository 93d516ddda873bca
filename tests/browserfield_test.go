package tests

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/beidou/sim"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/directory"
)

func (c *screen) choose(selector, value string) {
	c.t.Helper()
	c.sees(selector, "")
	evaluate[bool](c, "(s => (s.value = %q, s.dispatchEvent(new Event('change', {bubbles: true}))))(document.querySelector(%q))", value, selector)
}

func TestBrowserCommandsRescueTeamsAndReplaysTheIncident(t *testing.T) {
	layer := writeFile(t, t.TempDir(), "layer.geojson", `{"type": "Polygon", "coordinates": [[[117.1, 36.6], [117.11, 36.6], [117.11, 36.61], [117.1, 36.6]]]}`)
	b := startBeiDou(t, func(site *config.Site) { site.MapLayer = layer })
	b.load(directory.Stations, "line,station,name,lat,lon\n1,1,青石桥,36.61,117.11\n")
	b.load(directory.Radios, "number,name\n7000001,<b>一队</b>\n7000002,二队\n")
	one, two := b.team(4200001, sim.TeamOptions{Steps: 1}), b.team(4200002, sim.TeamOptions{Manual: true})
	b.ctl("incidents open 积水 90")
	c := b.openScreen(nil)
	c.logIn("admin")
	c.show("rescue")

	t.Log("a click on a station gives a task its place")
	c.sees(`.layer .areas[d="M0.0 0.0L1000.0 0.0L1000.0 -1000.0L0.0 0.0Z"]`, "")
	check(t, c.Do(chromedp.MouseClickXY(c.locate(".stations circle", ""))))
	c.click("button", "Issue a task")
	c.fill("[name=name]", "抽水")
	c.click(".dialog label", "<b>一队</b>")
	c.click(".dialog button", "Send")
	if task := heardBy[*wire.Task](t, one)[0]; task.Name != "抽水" || math.Hypot(task.Places[0].Lat.Value-36.61, task.Places[0].Lon.Value-117.11) > 0.0001 {
		t.Errorf("the team got %+v", task)
	}
	c.click("main button", "Tasks")
	c.sees(".task [aria-current]", "Back at base")

	t.Log("a question about the weather is answered for its own circle")
	circle := wire.Area{Shape: wire.Circle, Centre: wire.At(117.12, 36.62).Point, Radius: 2000}
	must(two.Send(&wire.EnvironmentQuery{Task: wire.TaskID{Date: wire.DateOf(time.Now())}, Category: wire.WeatherCategory, Area: circle}, true))(t)
	c.click("button", "Orders and reports (1)")
	c.sees(".requests .item", "Weather · 2000 m round 36.62000, 117.12000")
	c.click(".requests button", "Answer")
	c.fill("[name=rain]", "80")
	c.click(".dialog button", "Send")
	if notice := heardBy[*wire.Environment](t, two)[0]; notice.Weather.Rain.Value != 80 || notice.Area.Centre != circle.Centre || notice.Area.Radius != 2000 {
		t.Errorf("the team got %+v", notice)
	}

	var picture bytes.Buffer
	check(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 4, 1))))
	check(t, two.SendFile(wire.Picture, wire.PNG, picture.Bytes()))
	c.click(".row", fmt.Sprint(picture.Len(), " bytes"))
	c.await("document.querySelector('canvas.picture').height === 80")
	c.click(".dialog button", "Close")

	t.Log("what a silent team has not confirmed waits in the queue")
	two.SetOff(true)
	b.ctl(`beidou send 7000002 evacuation {"disaster":"flood","radius":500,"text":"沿河撤离"}`)
	c.click("button", "Send queue")
	c.sees(".item", "Card 4200000")
	c.click(".row", "沿河撤离")
	c.click("button", "Take it out of the queue")
	c.seesNo(".row", "沿河撤离")

	c.show("replay")
	c.choose("[name=kinds]", "incident")
	c.click("form button", "Search")
	c.click(".row", "积水")
	c.sees(".seek input", "")
	evaluate[bool](c, "(s => (s.value = s.max, s.dispatchEvent(new Event('input'))))(document.querySelector('.seek input'))")
	c.sees(".map .terminal", "<b>一队</b> · Back at base")
	c.click(".note", "Arrived")
	c.sees(".map .terminal", "<b>一队</b> · Arrived")
	c.sees(".map .goal", "抽水")

	must(one.Send(&wire.MonitoringAlarm{Level: wire.Red, Text: "水位超限"}, true))(t)
	must(b.team(4200009, sim.TeamOptions{}).Emergency("help"))(t)
	c.click(".emergency button", "Map")
	c.click("header button", "中文")
	c.sees(".map .trouble", "未登记终端（卡号 4200009）")
	c.sees(".map .terminal .alarmed", "监测终端报警")
}
