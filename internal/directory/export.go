package directory

import (
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/crossline-dispatch/crossline/switching"
)

// Export writes a table as CSV or as an XLSX workbook, which imports as the same table.
func (b *Book) Export(kind Kind, workbook bool) ([]byte, error) {
	var rows iter.Seq[[]string]
	switch kind {
	case Groups:
		rows = withHeader(kind, b.Groups())
	case Radios:
		rows = withHeader(kind, b.Radios())
	case Trains:
		rows = withHeader(kind, b.Trains())
	case Stations:
		rows = withHeader(kind, b.Stations())
	default:
		return nil, noTable(kind)
	}
	if workbook {
		return writeWorkbook(kind, rows)
	}
	return writeCSV(rows)
}

func noTable(kind Kind) error { return FileError{fmt.Sprintf("the directory has no table %q", kind)} }

func withHeader[E entry](kind Kind, entries []E) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		var header []string
		for _, c := range tableColumns[kind] {
			header = append(header, c.name)
		}
		more := yield(header)
		for i := 0; more && i < len(entries); i++ {
			more = yield(entries[i].cells())
		}
	}
}

// Each entry's cells are in the order of its table's columns.

func (g Group) cells() []string {
	var lines []string
	for _, l := range g.Lines {
		lines = append(lines, strings.TrimSuffix(fmt.Sprint(l.Line, ":", orBlank(l.Local)), ":"))
	}
	ready := map[bool]string{true: "yes", false: "no"}[g.Ready]
	trains := map[switching.TrainSet]string{switching.UpTrains: "up", switching.DownTrains: "down", switching.AllTrains: "all"}[g.Trains]
	return []string{fmt.Sprint(g.Number), g.Name, strings.Join(lines, " "), ready, trains, g.Folder}
}

func (r Radio) cells() []string {
	services := strings.Join(r.Services, " ")
	if r.Services != nil && services == "" {
		services = "none"
	}
	return []string{fmt.Sprint(r.Number), r.Name, services}
}

func (t Train) cells() []string {
	return []string{fmt.Sprint(t.Unit), fmt.Sprint(t.Line), fmt.Sprint(t.FrontRadio), orBlank(t.RearRadio)}
}

func (s Station) cells() []string {
	cells := []string{fmt.Sprint(s.Number), fmt.Sprint(s.Line), s.Name, "", ""}
	if s.Place() != nil {
		cells[3], cells[4] = strconv.FormatFloat(s.Latitude, 'f', -1, 64), strconv.FormatFloat(s.Longitude, 'f', -1, 64)
	}
	return cells
}

func orBlank(n switching.Number) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint(n)
}
