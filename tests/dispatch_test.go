package tests

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func monitorOnly(site *config.Site) { site.MonitorOnly = true }

// ctl runs the real binary against the site, as admin.
func (s *site) startCtl(args ...string) *process {
	env := []string{"CROSSLINE_SERVER=" + s.Listen.GRPC.String(), "CROSSLINE_PASSWORD=" + password, "CROSSLINE_NEW_PASSWORD=" + password}
	return start(s.t, "", env, binary(s.t), append([]string{"ctl"}, args...)...)
}

func (s *site) ctl(words string) string {
	s.t.Helper()
	return s.startCtl(strings.Fields(words)...).succeeds()
}

func (s *site) ctlFails(words string) string {
	s.t.Helper()
	return s.startCtl(strings.Fields(words)...).fails()
}

func (s *site) talk(line int, group uint32, frequencies ...float64) {
	s.t.Helper()
	check(s.t, s.lines[line].Talk(s.t.Context(), simline.Burst{Radio: uint32(line)*1000000 + 1, Group: group, PCM: tones(frequencies...)}))
}

func TestAnIncidentFromCtlSurvivesARestartAndIsUndone(t *testing.T) {
	t.Parallel()
	s := startSite(t, monitorOnly)
	s.load(directory.Groups, "number,name,lines\n1800001,行调,1\n3800001,,3\n")
	contains(t, s.ctlFails("patches create 1800001 3800001"), "a supervisor must open an incident", "(no_incident)")
	contains(t, s.ctl("incidents open 区间积水 1,2,3"), "incident 1-1, 区间积水, on line(s) 1, 2, 3")
	contains(t, s.ctl("patches create 1800001 3800001"), "patch 9001001 joins")
	contains(t, s.ctl("regroupings create --name 抢险 1000002 2000002 2000009"),
		"radio 1000002 of line 1 in group 9001002: regrouped", "radio 2000009 of line 2 in group 9001002: failed (regroup failed")
	s.ctl("monitor add 1800001")

	s.restart()
	s.awaitLegs(1800001, 1)
	s.awaitLegs(3800001, 3)
	s.awaitLegs(9001002, 1, 2)
	contains(t, s.ctl("monitor"), "1800001 行调  heard on line 1")
	s.talk(1, 1800001, 700)
	s.hears(3, 3800001, 700)
	check(t, s.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000002, Group: 9001002, PCM: tones(1000)}))
	s.hears(2, 2000002, 1000)

	closed := s.ctl("incidents close 1-1")
	contains(t, closed, "closed by admin; undid 1 patch(es) and 1 dynamic group(s)", "not undone: radio 2000009")
	if strings.Contains(closed, "1000002") {
		t.Errorf("a radio that was taken out is listed:\n%s", closed)
	}
	testenv.Eventually(t, "the legs are gone", func() bool { return s.lines[3].CallOf(3800001) == nil && s.lines[2].CallOf(9001002) == nil })
	contains(t, s.ctl("incidents")+s.ctl("regroupings"), "区间积水", "9001002 抢险  2000009")
	s.ctl("regroupings delete 9001002 --force")
	if left := s.ctl("regroupings --json") + s.ctl("patches --json"); left != "" {
		t.Errorf("left over: %s", left)
	}
}

func TestFortyTrainsBehindTwoChannels(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	var trains []wire.Train
	cabs := "line,unit,front_radio\n"
	for unit := uint16(1); unit <= 40; unit++ {
		radio := 3001000 + uint32(unit)
		trains, cabs = append(trains, wire.Train{Unit: unit, Direction: wire.DirectionUp}), cabs+fmt.Sprintf("3,%d,%d\n", unit, radio)
		check(t, s.lines[3].SetRadios(simline.Radio{Number: radio, Group: 3800001}))
	}
	check(t, s.lines[3].SetTrains(trains...))
	s.load(directory.Trains, cabs)
	testenv.Eventually(t, "the trains are known", func() bool { return len(s.Core.Snapshot(switching.TrainTopic).Trains) == 40 })
	say := func(hz float64) string {
		return "calls place up:3 --for 100ms --say " + writeWAV(t, t.TempDir(), tones(hz))
	}

	// With no group for them, two are called and the other 38 are named.
	output := s.ctl(say(700))
	if named := strings.Count(output, "has no free channel (no_channel)"); named != 38 || !strings.Contains(output, "line 3 unit 40:") {
		t.Errorf("%d trains are named:\n%s", named, output)
	}
	s.hears(3, 3001001, 700)
	s.hears(3, 3001002, 700)
	hears(t, "the third train", s.lines[3].Heard(3001003))
	testenv.Eventually(t, "the channels are free", func() bool { return s.lines[3].CallOf(3001001) == nil && s.lines[3].CallOf(3001002) == nil })

	s.lines[3].Forget()
	s.load(directory.Groups, "number,lines,trains\n3800001,3,up\n")
	if output := s.ctl(say(1000)); strings.Contains(output, "not reached") {
		t.Errorf("with a group for them:\n%s", output)
	}
	for unit := range uint32(40) {
		s.hears(3, 3001001+unit, 1000)
	}
}

