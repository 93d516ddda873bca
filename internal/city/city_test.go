package city

import (
	"context"
	"flag"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap/zaptest"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

const desk = 9000001

func TestMain(m *testing.M) {
	// The tests spend their time waiting for speech, so more may run at once than there are cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs a city on a real server: the metro with the given scenes, or else all of it.
func start(t *testing.T, scenes ...scene) (*City, *server.Server) {
	t.Parallel()
	log := zaptest.NewLogger(t)
	open := New
	if len(scenes) > 0 {
		open = newMetro
	}
	c, err := open(log)
	must(t, err)
	t.Cleanup(c.Close)
	site := c.Site()
	must(t, site.Validate())
	site.MapLayer, err = WriteMapLayer(t.TempDir())
	must(t, err)
	_, err = site.ReadMapLayer()
	must(t, err)
	anyPort := netip.AddrPortFrom(site.Listen.SIP.Addr(), 0)
	site.DataDir = t.TempDir()
	site.Listen = config.Listen{LIS: anyPort, GRPC: anyPort, HTTP: anyPort, SIP: anyPort, RTP: config.Ports{Addr: anyPort.Addr()}}
	s, err := server.Start(t.Context(), site, log, "a password for tests")
	must(t, err)
	t.Cleanup(s.Close)
	for _, file := range c.Directory() {
		_, err := s.Directory.Import(t.Context(), file)
		must(t, err)
	}
	if len(scenes) > 0 {
		c.scenes = scenes
	}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		if err := c.Run(t.Context(), s.Listen.LIS, s.Listen.SIP); err != nil {
			t.Error(err)
		}
	})
	testenv.Eventually(t, "the lines are attached", func() bool {
		return !slices.ContainsFunc(c.lines, func(l *line) bool { return !l.Attached() || l.CallOf(interchangeGroup) == nil })
	})
	return c, s
}

var standstill = scene{first: time.Hour}

// holds reports whether a recording has the whole clip, sample for sample, apart from a line's noise.
func holds(heard, clip []int16) bool {
	const tolerance = 2100 // G.711's coarsest step, twice
	for start := 0; start+len(clip) <= len(heard); start++ {
		if slices.EqualFunc(heard[start:start+len(clip)], clip, func(a, b int16) bool {
			difference := int(a) - int(b)
			return max(difference, -difference) < min(tolerance, 400+max(int(b), -int(b))/8)
		}) {
			return true
		}
	}
	return false
}

func TestSpeechCrossesAllLinesWhole(t *testing.T) {
	c, s := start(t, standstill)
	for turn, clip := range [][]int16{c.speech.crowd, c.speech.staff, c.speech.received} {
		since := s.Core.Snapshot(0).Cursor
		must(t, c.talkAcrossLines(t.Context(), turn))
		for _, l := range c.lines {
			testenv.Eventually(t, "the clip has reached "+l.Name, func() bool { return holds(l.Heard(interchangeGroup), clip) })
		}
		time.Sleep(time.Second) // for the echo to come
		events, err := s.Core.Events(t.Context(), since)
		must(t, err)
		var talkers []switching.LineID
		for _, event := range events {
			if call, ok := event.Change.(switching.Call); ok && call.Talker != nil {
				talkers = append(talkers, call.Talker.Line)
			}
		}
		if !slices.Equal(slices.Compact(talkers), []switching.LineID{switching.LineID(turn + 1)}) {
			t.Errorf("line %d talked, and the floor went to %v", turn+1, talkers)
		}
	}
	if closed := s.Core.Snapshot(switching.LineTopic).Lines[2]; closed.Channels != 2 || closed.ChannelsInUse != 1 {
		t.Errorf("the closed line: %+v", closed)
	}
}

func TestCallsBetweenTheOpenLines(t *testing.T) {
	for name, turn := range map[string]int{"full duplex from line 2": 1, "half duplex from line 1": 2} {
		t.Run(name, func(t *testing.T) {
			c, _ := start(t, standstill)
			from, to := c.lines[turn%2], c.lines[1-turn%2]
			must(t, c.callAcrossLines(t.Context(), turn))
			testenv.Eventually(t, "each has heard the other", func() bool {
				return holds(from.Heard(from.number(technician)), c.speech.answer) &&
					holds(to.Heard(to.number(technician)), pick(turn, c.speech.staff, c.speech.received))
			})
		})
	}
}

func TestRadiosAcknowledgeAConsole(t *testing.T) {
	c, s := start(t, standstill)
	operator := switching.Operator{Desk: desk}
	must(t, s.Core.Attend(operator))
	_, err := s.Core.OpenIncident(operator, "test", []switching.LineID{1, 2, 3})
	must(t, err)
	for _, to := range []switching.Number{interchangeGroup, 3003011} {
		_, _, err := s.Core.DispatchMessage(operator, []switching.Target{{Number: to}}, switching.Submission{Text: "请报告位置"})
		must(t, err)
	}
	testenv.Eventually(t, "the desk has the answer", func() bool {
		return slices.Contains(c.lines[2].Receipts(3003011), simline.Receipt{
			Text: simline.Text{From: 3003011, To: desk, Body: "收到 Received"}, Result: wire.ReceiptReceived,
		})
	})
}

