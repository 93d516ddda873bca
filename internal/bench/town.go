package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/lsss"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	cityLines, cityTrains, cityRadios = 30, 3000, 100_000

	stationsOnLine = 30
	cityLineGroups = 20
	numbersOnLine  = 100_000
	firstDesk      = 9000001

	// Each turn moves a train and changes a radio, so a train moves every 30 s.
	turnTime = 10 * time.Millisecond
)

// A town is the Annex D side of a city's lines.
type town struct {
	radios int
	lines  [cityLines]struct {
		*lsss.Client
		host netip.Addr
		stop func()
	}
	delivered atomic.Int64 // texts that reached a radio
}

// newTown returns lines that only report, and their keys for a site file.
func newTown() (t *town, site string) {
	t, site = &town{radios: cityRadios}, "lines:\n"
	for i := range t.lines {
		t.lines[i].host = privateLoopback()
		site += fmt.Sprintf("  - {id: %d, numbers: [%d-%d], lsss: {addresses: [%v]}}\n", i+1, numberOn(i, 0), numberOn(i+1, -1), t.lines[i].host)
	}
	return t, site
}

// Radios and trains are dealt out to the lines in turn.
func cityRadio(i int) uint32 { return numberOn(i%cityLines, i/cityLines) }

func cityTrain(i, moves int) wire.Train {
	unit := i/cityLines + 1
	train := wire.Train{Unit: uint16(unit), ServiceNumber: fmt.Sprintf("%02d%03d", i%cityLines+1, unit)}
	switch step := (unit*2/3 + moves) % (2*stationsOnLine + 6); {
	case step < stationsOnLine:
		train.Direction, train.Station = wire.DirectionUp, uint16(step+1)
	case step < 2*stationsOnLine:
		train.Direction, train.Station = wire.DirectionDown, uint16(2*stationsOnLine-step)
	}
	return train
}

func (t *town) importDirectory(ctx context.Context, admin *client.Client) (err error) {
	load := func(table pb.Table, header string, rows int, row func(line, onLine, i int) string) {
		file := []byte(header + "\n")
		for i := range rows {
			file = fmt.Appendln(file, row(i%cityLines+1, i/cityLines+1, i))
		}
		_, failure := admin.ImportDirectory(ctx, &pb.ImportDirectoryRequest{Table: table, File: file})
		err = errors.Join(err, failure)
	}
	load(pb.Table_TABLE_RADIOS, "number,name", t.radios, func(_, _, i int) string { return fmt.Sprintf("%d,电台 R%06d", cityRadio(i), i) })
	load(pb.Table_TABLE_TRAINS, "line,unit,front_radio", cityTrains, func(line, unit, i int) string { return fmt.Sprintf("%d,%d,%d", line, unit, cityRadio(i)) })
	load(pb.Table_TABLE_STATIONS, "line,station,name", cityLines*stationsOnLine, func(line, n, _ int) string { return fmt.Sprintf("%d,%d,第%[2]d车站", line, n) })
	load(pb.Table_TABLE_GROUPS, "lines,number,name", cityLines*cityLineGroups, func(line, n, i int) string {
		return fmt.Sprintf("%d,%d,通话组 %d", line, (line+1)*numbersOnLine-n, i)
	})
	return err
}

// populate attaches the lines until the context ends, and returns once the server knows them all by name.
func (t *town) populate(ctx context.Context, server crossline, admin *client.Client) (err error) {
	for i := range t.lines {
		line := &t.lines[i]
		line.Client, err = lsss.New(lsss.Config{Servers: []string{server.lis.String()}, Local: line.host, Line: uint8(i + 1), Handlers: lsss.Handlers{
			SDS: func(request wire.SDSRequest) {
				t.delivered.Add(1)
				_ = line.Send(wire.SDSReply{SDS: request.SDS, Result: wire.SDSReceived}) // the server then sends it again
			},
		}})
		if err != nil {
			return err
		}
	}
	for i := range t.radios {
		err = errors.Join(err, t.lines[i%cityLines].UpdateRadios(wire.Radio{SSI: cityRadio(i), State: wire.RadioOn}))
	}
	for i := range cityTrains {
		err = errors.Join(err, t.lines[i%cityLines].UpdateTrain(cityTrain(i, 0)))
	}
	if err == nil {
		_, err = t.reconnect(ctx, admin)
	}
	return cmp.Or(err, t.importDirectory(ctx, admin))
}

func (t *town) connect(ctx context.Context, line int) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { _ = t.lines[line].Run(ctx) }) // it fails only if it is running
	t.lines[line].stop = func() { cancel(); running.Wait() }
}

func (t *town) disconnect() {
	for _, line := range t.lines {
		if line.stop != nil {
			line.stop()
		}
	}
}

// reconnect has every line send its tables at once, and returns how long a console waits for the last radio.
func (t *town) reconnect(ctx context.Context, admin *client.Client) (time.Duration, error) {
	watching, cancel := context.WithTimeout(ctx, sealLimit)
	defer cancel()
	events, err := admin.Watch(watching, &pb.WatchRequest{})
	var response *pb.WatchResponse
	for err == nil && response.GetCursor() == nil {
		response, err = events.Recv()
	}
	t.disconnect()
	began := time.Now().Truncate(time.Millisecond)
	for line := range t.lines {
		t.connect(ctx, line)
	}
	fresh := make([]bool, t.radios)
	for left := t.radios; err == nil && left > 0; {
		response, err = events.Recv()
		for _, event := range response.GetEvents() {
			for _, radio := range event.GetRadios().GetRadios() {
				i := int(radio.GetNumber()%numbersOnLine*cityLines + radio.GetLine() - 1)
				if !fresh[i] && !radio.GetStale() && !radio.GetUpdateTime().AsTime().Before(began) {
					fresh[i], left = true, left-1
				}
			}
		}
	}
	if err != nil {
		return 0, fmt.Errorf("waiting for the lines' tables: %w", err)
	}
	return time.Since(began), nil
}

// animate moves trains and radios until the context ends, and calls a function in each turn.
func (t *town) animate(ctx context.Context, also func(turn int)) {
	for start, turn := time.Now(), 0; sleep(ctx, time.Until(start.Add(time.Duration(turn)*turnTime))); turn++ {
		// The values are valid, and a line that is down sends its whole tables when it is back.
		line := t.lines[turn%cityLines]
		_ = line.UpdateTrain(cityTrain(turn%cityTrains, 1+turn/cityTrains))
		_ = line.UpdateRadios(wire.Radio{SSI: cityRadio(turn % (t.radios - t.radios%cityLines)), State: wire.RadioOn, BaseStation: uint16(1 + turn%stationsOnLine)})
		also(turn)
	}
}

// write sends a text from the radio with that place, unless its line is down.
func (t *town) write(radio int, to uint32, text []byte) bool {
	return t.lines[radio%cityLines].Send(wire.SDSNotice{SDS: wire.SDS{Source: cityRadio(radio), Destination: to, Text: wire.RawText(text)}}) == nil
}