func TestAMonitoredGroupIsHeardWithItsTalkersName(t *testing.T) {
	t.Parallel()
	s := startSite(t, monitorOnly)
	s.load(directory.Groups, "number,lines\n3800001,3\n")
	s.load(directory.Radios, "number,name\n1000001,张师傅\n3000001,李师傅\n")
	s.lines[1].SetConsole(77, 1800007)
	seat := s.sit(9000001)
	must(seat.UpdateMonitorList(t.Context(), &pb.UpdateMonitorListRequest{Add: []uint32{3800001}}))(t)
	must(seat.MonitorConsole(t.Context(), &pb.MonitorConsoleRequest{Line: 1, Console: 77}))(t)
	listen := func(line int, group uint32, name string, hz float64) {
		t.Helper()
		until(t, seat, "the group is heard", func() bool {
			return len(seat.Latest(func(e *pb.Event) bool { return e.GetHearing().GetGroup() == group }).GetHearing().GetHeardLines()) == 1
		})
		s.awaitLegs(group, line)
		s.talk(line, group, hz)
		awaitHears(t, "the desk", func() []int16 { return seat.Heard(func(f *pb.AudioResponse) bool { return f.GetGroup() == group }) }, hz)
		if seat.Latest(func(e *pb.Event) bool {
			return e.GetCall().GetTo() == group && e.GetCall().GetTalker().GetName() == name
		}) == nil {
			t.Errorf("no event names %s as the talker in %d", name, group)
		}
	}
	listen(3, 3800001, "李师傅", 700)
	listen(1, 1800007, "张师傅", 1000)
	s.lines[1].SetConsole(77, 1800008)
	listen(1, 1800008, "张师傅", 1300)
	testenv.Eventually(t, "the unloaded group's leg is gone", func() bool { return s.lines[1].CallOf(1800007) == nil })
	_, err := seat.RequestFloor(t.Context(), &pb.RequestFloorRequest{Groups: []uint32{3800001}})
	refused(t, err, "no_incident")
}

func TestPushToTalkStaysOutOfAnOpenTelephoneCall(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines\n2800001,2\n")
	seat := s.sit(9000001)
	id := must(seat.PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(1000001)}))(t).GetCalls()[0].GetId()
	until(t, seat, "the radio answers", func() bool { return seat.Call(id).GetState() == pb.CallState_CALL_STATE_ACTIVE })
	must(seat.RequestFloor(t.Context(), &pb.RequestFloorRequest{Groups: []uint32{2800001}}))(t)
	check(t, seat.Say(t.Context(), "", tones(700)))
	check(t, seat.Say(t.Context(), "", tones(1000)))
	s.hears(2, 2800001, 700)
	s.hears(1, 1000001, 1000)
}

func TestAnEmergencyEscalatesAndOutlivesARestart(t *testing.T) {
	t.Parallel()
	s := startSite(t, monitorOnly, func(site *config.Site) { site.Calls.Escalation = site.Calls.SilentTalker / 4 })
	s.ctl("users add sue --role supervisor --see line:2")
	sue := s.sitAs("sue", 9000003)
	_, err := s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: 7000001, Emergency: true})
	if _, isRefusal := errors.AsType[simline.Refusal](err); !isRefusal {
		t.Fatalf("a call to nobody gave %v", err)
	}
	until(t, sue, "the supervisor is alerted", func() bool { return sue.Latest(func(e *pb.Event) bool { return e.GetEmergency() != nil }) != nil })
	if early := sue.Latest(func(e *pb.Event) bool { return e.GetEmergency() != nil && e.GetEmergency().GetEscalateTime() == nil }); early != nil {
		t.Errorf("she saw another line's emergency before it escalated: %v", early)
	}
	s.restart()
	contains(t, s.ctl("emergencies"), "1000001", "ESCALATED")
	s.ctl("users add deaf --role dispatcher --hear none")
	contains(t, s.ctlFails("emergencies acknowledge 1-1 --user deaf"), "may not hear")
	contains(t, s.ctl("emergencies acknowledge 1-1 --user sue"), "acknowledged by sue")
	contains(t, s.ctl("calls place 1000001 --for 100ms"), "EMERGENCY duplex call")
}

