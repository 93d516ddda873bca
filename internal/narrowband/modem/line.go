package modem

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// ErrBadLine is a line that was skipped. The connection is still good.
var ErrBadLine = errors.New("bad line")

const (
	received = "RX"
	transmit = "TX"
)

// line is "RX SLOT [DBM [HEX]]*CRC" or "TX SLOT [HEX]*CRC".
type line struct {
	verb string
	slot uint32
	wire.Reception
}

func (l line) format() []byte {
	text := fmt.Appendf(nil, "%s %d", l.verb, l.slot)
	if l.Signal != 0 {
		text = fmt.Appendf(text, " %d", l.Signal)
	}
	if len(l.Burst) > 0 {
		text = fmt.Appendf(text, " %X", l.Burst)
	}
	return fmt.Appendf(text, "*%04X\r\n", wire.CRC(text))
}

func parseLine(text, verb string) (line, error) {
	bad := func(cause string) (line, error) { return line{}, fmt.Errorf("%w: %s in %q", ErrBadLine, cause, text) }
	body, digits, _ := strings.Cut(strings.TrimRight(text, "\r\n"), "*")
	if check, err := strconv.ParseUint(digits, 16, 16); err != nil || uint16(check) != wire.CRC([]byte(body)) {
		return bad("a wrong checksum")
	}
	words := strings.Fields(body)
	if len(words) < 2 || words[0] != verb {
		return bad("no " + verb + " and slot")
	}
	slot, err := strconv.ParseUint(words[1], 10, 32)
	if err != nil {
		return bad("a slot that is not a 32-bit number")
	}
	l, words := line{verb: verb, slot: uint32(slot)}, words[2:]
	if verb == received && len(words) > 0 {
		if l.Signal, err = strconv.Atoi(words[0]); err != nil || l.Signal < -150 || l.Signal > -1 {
			return bad("a signal outside -150 to -1 dBm")
		}
		words = words[1:]
	}
	if len(words) > 0 {
		l.Burst, err = hex.DecodeString(words[0])
		if size := len(l.Burst); err != nil || len(words) > 1 || size != wire.BurstSize && size != wire.VoiceBurstSize {
			return bad("a burst that is not 12 or 33 bytes of hex")
		}
	}
	return l, nil
}
