package textfile

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Inert puts an apostrophe before a CSV cell that a spreadsheet could take for a formula.
func Inert(cell string) string {
	start := strings.TrimLeftFunc(norm.NFKC.String(cell), func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	if start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + cell
	}
	return cell
}

// FromInert undoes [Inert].
func FromInert(cell string) string {
	if rest, marked := strings.CutPrefix(cell, "'"); marked && Inert(rest) == cell {
		return rest
	}
	return cell
}
