package recorder

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/switching"
)

// Place is a point in degrees, with its height in metres if that is known.
type Place struct {
	Latitude  float64  `json:"latitude"`
	Longitude float64  `json:"longitude"`
	Height    *float64 `json:"height,omitempty"`
}

func (p Place) String() string { return fmt.Sprintf("%.6f, %.6f", p.Latitude, p.Longitude) }

// Order is what a record of the kind [KindField] has besides its text.
type Order struct {
	Kind string             `json:"kind"`
	Body string             `json:"body,omitempty"`
	File string             `json:"file,omitempty"`
	Task string             `json:"task,omitempty"`
	Step switching.TaskStep `json:"step,omitempty"`
}

func (o Order) String() string {
	if o.Task == "" {
		return o.Kind
	}
	return o.Kind + ", task " + o.Task
}

func (c *collector) fieldRecord(m switching.FieldMessage) Record {
	record := Record{
		ID: IDOf(KindField, m.ID), Kind: KindField, Start: m.Created, End: m.Updated, Lines: []switching.LineID{m.Line}, User: m.User, Text: m.Text,
		From: c.party(m.Desk, 0), To: c.party(m.Terminal, m.Line), Outcome: deliveryWords[m.State],
		Place: (*Place)(m.Place), Order: &Order{m.Kind, m.Body, m.FileName, m.TaskNumber, m.Step},
	}
	if m.Inbound {
		record.From, record.To, record.Outcome = record.To, Party{}, "received"
	}
	if m.Detail != "" {
		record.Outcome += " (" + m.Detail + ")"
	}
	if m.Answer != 0 {
		record.Outcome += ", see " + IDOf(KindField, m.Answer)
	}
	return record
}

func (c *collector) noteTerminal(t switching.Terminal) {
	for _, fix := range t.Track {
		c.add(Record{Kind: KindLocation, Start: fix.Time, From: c.party(t.Number, t.Line), Lines: []switching.LineID{t.Line}, Place: (*Place)(&fix.Place)})
	}
}