func TestATextReachesTheTrainsOfOneDirection(t *testing.T) {
	c, s := start(t, standstill)
	operator := switching.Operator{Desk: desk}
	_, err := s.Core.OpenIncident(operator, "test", []switching.LineID{1})
	must(t, err)
	sent, _, err := s.Core.DispatchMessage(operator, []switching.Target{{Trains: switching.UpTrains, Line: 1}}, switching.Submission{Text: "限速"})
	must(t, err)
	if len(sent) != 1 || sent[0].To != 1800003 {
		t.Fatalf("sent %+v, want one message to the up group", sent)
	}
	one := c.lines[0]
	testenv.Eventually(t, "the line has it", func() bool { return len(one.Texts(1800003)) == 1 })
	var reached []uint16
	for train := range trainsOnLine {
		if driver, _ := one.cabRadios(train); len(one.Texts(driver)) > 0 {
			reached = append(reached, one.unit(train))
		}
	}
	if want := []uint16{102, 103}; !slices.Equal(reached, want) {
		t.Errorf("it reached the units %v, want %v", reached, want)
	}
}

func TestTheCityLives(t *testing.T) {
	c, s := start(t)
	first := s.Core.Snapshot(switching.AllTopics)
	book := s.Directory.Book()
	for what, seen := range map[string]func(switching.Snapshot) bool{
		"trains run in each direction": func(now switching.Snapshot) bool {
			directions := map[switching.Direction]bool{}
			for _, train := range now.Trains {
				directions[train.Direction] = true
				if book.StationName(train.Line, train.Station) == "" || book.Train(train.Line, train.Unit).FrontRadio == 0 {
					t.Fatalf("the directory does not know %+v", train)
				}
			}
			return len(now.Trains) == 18 && len(directions) == 4
		},
		"a train has moved": func(now switching.Snapshot) bool {
			return slices.ContainsFunc(now.Trains, func(train switching.Train) bool { return train.Unit == 102 && train.Station == 102 })
		},
		"a radio is off": func(now switching.Snapshot) bool {
			return slices.ContainsFunc(now.Radios, func(r switching.Radio) bool { return r.State == switching.RadioOff })
		},
		"a radio roams": func(now switching.Snapshot) bool {
			return slices.ContainsFunc(now.Radios, func(r switching.Radio) bool { return r.Number == 1000004 && r.Line == 2 })
		},
		"the NOC has a message": func(now switching.Snapshot) bool {
			return slices.ContainsFunc(now.Messages, func(m switching.Message) bool { return m.To == huntNumber })
		},
		"the NOC has a status": func(now switching.Snapshot) bool {
			return slices.ContainsFunc(now.Messages, func(m switching.Message) bool { return m.Text == "请求通话 Request to speak" })
		},
		"a driver is heard": func(now switching.Snapshot) bool {
			return slices.ContainsFunc(now.Calls, func(call switching.Call) bool { return call.To == 1800001 && call.From == 1001011 })
		},
		"a radio has answered": func(switching.Snapshot) bool { return sound.Level(c.lines[0].Heard(1000003)) > -40 },
	} {
		testenv.Eventually(t, what, func() bool { return seen(s.Core.Snapshot(switching.AllTopics)) })
	}
	for _, radio := range first.Radios {
		if book.Name(radio.Number) == "" {
			t.Errorf("radio %d has no name", radio.Number)
		}
	}
}

func TestTheRescueTeamsLive(t *testing.T) {
	_, s := start(t)
	operator := switching.Operator{Desk: desk}
	must(t, s.Core.Attend(operator))
	_, err := s.Core.OpenIncident(operator, "test", []switching.LineID{90, 91, 92})
	must(t, err)
	now := func() switching.Snapshot { return s.Core.Snapshot(switching.AllTopics) }
	testenv.Eventually(t, "all nine terminals are on the map", func() bool {
		all := now().Terminals
		return len(all) == 9 && !slices.ContainsFunc(all, func(t switching.Terminal) bool { return t.Fix == nil || t.State != switching.RadioOn })
	})
	farthest := []switching.Number{7000003, 7100002, 7200004}
	for _, to := range farthest {
		for _, text := range []string{"请报告位置", "SOS"} {
			_, _, err := s.Core.DispatchMessage(operator, []switching.Target{{Number: to}}, switching.Submission{Text: text})
			must(t, err)
		}
	}
	for _, team := range farthest {
		testenv.Eventually(t, fmt.Sprint(team, " answers, and raises an emergency in the city"), func() bool {
			return slices.ContainsFunc(now().Messages, func(m switching.Message) bool { return m.From == team && m.Text == acknowledgement }) &&
				slices.ContainsFunc(now().Emergencies, func(e switching.Emergency) bool {
					return e.From == team && e.Place != nil && math.Abs(e.Place.Latitude-threeRiversSquare.latitude) < 0.03
				})
		})
	}
	testenv.Eventually(t, "each ad hoc network is three hops deep", func() bool {
		all := now().Topologies
		return len(all) == 2 && !slices.ContainsFunc(all, func(t switching.FieldTopology) bool { return t.Nodes[len(t.Nodes)-1].Hops != 3 })
	})
	testenv.Eventually(t, "a team asks for a route", func() bool {
		return slices.ContainsFunc(now().FieldMessages, func(m switching.FieldMessage) bool { return m.AnswerKind == "route" })
	})
}

func TestEverySceneKeepsWorking(t *testing.T) {
	c, _ := start(t, standstill)
	quick := []func(context.Context, int) error{c.sendMessage, c.sendStatus, c.changeShift, c.roam}
	for _, l := range c.lines {
		quick = append(quick, l.moveNextTrain, l.reloadConsole)
	}
	for turn := range 30 {
		for _, play := range quick {
			must(t, play(t.Context(), turn))
		}
	}
}
