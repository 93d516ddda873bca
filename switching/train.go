package switching

import (
	"fmt"
	"time"
)

// Direction is where a train is heading, with the values of table D.8.
type Direction uint8

// The directions.
const (
	DirectionDepot Direction = iota
	DirectionUp
	DirectionDown
	DirectionMainLine // direction unknown
	DirectionYard
)

// TrainReport is what a line says about a train.
type TrainReport struct {
	Unit          uint16 // zero if unknown
	ServiceNumber string // empty for none
	Direction     Direction
	Station       uint16
}

// Train is a train's present state.
type Train struct {
	TrainReport
	Line    LineID
	Key     string // tells it from the line's other trains
	Updated time.Time
	Stale   bool // its line's link has dropped since the report
}

// TrainChange is the event for a line's trains.
type TrainChange struct {
	Line    LineID
	Whole   bool // Trains are all that the line has
	Trains  []Train
	Removed []string // keys
}

func (r TrainReport) key() string {
	if r.Unit != 0 {
		return fmt.Sprintf("unit:%04d", r.Unit)
	}
	return "service:" + r.ServiceNumber
}

// SetTrainTable replaces the line's trains.
func (k *Link) SetTrainTable(reports []TrainReport) {
	s, l := k.s, k.line
	s.begin()
	defer s.finish()
	clear(l.trains)
	for i, report := range reports {
		train := k.train(report)
		// A table lists each train once, so two that look alike are still two.
		if _, taken := l.trains[train.Key]; taken && report.Unit == 0 {
			train.Key = fmt.Sprintf("row:%d", i)
		}
		k.storeTrain(train)
	}
	s.emit(TrainChange{Line: l.ID, Whole: true, Trains: inOrder(l.trains)})
}

// UpdateTrain reports that a train has moved or appeared.
func (k *Link) UpdateTrain(report TrainReport) {
	s, l := k.s, k.line
	s.begin()
	defer s.finish()
	train := k.train(report)
	change := TrainChange{Line: l.ID, Trains: []Train{train}}
	// The line has learnt the unit of a train that it knew only by service number.
	unnamed := TrainReport{ServiceNumber: train.ServiceNumber}.key()
	if _, known := l.trains[unnamed]; known && train.Unit != 0 && train.ServiceNumber != "" {
		delete(l.trains, unnamed)
		change.Removed = []string{unnamed}
	}
	if k.storeTrain(train) {
		s.emit(change)
	}
}

func (k *Link) train(report TrainReport) Train {
	report.ServiceNumber = validText(report.ServiceNumber)
	return Train{TrainReport: report, Line: k.line.ID, Key: report.key(), Updated: k.s.now}
}

func (k *Link) storeTrain(train Train) bool {
	if _, known := k.line.trains[train.Key]; !known && len(k.line.trains) >= maxTrainsOnLine {
		k.s.fault(k.line.ID, Overloaded, fmt.Sprintf("the line already has %d trains", maxTrainsOnLine))
		return false
	}
	k.line.trains[train.Key] = train
	return true
}
