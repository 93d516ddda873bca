package switching

import (
	"fmt"
	"strconv"
	"strings"
)

// Number is the 24-bit network number of a radio, group or desk. Zero means unknown.
type Number uint32

// MaxNumber is the highest network number.
const MaxNumber Number = 1<<24 - 1

// LineID names a line, as in Annex D. Zero stands for the consoles.
type LineID uint8

// Range is a run of numbers, with both ends included.
type Range struct{ First, Last Number }

// Contains reports whether n is in the range. The zero Range is empty.
func (r Range) Contains(n Number) bool { return n != 0 && r.First <= n && n <= r.Last }

func (r Range) String() string { return fmt.Sprintf("%d-%d", r.First, r.Last) }

// Numbering translates between a line's own numbers and network numbers. Adapters apply it to
// every number that crosses them. Its methods never block, and report false for a number that has
// no counterpart.
type Numbering interface {
	ToNetwork(line LineID, local Number) (Number, bool)
	ToLocal(line LineID, network Number) (Number, bool)
}

// LegID names one party's connection to a call. Zero means none.
type LegID uint64

// ID names a call, message, incident, emergency or alarm. It includes the server's run, so that a restart repeats none.
type ID uint64

const serialBits = 40

// String gives the run and the serial number, as in "3-17".
func (id ID) String() string { return fmt.Sprintf("%d-%d", id>>serialBits, id&(1<<serialBits-1)) }

// ParseID reads what [ID.String] writes.
func ParseID(text string) (ID, error) {
	first, second, _ := strings.Cut(text, "-")
	run, runErr := strconv.ParseUint(first, 10, 63-serialBits)
	serial, serialErr := strconv.ParseUint(second, 10, serialBits)
	if runErr != nil || serialErr != nil {
		return 0, fmt.Errorf("%q is not an id; one looks like 3-17", text)
	}
	return ID(run<<serialBits | serial), nil
}
