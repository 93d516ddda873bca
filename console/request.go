package console

import (
	"cmp"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// narrow refuses a field that is too large for its type in the core, instead of wrapping it.
func narrow[T ~uint8 | ~uint16](field string, value uint32) (T, error) {
	if limit := uint32(^T(0)); value > limit {
		return 0, invalid("%s is %d, and can be at most %d", field, value, limit)
	}
	return T(value), nil
}

func parseID(text string) (switching.ID, error) {
	id, err := switching.ParseID(text)
	if err != nil {
		return 0, invalid("%.100s", err)
	}
	return id, nil
}

func parseEach[From, To any](list []From, parse func(From) (To, error)) (parsed []To, err error) {
	parsed = make([]To, len(list))
	for i := 0; i < len(list) && err == nil; i++ {
		parsed[i], err = parse(list[i])
	}
	return parsed, err
}

func parseLine(id uint32) (switching.LineID, error) { return narrow[switching.LineID]("a line", id) }

func toNumbers(list []uint32) []switching.Number {
	return view.Each(list, func(n uint32) switching.Number { return switching.Number(n) })
}

func parseTarget(t *pb.Target) (switching.Target, error) {
	line, lineErr := parseLine(t.GetLine())
	unit, unitErr := narrow[uint16]("a unit", t.GetUnit())
	trains, trainsErr := narrow[switching.TrainSet]("trains", uint32(t.GetTrains()))
	return switching.Target{Number: switching.Number(t.GetNumber()), ServiceNumber: t.GetServiceNumber(), Unit: unit, Trains: trains, Line: line},
		cmp.Or(lineErr, unitErr, trainsErr)
}
