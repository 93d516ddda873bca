package wire

// From table D.25.
const (
	MaxRadios          = 200 // in one RadioTable
	UnknownBaseStation = 0xFFFF

	unknownGroup = 0xFFFFFFFF
)

// RadioState says whether a radio is switched on (table D.25).
type RadioState uint8

// The states of table D.25.
const (
	RadioOn RadioState = iota
	RadioOff
	RadioUnknown
)

var radioStateNames = map[RadioState]string{RadioOn: "on", RadioOff: "off", RadioUnknown: "unknown"}

func (s RadioState) String() string { return codeName(radioStateNames, s) }

// Radio is the state of one radio.
type Radio struct {
	SSI         uint32
	State       RadioState
	BaseStation uint16 // or UnknownBaseStation
	Group       uint32 // the group that it listens to; see HasGroup
}

// HasGroup is false for each way that tables D.25 and D.26 have of saying none: 0, 0x00FFFFFF and
// 0xFFFFFFFF.
func (r Radio) HasGroup() bool { return r.Group != 0 && r.Group < MaxSSI }

// RadioTable lists some of a line's radios at the start of a session (table D.25).
type RadioTable struct{ Radios []Radio }

// RadioUpdate reports one radio's new state (table D.26).
type RadioUpdate struct{ Radio Radio }

const (
	subtypeRadioTable = 1 + iota
	subtypeRadioUpdate
)

func (RadioTable) kind() kind  { return kind{typeRadios, "radio_table"} }
func (RadioUpdate) kind() kind { return kind{typeRadios, "radio_update"} }

func (m RadioTable) write(w *bodyWriter) {
	w.atMost("the number of radios", int64(len(m.Radios)), MaxRadios)
	w.uint8(subtypeRadioTable)
	w.uint16(uint16(len(m.Radios)))
	for _, radio := range m.Radios {
		w.radio(radio)
	}
}

func (m RadioUpdate) write(w *bodyWriter) {
	w.uint8(subtypeRadioUpdate)
	w.radio(m.Radio)
}

func parseRadios(r *bodyReader) Message {
	switch r.uint8() {
	case subtypeRadioTable:
		var table RadioTable
		count := r.uint16()
		if count > MaxRadios {
			r.atMost("the number of radios", int64(count), MaxRadios)
			r.rest = nil // so that the count is blamed, not the body's size
			return table
		}
		for range count {
			table.Radios = append(table.Radios, r.radio())
		}
		return table
	case subtypeRadioUpdate:
		return RadioUpdate{r.radio()}
	}
	return nil
}

func (w *bodyWriter) radio(radio Radio) {
	w.checkRadio(radio)
	w.uint32(radio.SSI)
	w.uint8(uint8(radio.State))
	w.uint16(radio.BaseStation)
	w.uint32(radio.Group)
}

func (r *bodyReader) radio() Radio {
	radio := Radio{SSI: r.uint32(), State: RadioState(r.uint8()), BaseStation: r.uint16(), Group: r.uint32()}
	r.checkRadio(radio)
	return radio
}

func (v *verdict) checkRadio(radio Radio) {
	v.atMost("radio", int64(radio.SSI), MaxSSI)
	v.atMost("state", int64(radio.State), int64(RadioUnknown))
	if radio.Group != unknownGroup {
		v.atMost("group", int64(radio.Group), MaxSSI)
	}
}
