package accept

import (
	"fmt"
	"slices"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// The tests of what the NOC does on a normal day, with no incident.

var monitoring = test{
	"11.1.4", "多线路监听 Monitoring",
	"The desk monitors a group of each line, and must hear a radio talk in each.",
	func(t *trial) {
		t.tuneToOwnLines()
		for _, side := range t.sides() {
			t.monitor(side.Group)
		}
		for _, side := range t.sides() {
			mark := t.mark()
			t.say(side.Radio, group(side.Group), t.Desk, side.SecondRadio)
			t.awaitEvent(fmt.Sprintf("the desk is shown a talker on line %d", side.Line), mark, func(e *pb.Event) bool {
				return group(side.Group).has(e.GetCall()) && e.GetCall().GetTalker().GetLine() == side.Line
			})
		}
	},
}

var trainPositions = test{
	"11.1.5", "车辆位置显示 Train positions",
	"The list of each line's trains must agree with the line, and follow a train as it moves. " +
		"Each train must have a place among the line's stations, from which a console draws its diagram; no drawing is checked.",
	func(t *trial) {
		for _, side := range t.sides() {
			t.checkPosition(t.train(side.Line, side.Down.Unit))
			before := t.train(side.Line, side.Up.Unit)
			t.checkPosition(before)
			mark := t.mark()
			check(t.field.advanceTrain(t.ctx, side.Line, side.Up.Unit))
			t.awaitEvent(fmt.Sprintf("the desk is told that unit %d has moved", side.Up.Unit), mark, func(e *pb.Event) bool {
				return slices.ContainsFunc(e.GetTrains().GetTrains(), func(now *pb.Train) bool {
					return now.GetLine() == side.Line && now.GetUnit() == side.Up.Unit && now.GetStation() != before.GetStation()
				})
			})
			t.checkPosition(t.train(side.Line, side.Up.Unit))
		}
	},
}

// train returns a unit as its line now reports it.
func (t *trial) train(line, unit uint32) *pb.Train {
	trains := request(t, t.seat.ListTrains, &pb.ListTrainsRequest{Line: line}).GetTrains()
	i := slices.IndexFunc(trains, func(train *pb.Train) bool {
		return train.GetUnit() == unit && train.GetDirection() != pb.Direction_DIRECTION_UNSPECIFIED && !train.GetStale()
	})
	require(i >= 0, "line %d does not report unit %d", line, unit)
	return trains[i]
}

func (t *trial) checkPosition(train *pb.Train) {
	check(t.field.checkTrain(t.ctx, train))
	stations := request(t, t.seat.ListStations, &pb.ListStationsRequest{}).GetStations()
	i := slices.IndexFunc(stations, func(s *pb.Station) bool { return s.GetLine() == train.GetLine() && s.GetNumber() == train.GetStation() })
	require(i >= 0, "the directory has no station %d on line %d, so unit %d cannot be drawn", train.GetStation(), train.GetLine(), train.GetUnit())
	t.saw("%s, stop %d of the line", describe(train), stations[i].GetOrder())
}

func describe(train *pb.Train) string {
	return fmt.Sprintf("unit %d of line %d is service %q, direction %s, at station %d %q", train.GetUnit(), train.GetLine(),
		train.GetServiceNumber(), word(train.GetDirection(), "DIRECTION_"), train.GetStation(), train.GetStationName())
}
