package switching

import (
	"slices"
	"strings"
	"time"
)

// DeliveryState is how far a message has got.
type DeliveryState uint8

// The states of a delivery. A later one is further along.
const (
	Failed    DeliveryState = iota + 1
	Expired                 // given up after the expiry time, here or by the line
	Held                    // waiting here for its line or desk, or for what the Detail names
	Sent                    // handed to the line, which has not answered
	Accepted                // the line has taken it, and may be storing it
	Delivered               // the radio or console has it
	Read
)

func (d DeliveryState) pending() bool { return d == Held || d == Sent }

// Receipt is what the sender of a message is told (table D.16).
type Receipt uint8

// The receipts. The zero value means none.
const (
	ReceiptTaken Receipt = iota + 1 // a console or the far line has the message
	ReceiptRead
	ReceiptFailed
)

// Submission is a new message.
type Submission struct {
	From, To Number
	Text     string
	// Encoded is the text as a line sent it in GB 18030, so that it can cross byte for byte.
	Encoded []byte
	// Status makes it a status message. The core then sets Text to the meaning.
	Status *uint16
	// ToEveryDesk is for a sender that cannot name a recipient. The core sets To to the first console number.
	ToEveryDesk bool
	// WantsReceipts asks for [Text.SendReceipt].
	WantsReceipts bool
	// Tag is the sending adapter's own, and comes back with each receipt.
	Tag uint64
}

// Message is a message's present state.
type Message struct {
	ID ID
	Submission
	Line       LineID // where it came from
	IsGroup    bool
	Created    time.Time
	Expires    time.Time
	Deliveries []Delivery
	Receipt    Receipt // the last that the sender was given
	// AwaitsResult says that the radio's line has only accepted the text, within the last hour.
	AwaitsResult bool
}

// Delivery is a message's way to one line or one desk.
type Delivery struct {
	Line   LineID
	Desk   Number
	State  DeliveryState
	Detail string
	At     time.Time
}

// State is that of the delivery that is furthest along. A message to a group that is on no other
// line has no deliveries, and counts as accepted.
func (m Message) State() DeliveryState {
	if len(m.Deliveries) == 0 {
		return Accepted
	}
	var best DeliveryState
	for _, d := range m.Deliveries {
		best = max(best, d.State)
	}
	return best
}

// Settled reports whether the core has nothing more to do or await for the message, though a line or
// a desk may yet say that it was read.
func (m Message) Settled() bool { return m.handedOver() && !m.AwaitsResult }

func (m Message) handedOver() bool { return !m.pending() && m.owedReceipt() == 0 }

func (m Message) pending() bool {
	return slices.ContainsFunc(m.Deliveries, func(d Delivery) bool { return d.State.pending() })
}

func (m Message) owedReceipt() Receipt {
	var receipt Receipt
	switch m.State() {
	case Failed, Expired:
		receipt = ReceiptFailed
	case Accepted, Delivered:
		receipt = ReceiptTaken
	case Read:
		receipt = ReceiptRead
	}
	if !m.WantsReceipts || receipt == m.Receipt {
		return 0
	}
	return receipt
}

// StatusMeaning is what a site means by a status code.
type StatusMeaning struct {
	Text      string
	Emergency bool // it alerts the desks like an emergency call
}

// validText mends what a peer sent, so that every consumer of events can rely on UTF-8.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }
