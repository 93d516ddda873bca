package wire

import "time"

// IdentityChallenge gives a password, and asks for the one agreed in reply (table 15).
type IdentityChallenge struct{ Password string }

func (m *IdentityChallenge) layout(c *coder) { c.text("password", &m.Password) }

// IdentityAnswer replies to a challenge (table 16).
type IdentityAnswer struct{ Password string }

func (m *IdentityAnswer) layout(c *coder) { c.text("password", &m.Password) }

// KeyDestruction tells the terminal with this management information to erase its keys (table 17).
type KeyDestruction struct{ Management []byte }

func (m *KeyDestruction) layout(c *coder) { c.data("management", &m.Management) }

// KeyDestructionReceipt says that the keys will be erased, unless Mismatch is set (table 18).
type KeyDestructionReceipt struct{ Mismatch bool }

func (m *KeyDestructionReceipt) layout(c *coder) { c.flag("mismatch", &m.Mismatch) }

// Receipt answers one message. Card travels only in BroadcastReceipts, and Text only with Other.
type Receipt struct {
	Card    uint32
	Number  uint16
	Outcome Outcome
	Text    string
}

func (r *Receipt) fields(c *coder) {
	number(c, "number", 12, &r.Number)
	enumeration(c, "outcome", outcomes, &r.Outcome)
	if r.Outcome == Other {
		c.countedText("text", 8, 0, &r.Text)
	}
}

// Receipts answers messages of one card (table 19).
type Receipts struct{ Receipts []Receipt }

func (m *Receipts) layout(c *coder) {
	list(c, "receipts", 8, 1, &m.Receipts, func(c *coder, name string, r *Receipt) {
		c.object(name, func() { r.fields(c) })
	})
}

// BroadcastReceipts answers messages of several cards (table 20).
type BroadcastReceipts struct{ Receipts []Receipt }

func (m *BroadcastReceipts) layout(c *coder) {
	list(c, "receipts", 8, 1, &m.Receipts, func(c *coder, name string, r *Receipt) {
		c.object(name, func() {
			c.card("card", &r.Card)
			r.fields(c)
		})
	})
}

// Inspection asks who is on duty, to be answered between two times (table 21).
type Inspection struct {
	Start, End   time.Time
	Organisation Organisation
}

func (m *Inspection) layout(c *coder) {
	c.time("start", &m.Start)
	c.time("end", &m.End)
	enumeration(c, "organisation", organisations, &m.Organisation)
}

// InspectionReport answers an inspection (table 22).
type InspectionReport struct {
	Date         Date
	Operator     string
	Organisation Organisation
}

func (m *InspectionReport) layout(c *coder) {
	c.date("date", &m.Date)
	c.countedText("operator", 5, 1, &m.Operator)
	enumeration(c, "organisation", organisations, &m.Organisation)
}

// MediaPart is one part of a text, picture or sound; the first is part 1 (table 23).
type MediaPart struct {
	Type        MediaType
	Format      Format
	Parts, Part uint16
	Data        []byte
}

func (m *MediaPart) layout(c *coder) {
	enumeration(c, "type", mediaTypes, &m.Type)
	enumeration(c, "format", formats, &m.Format)
	positive(c, "parts", 16, &m.Parts)
	bounded(c, "part", 16, 1, uint64(max(1, m.Parts)), &m.Part)
	c.data("data", &m.Data)
}

// UpgradePart is one part of a terminal's software; the first is part 1 (table 24).
type UpgradePart struct {
	File        uint16
	Parts, Part uint16
	Data        []byte
}

func (m *UpgradePart) layout(c *coder) {
	positive(c, "file", 16, &m.File)
	positive(c, "parts", 16, &m.Parts)
	bounded(c, "part", 16, 1, uint64(max(1, m.Parts)), &m.Part)
	c.data("data", &m.Data)
}

// ResendRequest asks for the messages with these numbers again (table 25).
type ResendRequest struct{ Numbers []uint16 }

func (m *ResendRequest) layout(c *coder) {
	list(c, "numbers", 8, 1, &m.Numbers, func(c *coder, name string, n *uint16) { number(c, name, 12, n) })
}
