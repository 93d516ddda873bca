package trunk

import (
	"strconv"
	"strings"

	"github.com/crossline-dispatch/crossline/switching"
)

// networkNumber reads one of the line's numbers, bare or as the user of a SIP URI. Anything else is zero.
func (l *line) networkNumber(text string) switching.Number {
	digits, _, _ := strings.Cut(strings.TrimPrefix(text, "sip:"), "@")
	local, err := strconv.ParseUint(digits, 10, 24)
	if err != nil || local == 0 {
		return 0
	}
	if number, known := l.gateway.numbering.ToNetwork(l.id, switching.Number(local)); known {
		return number
	}
	return 0
}

// localNumber writes a network number as the line knows it, or nothing if it does not.
func (l *line) localNumber(number switching.Number) string {
	if number == 0 {
		return ""
	}
	if local, known := l.gateway.numbering.ToLocal(l.id, number); known {
		return strconv.FormatUint(uint64(local), 10)
	}
	return ""
}

var errNotANumber = &switching.Refusal{Reason: switching.UnknownNumber, Detail: "the called party is not a number that the line can reach"}