func TestTemplatesAndTargets(t *testing.T) {
	t.Parallel()
	s := startSite(t, func(site *config.Site) {
		site.Messages.Templates = []config.Template{{Name: "limit", Text: "{section}限速{speed}km/h"}}
	})
	s.load(directory.Trains, "line,unit,front_radio\n1,7,1000001\n2,7,2000001\n")
	for line := range 2 {
		check(t, s.lines[line+1].SetTrains(wire.Train{Unit: 7, ServiceNumber: "010100", Direction: wire.DirectionUp}))
	}
	testenv.Eventually(t, "the trains are known", func() bool { return len(s.Core.Snapshot(switching.TrainTopic).Trains) == 2 })
	contains(t, s.ctlFails("messages send service:010100 hello"), "line 1 unit 7 service 010100, or line 2 unit 7", "(ambiguous)")
	contains(t, s.ctlFails("messages template unit:7@1 limit speed=25"), "needs a value for {section}")
	contains(t, s.ctl("messages template service:010100@2,3000009,7000001 limit section={speed} speed=25 --wait 30s"),
		`to 2000001, "{speed}限速25km/h"; line 2: `, "to 3000009", "line 3: failed", "not reached: 7000001")
	if texts := s.lines[2].Texts(2000001); len(texts) != 1 || texts[0].Body != "{speed}限速25km/h" {
		t.Errorf("the train got %v", texts)
	}
	contains(t, s.ctl("messages presets"), "limit", "emergency")
}

// Lines 1 and 2 both use the SSIs from 1000000, and line 2 knows line 1's radios from 5000000.
func TestLinesWhoseNumbersOverlap(t *testing.T) {
	t.Parallel()
	s := startSite(t, func(site *config.Site) {
		site.Lines[1].Translate = []config.Translation{
			{Local: switching.Range{First: 1000000, Last: 1999999}, Network: 2000000},
			{Local: switching.Range{First: 5000000, Last: 5999999}, Network: 1000000},
		}
		site.Lines[1].Aliases = []config.Translation{{Local: switching.Range{First: 1999002, Last: 1999002}, Network: 1000002}}
		check(t, site.Validate())
	})
	one, two := s.lines[1], s.lines[2]
	check(t, two.SetRadios(simline.Radio{Number: 1000001}))
	check(t, one.Send(simline.Text{From: 1000001, To: 2000001, Body: "你好"}))
	testenv.Eventually(t, "the text arrives", func() bool { return len(two.Texts(1000001)) == 1 })
	sender := two.Texts(1000001)[0].From
	check(t, two.Send(simline.Text{From: 1000001, To: sender, Body: "收到"}))
	testenv.Eventually(t, "the reply and both receipts arrive", func() bool {
		return slices.Contains(one.Texts(1000001), simline.Text{From: 2000001, To: 1000001, Body: "收到"}) &&
			len(one.Receipts(1000001)) > 0 && len(two.Receipts(1000001)) > 0
	})
	call := must(two.Dial(t.Context(), simline.Setup{From: 1000001, To: sender}))(t)
	check(t, call.Talk(t.Context(), tones(700)))
	s.hears(1, 1000001, 700)
	if from := one.CallOf(1000001).From; from != 2000001 {
		t.Errorf("line 1 sees the caller as %d", from)
	}

	// A visitor from line 1, under its alias; then a late "off" from home.
	check(t, two.SetRadios(simline.Radio{Number: 1999002}))
	testenv.Eventually(t, "it has roamed", func() bool {
		return slices.ContainsFunc(s.Core.Snapshot(switching.RadioTopic).Radios, func(r switching.Radio) bool { return r.Number == 1000002 && r.Line == 2 })
	})
	check(t, one.SetRadios(simline.Radio{Number: 1000002, Off: true}))
	check(t, one.Send(simline.Text{From: 1000003, To: 1000002, Body: "在哪"}))
	testenv.Eventually(t, "the text follows it", func() bool { return len(two.Texts(1999002)) == 1 })
}
