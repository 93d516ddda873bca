package directory

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// MaxFileSize is the largest file that can be imported.
const MaxFileSize = 32 << 20

const (
	maxRows       = 2_000_000
	maxNameRunes  = 64
	maxFaults     = 20
	maxHeaderLine = 20 // titles and notes may stand above the header
)

// FileError lists what is wrong with a file.
type FileError []string

func (e FileError) Error() string { return strings.Join(e, "\n") }

type column struct {
	name     string
	required bool
	aliases  []string
}

type sheet struct {
	keyColumn string
	width     int // up to the last column that means something
	places    map[string]int
	ignored   []string // titles
	rows      []row
	faults    FileError
}

type row struct {
	sheet  *sheet
	number int
	cells  []string
}

func readSheet(file []byte, kind Kind) (*sheet, error) {
	switch columns, known := tableColumns[kind]; {
	case !known:
		return nil, noTable(kind)
	case len(file) > MaxFileSize:
		return nil, FileError{fmt.Sprintf("the file is larger than %d MiB", MaxFileSize>>20)}
	case bytes.HasPrefix(file, []byte("PK\x03\x04")):
		return readWorkbook(file, kind, columns)
	case bytes.HasPrefix(file, []byte("\xd0\xcf\x11\xe0")):
		return nil, FileError{"it is an old or password-protected workbook; save it as XLSX or CSV, with no password"}
	default:
		return readCSV(file, columns)
	}
}

func noHeader(columns []column) error {
	var names []string
	for _, c := range columns {
		if c.required {
			names = append(names, c.name)
		}
	}
	return FileError{"the file has no header row with the columns " + strings.Join(names, ", ")}
}

func (c column) matches(title string) bool {
	squeeze := func(text string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, norm.NFKC.String(text))
	}
	return squeeze(title) == squeeze(c.name) || slices.Contains(c.aliases, squeeze(title))
}

func isHeader(titles []string, columns []column) bool {
	return !slices.ContainsFunc(columns, func(c column) bool { return c.required && !slices.ContainsFunc(titles, c.matches) })
}

func newSheet(header []string, headerLine int, columns []column) *sheet {
	s := &sheet{keyColumn: columns[0].name, places: map[string]int{}}
	for i, title := range header {
		at := slices.IndexFunc(columns, func(c column) bool { return c.matches(title) })
		titles := row{sheet: s, number: headerLine}
		if trim(title) == "" {
			continue
		} else if at < 0 {
			s.ignored = append(s.ignored, fmt.Sprintf("%.40s", trim(title)))
		} else if _, twice := s.places[columns[at].name]; twice {
			titles.fail(columns[at].name, "the column is there twice")
		} else {
			s.places[columns[at].name], s.width = i, i+1
		}
	}
	return s
}

func anyFilled(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
}

// add skips an empty row, and reports false once there are too many.
func (s *sheet) add(r row) bool {
	if len(s.rows) == maxRows {
		s.faults = append(s.faults, fmt.Sprintf("the file has more than %d rows", maxRows))
		return false
	}
	if anyFilled(r.cells) {
		s.rows = append(s.rows, r)
	}
	return true
}

func (s *sheet) err() error {
	switch {
	case len(s.faults) == 0:
		return nil
	case len(s.faults) > maxFaults:
		return append(s.faults[:maxFaults:maxFaults], "and more")
	}
	return s.faults
}

func (r row) fail(column, format string, args ...any) {
	if len(r.sheet.faults) <= maxFaults {
		r.sheet.faults = append(r.sheet.faults, fmt.Sprintf("row %d, column %s: %s", r.number, column, fmt.Sprintf(format, args...)))
	}
}

// trim also removes the invisible characters that come with pasted text.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func (r row) cell(column string) string {
	if at, ok := r.sheet.places[column]; ok && at < len(r.cells) {
		return trim(r.cells[at])
	}
	return ""
}

func (r row) has(column string) bool {
	_, has := r.sheet.places[column]
	return has
}

// label reads a name, and keeps the old one if the file has no such column.
func (r row) label(column, old string) string {
	if !r.has(column) {
		return old
	}
	name := r.cell(column)
	if length := utf8.RuneCountInString(name); length > maxNameRunes {
		r.fail(column, "it has %d characters, and the limit is %d", length, maxNameRunes)
	}
	return name
}

// list splits a cell at spaces and the usual list marks, and returns nil for an empty one.
func (r row) list(column string) []string {
	items := strings.FieldsFunc(strings.ToLower(norm.NFKC.String(r.cell(column))), func(c rune) bool {
		return unicode.IsSpace(c) || strings.ContainsRune(",;、/", c)
	})
	if len(items) == 0 {
		return nil
	}
	return items
}

// Spreadsheets write 1000001 as 1000001.0, 1,000,001, '1000001, ="1000001" or 1.000001E+06. A lone
// group of three digits, as in 1.000, could be a fraction or thousands, and matches no form.
var (
	plainNumber   = regexp.MustCompile(`^(?:'|=")?(\d+)(?:[.,]00?)?"?$`)
	powerNumber   = regexp.MustCompile(`^(\d)(?:\.(\d+))?[eE]\+?0?(\d)$`)
	groupedNumber = regexp.MustCompile(`^(\d{1,3}(?:(?:,\d{3}){2}|(?:\.\d{3}){2}|(?:[ ']\d{3})+))(?:[.,]00?)?$`)
)

// whole reads a number, and returns 0 after noting a fault.
func (r row) whole(column, text string, low, high uint64) uint64 {
	folded := norm.NFKC.String(text)
	// With fewer digits than the power, the spreadsheet has rounded the number.
	if match := powerNumber.FindStringSubmatch(folded); match != nil {
		if digits, power := match[2], int(match[3][0]-'0'); len(digits) >= power && strings.Trim(digits[power:], "0") == "" {
			folded = match[1] + digits[:power]
		}
	}
	for _, form := range []*regexp.Regexp{plainNumber, groupedNumber} {
		if match := form.FindStringSubmatch(folded); match != nil {
			n, err := strconv.ParseUint(strings.Map(onlyDigits, match[1]), 10, 64)
			if err == nil && low <= n && n <= high {
				return n
			}
		}
	}
	r.fail(column, "%.40q is not a whole number from %d to %d", text, low, high)
	return 0
}

func onlyDigits(r rune) rune {
	if r < '0' || r > '9' {
		return -1
	}
	return r
}

// degrees reads a decimal angle, and keeps the old one if the file has no such column.
func (r row) degrees(column string, limit, old float64) float64 {
	if !r.has(column) {
		return old
	}
	if r.cell(column) == "" {
		return 0
	}
	// An apostrophe in front is a spreadsheet's mark for text. Anywhere else it means minutes.
	text := strings.TrimSuffix(strings.TrimPrefix(norm.NFKC.String(r.cell(column)), "'"), "°")
	angle, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "\u2212", "-").Replace(text), 64)
	if err != nil || math.IsNaN(angle) || math.Abs(angle) > limit {
		r.fail(column, "%.40q is not a %s in decimal degrees, from -%v to %[3]v", r.cell(column), column, limit)
	}
	return angle
}

func (r row) truth(column string) bool {
	switch text := strings.ToLower(norm.NFKC.String(r.cell(column))); text {
	case "yes", "y", "true", "1", "是":
		return true
	case "", "no", "n", "false", "0", "否":
	default:
		r.fail(column, "%.40q is neither yes nor no", text)
	}
	return false
}
