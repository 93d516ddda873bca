package messagelog

import (
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// record is the stored format, kept apart from the core's types so that those can be renamed. States
// and receipts are stored by their numbers.
type record struct {
	From          switching.Number  `json:"from"`
	To            switching.Number  `json:"to"`
	Text          string            `json:"text"`
	Encoded       []byte            `json:"encoded,omitempty"`
	WantsReceipts bool              `json:"wants_receipts,omitempty"`
	Line          switching.LineID  `json:"line,omitempty"`
	Group         bool              `json:"group,omitempty"`
	Created       time.Time         `json:"created"`
	Expires       time.Time         `json:"expires"`
	Receipt       switching.Receipt `json:"receipt,omitempty"`
	Deliveries    []delivery        `json:"deliveries"`
}

type delivery struct {
	Line   switching.LineID        `json:"line,omitempty"`
	Desk   switching.Number        `json:"desk,omitempty"`
	State  switching.DeliveryState `json:"state"`
	Detail string                  `json:"detail,omitempty"`
	At     time.Time               `json:"at"`
}

func toRecord(m switching.Message) record {
	r := record{
		From: m.From, To: m.To, Text: m.Text, Encoded: m.Encoded, WantsReceipts: m.WantsReceipts,
		Line: m.Line, Group: m.Group, Created: m.Created, Expires: m.Expires, Receipt: m.Receipt,
	}
	for _, d := range m.Deliveries {
		r.Deliveries = append(r.Deliveries, delivery(d))
	}
	return r
}

func (r record) message(id switching.ID) switching.Message {
	m := switching.Message{
		ID:         id,
		Submission: switching.Submission{From: r.From, To: r.To, Text: r.Text, Encoded: r.Encoded, WantsReceipts: r.WantsReceipts},
		Line:       r.Line, Group: r.Group, Created: r.Created, Expires: r.Expires, Receipt: r.Receipt,
	}
	for _, d := range r.Deliveries {
		m.Deliveries = append(m.Deliveries, switching.Delivery(d))
	}
	return m
}
