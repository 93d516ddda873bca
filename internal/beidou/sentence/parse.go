package sentence

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	maxCard = 1<<24 - 1
	// maxSeconds bounds an interval or a wait, so that a garbled one cannot silence a terminal for good.
	maxSeconds = 86400
)

// Error is input that is no usable sentence. Reading may go on after it.
type Error struct {
	Reason string // a snake_case constant, for counting
	text   string
}

func (e *Error) Error() string { return e.text }

func bad(reason, format string, args ...any) error {
	return &Error{reason, fmt.Sprintf(format, args...)}
}

// Parse reads one sentence without its line ending. Its error is an *Error.
func Parse(line []byte) (Sentence, error) {
	if !bytes.HasPrefix(line, []byte("$")) {
		return nil, bad("chatter", "not a sentence: %.40q", line)
	}
	sum, found := statedChecksum(line)
	if !found {
		return nil, bad("sentence_cut", "the sentence ends without a checksum: %.40q", line)
	}
	body := line[1 : len(line)-3]
	if want := checksum(body); sum != want {
		return nil, bad("sentence_checksum", "the sentence's checksum is %02X and should be %02X", sum, want)
	}
	f := &fields{all: strings.Split(string(body), ",")}
	s := f.sentence()
	if f.problem != "" {
		return nil, bad("sentence_field", "%s: %s", f.all[0], f.problem)
	}
	return s, nil
}

func statedChecksum(line []byte) (byte, bool) {
	if len(line) < 4 || line[len(line)-3] != '*' {
		return 0, false
	}
	sum, err := strconv.ParseUint(string(line[len(line)-2:]), 16, 8)
	return byte(sum), err == nil
}

// fields counts from 1, after the name, and keeps its first problem.
type fields struct {
	all     []string
	problem string
}

func (f *fields) fail(format string, args ...any) {
	if f.problem == "" {
		f.problem = fmt.Sprintf(format, args...)
	}
}

func (f *fields) text(i int) string {
	if i >= len(f.all) {
		f.fail("field %d is missing", i)
		return ""
	}
	return f.all[i]
}

// optional takes a field that is missing or empty for 0.
func (f *fields) optional(i, most int) int {
	if i >= len(f.all) || f.all[i] == "" {
		return 0
	}
	return f.number(i, 0, most)
}

func (f *fields) number(i, least, most int) int {
	whole, _, _ := strings.Cut(f.text(i), ".")
	n, err := strconv.Atoi(whole)
	if err != nil || n < least || n > most {
		f.fail("field %d is %.20q, not a number from %d to %d", i, f.text(i), least, most)
		return 0
	}
	return n
}

func (f *fields) seconds(i int) time.Duration {
	return time.Duration(f.optional(i, maxSeconds)) * time.Second
}

// data reads the fields from first to before end, since plain text may hold commas.
func (f *fields) data(coding Coding, first, end int) []byte {
	if first >= end {
		f.fail("the data is missing")
		return nil
	}
	text := strings.Join(f.all[first:end], ",")
	if coding == Chinese {
		return []byte(text)
	}
	data, err := hex.DecodeString(text)
	if err != nil {
		f.fail("the data is not pairs of hex digits")
	}
	return data
}

func (f *fields) sentence() Sentence {
	switch f.all[0] {
	case "CCTCQ":
		coding := Coding(f.number(4, 1, 3))
		return Send{uint32(f.number(1, 1, maxCard)), uint8(f.optional(2, 255)), f.text(3) == "2", coding, f.data(coding, 5, len(f.all)-1)}
	case "BDTCI":
		coding, first := Coding(f.number(5, 1, 3)), 6
		if len(f.all) > 7 && len(f.all[6]) <= 1 && strings.Trim(f.all[6], "0123456789") == "" {
			first++ // the flag, which some terminals omit
		}
		return Received{uint32(f.number(1, 1, maxCard)), uint32(f.optional(2, maxCard)), f.text(4), coding, f.data(coding, first, len(f.all))}
	case "BDFKI":
		if answer := f.text(3); answer != "Y" && answer != "N" {
			f.fail("field 3 is %.20q, not Y or N", answer)
		}
		return Outcome{f.text(1), f.text(2), f.text(3) == "Y", Reason(f.optional(4, 255)), f.seconds(5)}
	case "CCICR":
		return CardQuery{}
	case "BDICP":
		return Card{uint32(f.number(1, 0, maxCard)), f.seconds(14), f.optional(15, 255)}
	case "BDPWI":
		return f.signal()
	}
	return Other{f.all[0]}
}

func (f *fields) signal() Signal {
	s := Signal{Time: f.text(1)}
	countAt := 3 + 3*f.optional(2, 99)
	count, first := f.number(countAt, 0, 99), countAt+1
	width := 3
	if len(f.all)-first >= 4*count {
		width = 4
	}
	for i := range count {
		s.Beams = append(s.Beams, Beam{f.number(first+i*width, 0, 999), f.optional(first+i*width+1, 999)})
	}
	return s
}
