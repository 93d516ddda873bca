package recorder

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/textfile"
)

// Source calls a function for each of some records.
type Source func(visit func(Record) error) error

var directionWords = []string{"depot or undefined", "up", "down", "main line", "yard"}

// WriteCSV writes records for a spreadsheet, with times in a zone.
func WriteCSV(out io.Writer, zone *time.Location, records Source) error {
	// Without the mark, Excel reads UTF-8 as the local code page.
	if _, err := io.WriteString(out, "\uFEFF"); err != nil {
		return err
	}
	sheet := csv.NewWriter(out)
	sheet.UseCRLF = true
	clock := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.In(zone).Format("2006-01-02T15:04:05.000Z07:00")
	}
	write := func(cells ...string) error {
		for i, cell := range cells {
			cells[i] = textfile.Inert(cell)
		}
		return sheet.Write(cells)
	}
	err := write("id", "kind", "start", "end", "lines", "from", "to", "parties", "emergency", "incidents", "user", "text", "outcome", "talk", "trains", "remarks")
	if err == nil {
		err = records(func(r Record) error {
			emergency, text := "", r.Text
			if r.Emergency {
				emergency = "yes"
			}
			if r.Status != nil {
				text = fmt.Sprintf("status %d: %s", *r.Status, text)
			}
			if r.Order != nil {
				text = strings.TrimSuffix(fmt.Sprintf("%v: %s", r.Order, text), ": ")
			}
			return write(r.ID, string(r.Kind), clock(r.Start), clock(r.End), listOf(r.Lines, "line %d"), r.From.String(), r.To.String(),
				listOf(r.Parties, "%v"), emergency, listOf(r.Incidents, "%s"), r.User, text, r.Outcome, r.talk(), listOf(r.Trains, "%v"), r.remarks())
		})
	}
	if sheet.Flush(); err != nil {
		return err
	}
	return sheet.Error()
}

func listOf[T any](list []T, format string) string {
	texts := make([]string, len(list))
	for i, item := range list {
		texts[i] = fmt.Sprintf(format, item)
	}
	return strings.Join(texts, " | ")
}

func (p Party) String() string {
	var words []string
	if p.Number != 0 {
		words = append(words, fmt.Sprint(p.Number))
	} else if p.Line != 0 {
		words = append(words, fmt.Sprint("somebody on line ", p.Line))
	}
	words = including(words, p.Name)
	if p.Service != "" {
		words = append(words, "(service "+p.Service+")")
	}
	if p.User != "" {
		words = append(words, "("+p.User+")")
	}
	return strings.Join(words, " ")
}

func (p Position) String() string {
	if p.Gone {
		return p.Key + " is known by its unit from now on"
	}
	return strings.TrimSpace(fmt.Sprintf("unit %d service %s, %s, at %d %s", p.Unit, p.Service, word(directionWords, p.Direction), p.Station, p.StationName))
}

// talk lists the first bursts; a cell holds no more than about 32,000 characters.
func (r Record) talk() string {
	var bursts []string
	for i, b := range r.Bursts {
		if i == 200 {
			return listOf(append(bursts, fmt.Sprintf("and %d more", len(r.Bursts)-i)), "%s")
		}
		text := fmt.Sprintf("%.1f s to %.1f s: %v", float64(b.From)/1000, float64(b.To)/1000, r.Talker(b))
		if b.Unheard {
			text += ", unheard"
		}
		bursts = append(bursts, text)
	}
	return listOf(bursts, "%s")
}

// Talker returns who spoke a burst.
func (r Record) Talker(b Burst) Party {
	if b.Party < 0 || b.Party >= len(r.Parties) {
		return Party{}
	}
	return r.Parties[b.Party]
}

// remarks says where a record happened, and what is unfinished or missing in it.
func (r Record) remarks() string {
	var remarks []string
	if r.Place != nil {
		remarks = append(remarks, fmt.Sprint("at ", r.Place))
	}
	if r.Live {
		remarks = append(remarks, "live")
	}
	if r.Interrupted {
		remarks = append(remarks, "interrupted")
	}
	for _, gap := range r.Gaps {
		remarks = append(remarks, fmt.Sprintf("gap from %.1f s to %.1f s: %s", float64(gap.From)/1000, float64(gap.To)/1000, gap.Reason))
	}
	return listOf(remarks, "%s")
}
