package tests

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/beidou/sim"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	platformCard = 4200000
	cardInterval = 40 * time.Millisecond
)

// beidouSite adds line 90, whose cards 4200001 and 4200002 are 7000001 and 7000002.
type beidouSite struct {
	*site
	sky      *sim.Sky
	terminal *sim.Terminal
}

func startBeiDou(t *testing.T, edits ...func(*config.Site)) *beidouSite {
	b := &beidouSite{sky: sim.NewSky(1)}
	b.terminal = b.sky.Terminal(sim.Card{Number: platformCard, Interval: cardInterval})
	listener := must(net.Listen("tcp", testenv.Loopback(t).String()+":0"))(t)
	runLine(t, b.sky.Run)
	runLine(t, func(ctx context.Context) { b.terminal.Listen(ctx, listener) })
	line := config.DefaultLine()
	line.ID, line.Name, line.Kind, line.Numbers = 90, "BeiDou", config.KindBeiDou, []switching.Range{{First: 7000000, Last: 7000999}}
	line.Terminals, line.Cards = []string{"tcp://" + listener.Addr().String()}, []config.Card{{Card: 4200001, Number: 7000001}, {Card: 4200002, Number: 7000002}}
	line.BeiDou.Interval, line.BeiDou.ReceiptWait, line.BeiDou.Tries = cardInterval, time.Second, 100
	b.site = startSite(t, slices.Insert(edits, 0, func(site *config.Site) { site.Lines = append(site.Lines, line) })...)
	check(t, b.config.Validate())
	return b
}

func (b *beidouSite) team(card uint32, options sim.TeamOptions) *sim.Team {
	options.Card, options.Platform, options.Base = sim.Card{Number: card, Interval: cardInterval}, platformCard, wire.At(117.1, 36.6)
	options.Tries, options.ReceiptWait = 100, 5*cardInterval
	return b.sky.Team(options)
}

func (s *site) awaitCtl(words, want string) string {
	s.t.Helper()
	return repeatUntil(s.t, want, func() *process { return s.startCtl(strings.Fields(words)...) })
}

func awaitEvent(t *testing.T, seat *client.Seat, what string, matches func(*pb.Event) bool) *pb.Event {
	t.Helper()
	until(t, seat, what, func() bool { return seat.Latest(matches) != nil })
	return seat.Latest(matches)
}

// heardBy waits until a team has a message of some type, and returns all that it has.
func heardBy[M wire.Message](t *testing.T, team *sim.Team) (all []M) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprintf("card %d gets a %T", team.Number, *new(M)), func() bool {
		for _, heard := range team.Received() {
			if m, is := heard.Message.(M); is {
				all = append(all, m)
			}
		}
		return len(all) > 0
	})
	return all
}

func TestBeiDouCardsAreRadiosOfALine(t *testing.T) {
	t.Parallel()
	b := startBeiDou(t)
	b.load(directory.Groups, "number,lines\n8000002,1 90\n")
	one, two := b.team(4200001, sim.TeamOptions{Manual: true}), b.team(4200002, sim.TeamOptions{Manual: true})
	desk, ctx := b.sit(9000007), t.Context()

	check(t, b.lines[1].Send(simline.Text{From: 1000001, To: 7000001, Body: "水位多高？"}))
	if got := heardBy[*wire.TaskMessage](t, one); got[0].Text != "水位多高？" {
		t.Errorf("the team got %q", got[0].Text)
	}
	testenv.Eventually(t, "the radio gets its receipt", func() bool { return len(b.lines[1].Receipts(1000001)) > 0 })
	awaitEvent(t, desk, "a receipt counts as hearing from the team", func(e *pb.Event) bool {
		return e.GetTerminal().GetNumber() == 7000001 && e.GetTerminal().GetState() == pb.RadioState_RADIO_STATE_ON
	})
	check(t, one.SendText("一米"))
	reply := awaitEvent(t, desk, "plain text reaches any desk", func(e *pb.Event) bool { return e.GetMessage().GetText() == "一米" }).GetMessage()
	if reply.GetFrom() != 7000001 || reply.GetDeliveries()[0].GetDesk() != 9000007 {
		t.Errorf("the reply is %v", reply)
	}

	long := strings.Repeat("撤", 300)
	must(desk.SendMessage(ctx, &pb.SendMessageRequest{Targets: client.Numbers(8000002), Content: text(long)}))(t)
	awaitEvent(t, desk, "both teams confirm", func(e *pb.Event) bool {
		return e.GetMessage().GetText() == long && e.GetMessage().GetDeliveries()[1].GetState() == pb.DeliveryState_DELIVERY_STATE_DELIVERED
	})
	characters := 0
	for _, part := range heardBy[*wire.TaskMessage](t, two) {
		characters += strings.Count(part.Text, "撤")
	}
	if characters != 300 {
		t.Errorf("%d characters of the group's text arrived", characters)
	}
	contains(t, b.ctlFails("messages send 7000009 x --wait 30s"), "no card is listed for 7000009")
	contains(t, b.ctlFails("messages send 7000001 🌊 --wait 30s"), "GBK")
	contains(t, b.ctlFails("calls place 7000001"), "line 90 (BeiDou) carries no voice", "no_service")

	alarm := must(two.Emergency("有人被困"))(t)
	raised := awaitEvent(t, desk, "the emergency shows", func(e *pb.Event) bool { return e.GetEmergency().GetFrom() == 7000002 }).GetEmergency()
	if raised.GetText() != "有人被困" || raised.GetPlace().GetLatitude() != 36.6 || raised.GetPlace().GetLongitude() != 117.1 {
		t.Errorf("the emergency is %v", raised)
	}
	testenv.Eventually(t, "the alarm gets its receipt", func() bool { _, came := alarm.Receipt(); return came })

	stranger := b.team(4200009, sim.TeamOptions{Manual: true})
	check(t, stranger.SendText("open the gates"))
	must(stranger.Send(&wire.Arrived{Task: wire.TaskID{Date: wire.DateOf(time.Now()), Number: 1}}, false))(t)
	b.awaitFault("unlisted_card", 2)
	must(stranger.Emergency("help"))(t)
	contains(t, b.awaitCtl("emergencies", `unknown card 4200009, "help"`), "line 90, at 36.600000,117.100000")
	if printed := b.ctl("messages") + b.ctl("tasks") + b.ctl("terminals"); strings.Contains(printed, "gates") || strings.Contains(printed, "/1") || strings.Contains(printed, "4200009") {
		t.Errorf("an unlisted card has left its mark:\n%s", printed)
	}
}

