package platform

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	maxAssemblies     = 32
	maxCardAssemblies = 4
	assemblyIdle      = 2 * time.Hour
)

// assembly is a file of which parts have come. Table 23 gives a file no name, so its parts are known
// by their card, type, format and count.
type assembly struct {
	ID       uint64
	Card     uint32
	Type     wire.MediaType
	Format   wire.Format
	Parts    uint16
	LastPart time.Time
	// Completer is the frame that made the file whole. Its receipt waits until the file is accepted.
	Completer *envelope

	pieces    map[uint16][]byte
	offeredAt time.Time
}

// admits says whether the part can belong to this file: all but the last are of one size (7.3.1.5 c).
func (a *assembly) admits(part *wire.MediaPart) bool {
	if have, is := a.pieces[part.Part]; is {
		return bytes.Equal(have, part.Data)
	}
	for number, piece := range a.pieces {
		switch {
		case number == a.Parts && len(piece) > len(part.Data),
			part.Part == a.Parts && len(part.Data) > len(piece),
			number != a.Parts && part.Part != a.Parts && len(piece) != len(part.Data):
			return false
		}
	}
	return true
}

func (m *machine) assemble(e envelope, part *wire.MediaPart) {
	if slices.ContainsFunc(m.assemblies, func(a *assembly) bool { return a.Completer != nil && a.Completer.key() == e.key() }) {
		return // the file is whole, and is offered until it is accepted
	}
	a, problem := m.assemblyFor(e.Card, part)
	if a == nil {
		m.fault("media_refused", cardField(e.Card), zap.String("cause", problem))
		m.conclude(e, refusedBecause(problem))
		return
	}
	a.pieces[part.Part], a.LastPart = part.Data, m.now
	if len(a.pieces) == int(a.Parts) {
		a.Completer = &e
	}
	m.save(pieceKey(a, part.Part), part.Data)
	m.save(assemblyKey(a), a)
	if a.Completer == nil {
		m.conclude(e, received)
	} else {
		m.offerFile(a)
	}
}

func (m *machine) assemblyFor(card uint32, part *wire.MediaPart) (a *assembly, problem string) {
	switch {
	case part.Part < 1 || part.Part > part.Parts || len(part.Data) == 0:
		return nil, fmt.Sprintf("part %d of %d with %d bytes is not valid", part.Part, part.Parts, len(part.Data))
	case part.Parts > MaxFileParts || int(part.Parts-1)*len(part.Data) >= MaxFileSize:
		return nil, fmt.Sprintf("a file may have %d parts and %d bytes", MaxFileParts, MaxFileSize)
	}
	ofCard := 0
	for _, a := range slices.Clone(m.assemblies) {
		switch {
		case a.Card != card:
		case a.Completer != nil || a.Type != part.Type || a.Format != part.Format || a.Parts != part.Parts:
			ofCard++
		case a.admits(part):
			return a, ""
		default:
			m.abandon(a, "another file of the same shape has begun")
		}
	}
	if ofCard >= maxCardAssemblies || len(m.assemblies) >= maxAssemblies {
		return nil, "too many unfinished files"
	}
	m.lastID++
	m.save(lastIDKey, m.lastID)
	a = &assembly{ID: m.lastID, Card: card, Type: part.Type, Format: part.Format, Parts: part.Parts, pieces: map[uint16][]byte{}}
	m.assemblies = append(m.assemblies, a)
	return a, ""
}

func (m *machine) offerFile(a *assembly) {
	file := &File{Type: a.Type, Format: a.Format}
	for number := range a.Parts {
		file.Data = append(file.Data, a.pieces[number+1]...)
	}
	a.offeredAt = m.now
	m.offer(*a.Completer, Inbound{Key: a.Completer.key(), File: file}, a)
}

// reviewAssemblies offers a whole file again, since its other parts have had their receipts.
func (m *machine) reviewAssemblies() {
	for _, a := range slices.Clone(m.assemblies) {
		switch {
		case a.Completer == nil && m.now.Sub(a.LastPart) > assemblyIdle:
			m.abandon(a, "no more parts came")
		case a.Completer != nil && m.now.Sub(a.offeredAt) >= m.pace():
			if !slices.ContainsFunc(m.arrivals, func(waiting *arrival) bool { return waiting.assembly == a }) {
				m.offerFile(a)
			}
		}
	}
}

func (m *machine) abandon(a *assembly, cause string) {
	m.fault("media_abandoned", cardField(a.Card), zap.String("cause", cause), zap.Int("have", len(a.pieces)), zap.Uint16("parts", a.Parts))
	m.dropAssembly(a)
}

func (m *machine) dropAssembly(a *assembly) {
	m.assemblies = slices.DeleteFunc(m.assemblies, func(other *assembly) bool { return other == a })
	m.put(assemblyKey(a), nil)
	for number := range a.pieces {
		m.put(pieceKey(a, number), nil)
	}
}
