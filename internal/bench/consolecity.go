package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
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
	turnTime         = 10 * time.Millisecond
	turnsForAMessage = 5
)

// A city is lines that only report, each from an address of its own.
type city [cityLines]struct {
	addr netip.Addr
	*lsss.Client
}

func newCity() (c *city, lines string) {
	c, lines = &city{}, "lines:\n"
	for i := range c {
		c[i].addr = privateLoopback()
		first := (i + 1) * numbersOnLine
		lines += fmt.Sprintf("  - {id: %d, numbers: [%d-%d], lsss: {addresses: [%v]}}\n", i+1, first, first+numbersOnLine-1, c[i].addr)
	}
	return c, lines
}

// Radios and trains are dealt out to the lines in turn.
func cityRadio(i int) uint32 { return uint32((i%cityLines+1)*numbersOnLine + i/cityLines) }

func cityTrain(i, moves int) wire.Train {
	unit := i/cityLines + 1
	train := wire.Train{Unit: uint16(unit), Service: fmt.Sprintf("%02d%03d", i%cityLines+1, unit)}
	switch step := (unit*2/3 + moves) % (2*stationsOnLine + 6); {
	case step < stationsOnLine:
		train.Direction, train.Station = wire.DirectionUp, uint16(step+1)
	case step < 2*stationsOnLine:
		train.Direction, train.Station = wire.DirectionDown, uint16(2*stationsOnLine-step)
	}
	return train
}

func importCity(ctx context.Context, admin *client.Client) (err error) {
	load := func(table pb.Table, header string, rows int, row func(line, onLine, i int) string) {
		file := []byte(header + "\n")
		for i := range rows {
			file = fmt.Appendln(file, row(i%cityLines+1, i/cityLines+1, i))
		}
		_, failure := admin.ImportDirectory(ctx, &pb.ImportDirectoryRequest{Table: table, File: file})
		err = errors.Join(err, failure)
	}
	load(pb.Table_TABLE_RADIOS, "number,name", cityRadios, func(_, _, i int) string { return fmt.Sprintf("%d,电台 R%06d", cityRadio(i), i) })
	load(pb.Table_TABLE_TRAINS, "line,unit,front_radio", cityTrains, func(line, unit, i int) string { return fmt.Sprintf("%d,%d,%d", line, unit, cityRadio(i)) })
	load(pb.Table_TABLE_STATIONS, "line,station,name", cityLines*stationsOnLine, func(line, n, _ int) string { return fmt.Sprintf("%d,%d,第%[2]d车站", line, n) })
	load(pb.Table_TABLE_GROUPS, "lines,number,name", cityLines*cityLineGroups, func(line, n, i int) string {
		return fmt.Sprintf("%d,%d,通话组 %d", line, (line+1)*numbersOnLine-n, i)
	})
	return err
}

// connect attaches the lines until the context ends.
func (c *city) connect(ctx context.Context, lis netip.AddrPort) (err error) {
	for i := range c {
		if c[i].Client, err = lsss.New(lsss.Config{Servers: []string{lis.String()}, Local: c[i].addr, Line: uint8(i + 1)}); err != nil {
			return err
		}
	}
	for i := range cityRadios {
		err = errors.Join(err, c[i%cityLines].UpdateRadios(wire.Radio{SSI: cityRadio(i), State: wire.RadioOn}))
	}
	for i := range cityTrains {
		err = errors.Join(err, c[i%cityLines].UpdateTrain(cityTrain(i, 0)))
	}
	for _, line := range c {
		go func() { _ = line.Run(ctx) }() // it fails only if it is run twice
	}
	return err
}

func (c *city) animate(ctx context.Context) {
	clock := time.NewTicker(turnTime)
	defer clock.Stop()
	for turn := 0; ctx.Err() == nil; turn++ {
		<-clock.C
		// The values are valid, and a line that is down shows in the page that is being checked.
		line, radio := c[turn%cityLines], cityRadio(turn%(cityRadios-cityRadios%cityLines))
		_ = line.UpdateTrain(cityTrain(turn%cityTrains, 1+turn/cityTrains))
		_ = line.UpdateRadios(wire.Radio{SSI: radio, State: wire.RadioOn, BaseStation: uint16(1 + turn%stationsOnLine)})
		if turn%turnsForAMessage == 0 {
			_ = line.Send(wire.SDSNotice{SDS: wire.SDS{Source: radio, Destination: firstDesk, Text: wire.RawText(fmt.Append(nil, "Message ", turn))}})
		}
	}
}
