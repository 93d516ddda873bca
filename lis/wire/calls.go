package wire

import (
	"fmt"
	"time"
)

// CallType is the kind of a reported call (table D.18).
type CallType uint8

// The codes of table D.18.
const (
	CallGroup CallType = iota
	CallIndividual
	CallEmergency
	CallPSTN
	CallPatch
	CallMultiSelect
)

var callTypeNames = map[CallType]string{
	CallGroup:       "group",
	CallIndividual:  "individual",
	CallEmergency:   "emergency",
	CallPSTN:        "PSTN",
	CallPatch:       "patch",
	CallMultiSelect: "multi-select",
}

func (t CallType) String() string { return codeName(callTypeNames, t) }

// CallEvent is what happened in a reported call (table D.19).
type CallEvent uint8

// The codes of table D.19.
const (
	EventSetUp CallEvent = iota
	EventEnded
	EventPressed
	EventReleased
)

var callEventNames = map[CallEvent]string{
	EventSetUp:    "set up",
	EventEnded:    "ended",
	EventPressed:  "PTT pressed",
	EventReleased: "PTT released",
}

func (e CallEvent) String() string { return codeName(callEventNames, e) }

// Stamp is a time of day as YYYYMMDDhhmmss, in a zone that both sides have agreed.
type Stamp string

const stampLayout = "20060102150405"

// NewStamp writes t in its own zone.
func NewStamp(t time.Time) Stamp { return Stamp(t.Format(stampLayout)) }

// In reads the stamp as a time in the zone.
func (s Stamp) In(zone *time.Location) (time.Time, error) {
	t, err := time.ParseInLocation(stampLayout, string(s), zone)
	if err != nil || len(s) != len(stampLayout) {
		return time.Time{}, fmt.Errorf("time %q is not a valid YYYYMMDDhhmmss", string(s))
	}
	return t, nil
}

// CallActivity reports an event of a call on the line (table D.17).
//
// It may be the only news of an emergency, so decoding refuses none of its values: the numbers may
// use all 32 bits, and a bad time shows only in [Stamp.In]. [Encode] refuses a bad time.
type CallActivity struct {
	Time      Stamp
	Type      CallType
	Caller    uint32
	Callee    uint32
	Event     CallEvent
	Operator  uint32   // who pressed or released
	Reference [12]byte // the three call numbers, which together identify the call
}

func (CallActivity) kind() kind { return kind{typeCalls, "call_activity"} }

func (m CallActivity) write(w *bodyWriter) {
	if _, err := m.Time.In(time.UTC); err != nil {
		w.fail("%w", err)
	}
	w.padded(string(m.Time), len(stampLayout))
	w.uint8(uint8(m.Type))
	w.uint32(m.Caller)
	w.uint32(m.Callee)
	w.uint8(uint8(m.Event))
	w.uint32(m.Operator)
	w.bytes = append(w.bytes, m.Reference[:]...)
}

// This is the one type without a subtype.
func parseCallActivity(r *bodyReader) Message {
	return CallActivity{
		Time:      Stamp(r.take(len(stampLayout))),
		Type:      CallType(r.uint8()),
		Caller:    r.uint32(),
		Callee:    r.uint32(),
		Event:     CallEvent(r.uint8()),
		Operator:  r.uint32(),
		Reference: [12]byte(r.take(12)),
	}
}