func TestATaskIsFollowedThroughLossAndARestartIntoTheReplay(t *testing.T) {
	t.Parallel()
	b := startBeiDou(t, monitorOnly, func(site *config.Site) {
		site.Lines[3].DeliverTo, site.Lines[3].BeiDou.ReceiptWait = 8000002, 4*cardInterval
	})
	b.load(directory.Groups, "number,lines\n8000002,1\n")
	one, two := b.team(4200001, sim.TeamOptions{}), b.team(4200002, sim.TeamOptions{Manual: true})
	const issue = "tasks issue 7000001,7000002 抽水 --at 36.62,117.13 --text 三号口积水"
	contains(t, b.ctlFails(issue), "(no_incident)")
	incident := regexp.MustCompile(`incident (\S+),`).FindStringSubmatch(b.ctl("incidents open 积水 90"))[1]

	two.SetOff(true)
	b.sky.SetLoss(0.3)
	task := regexp.MustCompile(`task (\S+/1),`).FindStringSubmatch(b.ctl(issue))[1]
	b.ctl("messages send 7000002 带上水泵 --wait 0s")
	contains(t, b.ctl("beidou queue"), "4200002", "三号口积水")
	b.restart()
	two.SetOff(false)
	b.awaitCtl("tasks --incident "+incident, "7000001: back")
	b.awaitCtl("messages", "delivered")
	b.sky.SetLoss(0)
	if tasks, texts := heardBy[*wire.Task](t, two), heardBy[*wire.TaskMessage](t, two); len(tasks) != 1 || len(texts) != 1 || texts[0].Task.String() != task || tasks[0].Places[0].Lat.Value != 36.62 {
		t.Errorf("the second team got %+v and %+v", tasks, texts)
	}
	contains(t, b.ctl("tasks issue 7000002 巡查 --at 36.6,117.1"), strings.TrimSuffix(task, "1")+"2")
	contains(t, b.ctl("terminals track 7000001"), "36.620000,117.130000")
	for _, kind := range []string{"task", "assembled", "departing", "arrived", "progress_report", "finished", "withdrawing", "back_at_base"} {
		b.awaitCtl("records timeline --incident "+incident, kind+" "+task)
	}
	contains(t, b.ctl("records --text 三号口"), "field")
	contains(t, b.ctl("records timeline --incident "+incident), "location")

	t.Log("after the incident, only a request can be answered")
	b.ctl("incidents close " + incident)
	const route = "tasks route 7000001 --at 36.6,117.1 --at 36.7,117.2"
	b.ctlFails(route)
	must(one.Send(&wire.RouteRequest{Task: wire.TaskID{Date: wire.DateOf(time.Now())}, Start: wire.At(117.1, 36.6), End: wire.At(117.2, 36.7)}, true))(t)
	b.awaitCtl("beidou", "WANTS route")
	b.ctl(route)
	if got := heardBy[*wire.Route](t, one); len(got[0].Places) != 2 || strings.Contains(b.ctl("beidou"), "WANTS") {
		t.Errorf("the route is %+v", got)
	}
	asked := must(one.Send(&wire.Coordination{Task: wire.TaskID{Date: wire.DateOf(time.Now())}, Text: "需要沙袋"}, true))(t)
	b.ctl("beidou decline " + regexp.MustCompile(`(?m)^(\S+) .*WANTS`).FindStringSubmatch(b.awaitCtl("beidou", "WANTS"))[1])
	testenv.Eventually(t, "the team is told", func() bool { receipt, _ := asked.Receipt(); return receipt.Outcome == wire.Refused })

	check(t, b.lines[1].SetRadios(simline.Radio{Number: 1000001, Group: 8000002}))
	check(t, one.SendText("已归建"))
	testenv.Eventually(t, "its text reaches the group", func() bool { return len(b.lines[1].Texts(8000002)) == 1 })
	if b.terminal.TooSoon() != 0 {
		t.Errorf("the interval was broken %d times", b.terminal.TooSoon())
	}
}

