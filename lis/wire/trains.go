package wire

import "strings"

// The limits of table D.8.
const (
	MaxTrains = 255
	MaxUnit   = 1023

	serviceNumberSize = 10
)

// Direction says where a train runs (table D.8).
type Direction uint8

// The directions of table D.8.
const (
	DirectionDepot    Direction = iota // also stands for undefined (D.3.2.1.5)
	DirectionUp                        // 上行
	DirectionDown                      // 下行
	DirectionMainLine                  // on the main line, either way
	DirectionStabling                  // 停车场
)

var directionNames = map[Direction]string{
	DirectionDepot:    "depot or undefined",
	DirectionUp:       "up",
	DirectionDown:     "down",
	DirectionMainLine: "main line",
	DirectionStabling: "stabling yard",
}

func (d Direction) String() string { return codeName(directionNames, d) }

// Train is the position of one train.
type Train struct {
	Unit          uint16 // 车组号, up to MaxUnit; 0 if unknown
	ServiceNumber string // 车次号, up to ten printable ASCII characters; empty if none
	Direction     Direction
	Station       uint16
}

// TrainTable lists all of a line's trains (table D.8).
type TrainTable struct{ Trains []Train }

// TrainUpdate reports one train's new position (table D.9).
type TrainUpdate struct{ Train Train }

const (
	subtypeTrainTable = 1 + iota
	subtypeTrainUpdate
)

func (TrainTable) kind() kind  { return kind{typeTrains, "train_table"} }
func (TrainUpdate) kind() kind { return kind{typeTrains, "train_update"} }

func (m TrainTable) write(w *bodyWriter) {
	w.atMost("the number of trains", int64(len(m.Trains)), MaxTrains)
	w.uint8(subtypeTrainTable)
	w.uint8(uint8(len(m.Trains)))
	for _, train := range m.Trains {
		w.train(train)
	}
}

func (m TrainUpdate) write(w *bodyWriter) {
	w.uint8(subtypeTrainUpdate)
	w.train(m.Train)
}

func parseTrains(r *bodyReader) Message {
	switch r.uint8() {
	case subtypeTrainTable:
		var table TrainTable
		for range r.uint8() {
			table.Trains = append(table.Trains, r.train())
		}
		return table
	case subtypeTrainUpdate:
		return TrainUpdate{r.train()}
	}
	return nil
}

func (w *bodyWriter) train(t Train) {
	w.checkTrain(t)
	w.uint16(t.Unit)
	w.padded(t.ServiceNumber, serviceNumberSize)
	w.uint8(uint8(t.Direction))
	w.uint16(t.Station)
}

func (r *bodyReader) train() Train {
	t := Train{
		Unit:          r.uint16(),
		ServiceNumber: serviceNumber(r.take(serviceNumberSize)),
		Direction:     Direction(r.uint8()),
		Station:       r.uint16(),
	}
	r.checkTrain(t)
	return t
}

func (v *verdict) checkTrain(t Train) {
	v.atMost("unit", int64(t.Unit), MaxUnit)
	v.atMost("direction", int64(t.Direction), int64(DirectionStabling))
	if len(t.ServiceNumber) > serviceNumberSize || strings.ContainsFunc(t.ServiceNumber, func(c rune) bool { return c < ' ' || c > '~' }) {
		v.fail("service %q is not up to %d printable ASCII characters", t.ServiceNumber, serviceNumberSize)
	}
}

// serviceNumber drops the padding. The digit 0 is never padding, but a field of nothing else means
// that the train has no service number (D.3.2.1.4).
func serviceNumber(field []byte) string {
	number, _, _ := strings.Cut(strings.TrimLeft(string(field), "\x00 "), "\x00")
	number = strings.TrimRight(number, " ")
	if strings.Trim(number, "0") == "" {
		return ""
	}
	return number
}
