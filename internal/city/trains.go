package city

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/lis/wire"
)

const restSteps = 3 // in the depot or the yard

// circuit lists a train's positions: out of the depot, up the line, into the yard and down again.
func (p plan) circuit(train int) []wire.Train {
	at := func(direction wire.Direction, station int) wire.Train {
		position := wire.Train{Unit: p.unit(train), Direction: direction, Station: p.station(station)}
		if direction == wire.DirectionUp || direction == wire.DirectionDown {
			position.ServiceNumber = fmt.Sprintf("%d%02d%02d", p.ID, train+1, direction)
		}
		return position
	}
	last := len(p.stations) - 1
	steps := slices.Repeat([]wire.Train{at(wire.DirectionDepot, 0)}, restSteps)
	for i := range p.stations {
		steps = append(steps, at(wire.DirectionUp, i))
	}
	steps = append(steps, slices.Repeat([]wire.Train{at(wire.DirectionStabling, last)}, restSteps)...)
	for i := range p.stations {
		steps = append(steps, at(wire.DirectionDown, last-i))
	}
	return steps
}

// placeTrain puts a train so many steps from its start. The trains start evenly spread.
func (l *line) placeTrain(train, steps int) error {
	circuit := l.circuit(train)
	position := circuit[(train*len(circuit)/trainsOnLine+steps)%len(circuit)]
	front, rear := l.cabRadios(train)
	return errors.Join(l.MoveTrain(position), l.SetRadios(
		simline.Radio{Number: front, Station: position.Station, RingTime: ringTime, Group: l.number(controlGroup), Scans: l.trainGroups(position.Direction)},
		simline.Radio{Number: rear, Station: position.Station, RingTime: ringTime},
	))
}

// trainGroups lists the groups that a driver's radio scans.
func (p plan) trainGroups(direction wire.Direction) []uint32 {
	switch {
	case p.Closed != nil:
		return nil
	case direction == wire.DirectionUp:
		return []uint32{p.number(allTrainsGroup), p.number(upGroup)}
	case direction == wire.DirectionDown:
		return []uint32{p.number(allTrainsGroup), p.number(downGroup)}
	}
	return []uint32{p.number(allTrainsGroup)}
}

func (l *line) moveNextTrain(_ context.Context, turn int) error {
	return l.placeTrain(turn%trainsOnLine, 1+turn/trainsOnLine)
}