func TestBeiDouFilesSecretsAndMonitoring(t *testing.T) {
	t.Parallel()
	b := startBeiDou(t)
	team := b.team(4200001, sim.TeamOptions{Manual: true, Password: "长江", Management: []byte{0xca, 0xfe}, Operator: "值班员"})
	admin, ctx, dir := b.login(0), t.Context(), t.TempDir()

	picture := append([]byte("\x89PNG\r\n\x1a\n"), bytes.Repeat([]byte{1, 2, 3}, 200)...)
	check(t, team.SendFile(wire.Picture, wire.PNG, picture))
	saved := filepath.Join(dir, "saved.png")
	b.ctl("beidou save-file " + regexp.MustCompile(`(?m)^(\S+) .*media_part`).FindStringSubmatch(b.awaitCtl("beidou", "608 bytes"))[1] + " " + saved)
	if !bytes.Equal(must(os.ReadFile(saved))(t), picture) {
		t.Error("the picture has changed")
	}
	b.ctl("beidou send-file 7000001 " + saved)
	b.awaitCtl("beidou --kind media_part", "delivered")
	if parts := heardBy[*wire.MediaPart](t, team); len(parts) != 3 || parts[0].Format != wire.PNG {
		t.Errorf("the team got %d parts of %v", len(parts), parts[0].Format)
	}
	contains(t, b.ctlFails("beidou send-file 7000001 "+writeFile(t, dir, "x.bin", "\x00\x01")), "none of GIF")
	contains(t, b.ctlFails(`beidou send 7000001 evacuation {"disaster":"flood","radios":5}`), "radios is not a field")
	contains(t, b.ctlFails(`beidou send 7000001 key_destruction {"management":"cafe"}`), "not a kind of order")
	contains(t, b.ctlFails(`beidou send 7000001 evacuation {"disaster":"flood","radius":5,"text":"`+strings.Repeat("水", 200)+`"}`), "229")

	b.ctl(`beidou send 7000001 inspection {"organisation":1}`)
	b.awaitCtl("beidou --kind inspection_report", "值班员")
	must(team.Send(&wire.MonitoringAlarm{Level: wire.Red, Text: "水位超限"}, true))(t)
	contains(t, b.awaitCtl("alarms", "水位超限"), "critical")
	b.ctl(`beidou send 7000001 set_monitoring {"heartbeat_period":1}`)
	b.awaitCtl("terminals", "%")
	team.SetOff(true)
	b.awaitCtl("terminals", "off")
	b.awaitCtl("alarms --condition heartbeat_missed:4200001", "ACTIVE")
	team.SetOff(false)
	b.awaitCtl("alarms --condition heartbeat_missed", "cleared")

	for reply, verdict := range map[string]string{"长江": "the reply is right", "黄河": "the reply is WRONG"} {
		must(admin.ChallengeIdentity(ctx, &pb.ChallengeIdentityRequest{Terminal: 7000001, Password: "泰山", ExpectedPassword: reply}))(t)
		b.awaitCtl("beidou --kind identity_challenge", verdict)
	}
	b.awaitCtl("alarms", "identity_failed:4200001")

	destroy := &pb.DestroyKeysRequest{Terminal: 7000001, Management: []byte{0xca, 0xfe}, Password: password}
	_, err := admin.DestroyKeys(ctx, destroy)
	refused(t, err, "no_right")
	b.ctl("users set admin --destroy-keys")
	_, err = admin.DestroyKeys(ctx, &pb.DestroyKeysRequest{Terminal: 7000001, Management: destroy.GetManagement(), Password: "a guess"})
	refused(t, err, "wrong_password")
	if team.Destroyed() {
		t.Fatal("a refused request destroyed the keys")
	}
	must(admin.DestroyKeys(ctx, destroy))(t)
	testenv.Eventually(t, "the keys are destroyed", team.Destroyed)
	b.awaitCtl("records --kind action", `DestroyKeys {"terminal":7000001,"password":"(hidden)"}; done`)
	if shown := b.ctl("records --json --limit 500") + b.ctl("beidou --json"); regexp.MustCompile(`(?i)长江|泰山|cafe"|yv4=`).MatchString(strings.ReplaceAll(shown, `\"`, `"`)) {
		t.Errorf("a secret is on show:\n%s", shown)
	}
}
