package talk

import (
	"slices"
	"strings"
)

const (
	partSize = 1000
	maxParts = 4

	// MaxText is the longest text, in bytes.
	MaxText = maxParts * partSize
	// MaxAlarmText is the longest text of an alarm, in bytes.
	MaxAlarmText = partSize
)

// Split cuts a text of at most MaxText bytes into its parts.
func (m Text) Split() (parts []*Text) {
	body := m.Body
	m.Parts = uint8(max(1, (len(body)+partSize-1)/partSize))
	for i := range int(m.Parts) {
		m.Part, m.Body = uint8(i), body[i*partSize:min(len(body), (i+1)*partSize)]
		parts = append(parts, new(m))
	}
	return parts
}

// Assembly puts one text at a time together. Parts of different tries complete each other.
type Assembly struct {
	id    uint64
	parts []*Text
}

// Add returns the whole text once it has every part, and otherwise nil.
func (a *Assembly) Add(part *Text) (*Text, error) {
	if part.Part >= part.Parts || part.Parts > maxParts {
		return nil, ErrMalformed
	}
	if part.ID != a.id || int(part.Parts) != len(a.parts) {
		a.id, a.parts = part.ID, make([]*Text, part.Parts)
	}
	if a.parts[part.Part] = part; slices.Contains(a.parts, nil) {
		return nil, nil
	}
	var body strings.Builder
	for _, p := range a.parts {
		body.WriteString(p.Body)
	}
	a.parts = nil
	return &Text{ID: part.ID, From: part.From, To: part.To, Sent: part.Sent, Body: body.String()}, nil
}
