package accept

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

var simulatedPlan = Plan{
	Desk: 9000001, SecondDesk: 9000002, SharedGroup: 8000001, Status: 32768,
	Open:   Side{1, 1000001, 1000002, 1800001, 1800002, Train{101, 1001011}, Train{102, 1001022}},
	Closed: Side{2, 2000001, 2000002, 2800001, 2800002, Train{201, 2002011}, Train{202, 2002022}},
}

// Only the open line has groups for its trains, so that both ways of calling them are tested.
const (
	upGroup        = 1800003
	downGroup      = 1800004
	allTrainsGroup = 1800005
)

// blueprint is what a simulated site is built from.
type blueprint struct {
	lines     []simline.Config
	directory map[pb.Table]string
}

func newBlueprint() *blueprint {
	return &blueprint{
		lines: []simline.Config{
			{ID: 1, Name: "Open", Numbers: switching.Range{First: 1000000, Last: 1999999}},
			{ID: 2, Name: "Closed", Numbers: switching.Range{First: 2000000, Last: 2999999}, Closed: &simline.Closed{
				Channels: 4, KeyUp: 240 * time.Millisecond, EchoTail: 160 * time.Millisecond, Noise: -55,
			}},
		},
		directory: map[pb.Table]string{
			pb.Table_TABLE_GROUPS: "number,lines,trains\n8000001,1 2,\n1800001,1,\n1800002,1,\n2800001,2,\n2800002,2,\n" +
				"1800003,1,up\n1800004,1,down\n1800005,1,all\n",
			pb.Table_TABLE_TRAINS: "line,unit,front_radio,rear_radio\n" +
				"1,101,1001011,1001012\n1,102,1001021,1001022\n2,201,2002011,2002012\n2,202,2002021,2002022\n",
			pb.Table_TABLE_STATIONS: "line,station,name\n1,1,白鹭湾\n1,2,青石桥\n1,3,灯塔路\n2,1,盐仓\n2,2,老船厂\n2,3,风筝坡\n",
		},
	}
}

// site is a server with default rules, and its simulated lines.
type site struct {
	login  client.Options
	radios *simulator
	stops  []func() // run last to first
}

func (s *site) onStop(stop func()) { s.stops = append(s.stops, stop) }

func (s *site) close() {
	for _, stop := range slices.Backward(s.stops) {
		stop()
	}
}

// start fails as a step of a test does, and must be followed by close even then.
func (s *site) start(ctx context.Context, design *blueprint, patience time.Duration, log *zap.Logger) {
	settings := config.Default()
	anyPort := netip.MustParseAddrPort("127.0.0.1:0")
	settings.Listen = config.Listen{LIS: anyPort, GRPC: anyPort, HTTP: anyPort, SIP: anyPort, RTP: config.Ports{Addr: anyPort.Addr()}}
	settings.HuntNumbers = []config.HuntNumber{{Number: 9000100, Name: "NOC", Desks: []switching.Number{9000003}}}
	settings.Alarms.Sample = time.Second
	settings.DataDir = must(os.MkdirTemp("", "crossline-accept"))
	s.onStop(func() { os.RemoveAll(settings.DataDir) })

	// The lines outlive the server, so that they can confirm its BYEs.
	s.radios = newSimulator(patience)
	s.radios.folder = settings.DataDir
	var running sync.WaitGroup
	s.onStop(running.Wait)
	s.onStop(s.radios.close)
	for i, side := range simulatedPlan.sides() {
		line := must(simline.New(design.lines[i]))
		s.radios.lines[side.Line], settings.Lines = line, append(settings.Lines, line.Site())
		settings.Lines[i].Recordings = must(s.radios.recorder(side.Line))
		s.populate(side)
	}
	s.login = client.Options{User: accounts.Admin, Password: accounts.NewPassword()}
	switchboard := must(server.Start(ctx, settings, log, s.login.Password))
	s.onStop(switchboard.Close)
	s.login.Server = switchboard.Listen.GRPC.String()
	for _, line := range s.radios.lines {
		running.Go(func() {
			if err := line.Run(context.WithoutCancel(ctx), switchboard.Listen.LIS, switchboard.Listen.SIP); err != nil {
				log.Error("a simulated line stopped", zap.Error(err))
			}
		})
	}
	s.commission(ctx, design, patience)
}

// populate switches on a line's radios, both cabs' of each train among them.
func (s *site) populate(side Side) {
	put := func(radio uint32, scans ...uint32) {
		if side != simulatedPlan.Open {
			scans = nil
		}
		check(s.radios.put(side.Line, simline.Radio{Number: radio, Scans: scans}))
	}
	put(side.Radio)
	put(side.SecondRadio)
	put(side.Up.Cab, upGroup, allTrainsGroup)
	put(side.Up.Cab + 1)
	put(side.Down.Cab, downGroup, allTrainsGroup)
	put(side.Down.Cab - 1)
	check(s.radios.place(side.Line, wire.Train{Unit: uint16(side.Up.Unit), ServiceNumber: fmt.Sprintf("0%d01", side.Line), Direction: wire.DirectionUp, Station: 1}))
	check(s.radios.place(side.Line, wire.Train{Unit: uint16(side.Down.Unit), ServiceNumber: fmt.Sprintf("0%d02", side.Line), Direction: wire.DirectionDown, Station: 3}))
}

// commission loads the directory, and waits for the lines.
func (s *site) commission(ctx context.Context, design *blueprint, patience time.Duration) {
	api := must(client.Dial(ctx, s.login))
	defer api.Close()
	for table, file := range design.directory {
		must(api.ImportDirectory(ctx, &pb.ImportDirectoryRequest{Table: table, File: []byte(file)}))
	}
	check(await(ctx, patience, "both lines are connected and have reported their trains", func() bool {
		return !slices.ContainsFunc(must(api.ListLines(ctx, &pb.ListLinesRequest{})).GetLines(), func(line *pb.Line) bool {
			return !s.radios.lines[line.GetId()].Attached() || slices.ContainsFunc(line.GetLinks(), func(link *pb.Link) bool { return !link.GetUp() })
		}) && !slices.ContainsFunc(must(api.ListTrains(ctx, &pb.ListTrainsRequest{})).GetTrains(), func(train *pb.Train) bool {
			return train.GetDirection() == pb.Direction_DIRECTION_UNSPECIFIED
		})
	}))
}
