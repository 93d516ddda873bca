package probe

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// Tables D.8 and D.25.
const (
	trainSize = 15
	radioSize = 11

	bothTables = wire.ServiceTrains | wire.ServiceRadios
)

var tableFirstChecks = map[wire.Services]check{wire.ServiceTrains: checkTrainsFirst, wire.ServiceRadios: checkRadiosFirst}

func (p *probe) testFirstTables(ctx context.Context) {
	s := p.session
	result := p.awaitIn(ctx, s, p.options.AnswerWait, func() bool { return s.tables == bothTables })
	for service, c := range tableFirstChecks {
		switch {
		case s.tables.Has(service):
		case result == timedOut:
			p.fail(c, nil, "no table in %v", p.options.AnswerWait)
		case result == sessionEnded:
			p.skip("the first session ended before a table came", c)
		}
	}
}

func (p *probe) testFreshTables(ctx context.Context) {
	if !p.haveSession(ctx) {
		return
	}
	if p.tablesSeen == 0 {
		p.skip("the first session had no tables either", checkFreshTables)
		return
	}
	s := p.session
	switch p.awaitIn(ctx, s, p.options.AnswerWait, func() bool { return s.tables.Has(p.tablesSeen) }) {
	case met:
		p.pass(checkFreshTables, "the tables of %v", s.tables)
	case timedOut:
		p.fail(checkFreshTables, nil, "no table of %v in %v", p.tablesSeen&^s.tables, p.options.AnswerWait)
	case sessionEnded:
		p.skip("the new session ended before its tables came", checkFreshTables)
	}
}

func (p *probe) onTableOrUpdate(f frame) {
	s, service := p.session, f.service()
	isTable := f.kind() == kindTrainTable || f.kind() == kindRadioTable
	if isTable {
		s.tables |= service
	}
	switch {
	case s.first && isTable:
		p.tablesSeen |= service
		p.pass(tableFirstChecks[service], "a table, %v into the session", rounded(max(0, f.at.Sub(s.began))))
	case s.tables.Has(service):
	case s.first || p.failed(tableFirstChecks[service]):
		p.fail(tableFirstChecks[service], f.bytes, "an update before any table")
	default:
		p.fail(checkFreshTables, f.bytes, "an update of %v before the new session's table", service)
	}
	switch f.kind() {
	case kindTrainTable:
		p.onTrainTable(f)
	case kindRadioTable:
		p.onRadioTable(f)
	default:
		p.inspectEntry(f, layouts[f.kind()], f.bytes, "")
	}
}

func (p *probe) onTrainTable(f frame) {
	if body := f.body(); len(body) < 2 {
		p.fail(checkTrainTable, f.bytes, "no count of trains")
	} else {
		p.inspectEntries(f, kindTrainUpdate, int(body[1]), trainSize, body[2:])
	}
}

func (p *probe) onRadioTable(f frame) {
	body := f.body()
	if len(body) < 3 {
		p.fail(checkRadioTable, f.bytes, "no count of radios")
		return
	}
	stated, entries := binary.BigEndian.Uint16(body[1:]), body[3:]
	count := int(stated)
	if reversed := int(bits.ReverseBytes16(stated)); reversed != count && reversed*radioSize == len(entries) {
		p.fail(checkByteOrder, f.bytes[:headerSize+3], "the count of %d radios has its low byte first", reversed)
		count = reversed
	}
	if !p.inspectEntries(f, kindRadioUpdate, count, radioSize, entries) {
		return
	}
	p.session.radios += count
	if count > wire.MaxRadios {
		p.fail(checkRadioChunks, f.bytes[:headerSize+3], "%d radios in one message", count)
	} else if p.session.radios > wire.MaxRadios {
		p.pass(checkRadioChunks, "such chunks")
	}
}

// inspectEntries reads each entry as the update that has the same fields, so that a failure shows
// that entry's bytes alone. It reports whether the table has the size that its count says.
func (p *probe) inspectEntries(table frame, update kind, count, size int, entries []byte) bool {
	c := layouts[table.kind()]
	if len(entries) != count*size {
		p.fail(c, table.bytes, "a count of %d, and %d bytes of entries in place of %d", count, len(entries), count*size)
		return false
	}
	header := []byte{0, byte(3 + size), table.line(), update.messageType, update.subtype}
	for i := range count {
		entry := entries[i*size:][:size]
		p.inspectEntry(frame{bytes: slices.Concat(header, entry)}, c, entry, fmt.Sprintf("entry %d of %d: ", i+1, count))
	}
	return true
}

func (p *probe) inspectEntry(update frame, c check, shown []byte, where string) {
	switch m := p.decode(update, c, shown, where).(type) {
	case wire.TrainUpdate:
		t := m.Train
		p.pass(c, "%sunit %d, service %q, %v, station %d", where, t.Unit, t.ServiceNumber, t.Direction, t.Station)
		p.judgePadding(string(update.body()[3:13]), t.ServiceNumber, shown)
	case wire.RadioUpdate:
		radio := m.Radio
		p.pass(c, "%sradio %d, %v, base station %d, group %d", where, radio.SSI, radio.State, radio.BaseStation, radio.Group)
		if !radio.HasGroup() {
			p.note(c, "no group is sent as %08x", radio.Group)
		}
	}
}

func (p *probe) judgePadding(field, number string, shown []byte) {
	const padding = "\x00 "
	switch {
	case number == "" && strings.Trim(field, padding+"0") == "":
	case strings.Trim(field, padding) != number:
		p.fail(checkTrainPadding, shown, "%q, with other bytes after a NUL", field)
	case number == field && strings.HasSuffix(field, "000"):
		p.fail(checkTrainPadding, shown, "%q, which seems padded with the digit 0; the LIS takes all ten characters for the number", field)
	case number != field:
		p.pass(checkTrainPadding, "%q", field)
		if strings.Contains(field, "\x00") {
			p.note(checkTrainPadding, "padded with NULs")
		}
		if strings.Count(field, " ") > strings.Count(number, " ") {
			p.note(checkTrainPadding, "padded with spaces")
		}
		if !strings.HasPrefix(field, number) {
			p.note(checkTrainPadding, "padded in front, which the LIS accepts although table D.8 pads behind")
		}
	}
}
