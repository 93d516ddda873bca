package sentence

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func summed(body string) string { return fmt.Sprintf("$%s*%02X", body, checksum([]byte(body))) }

var samples = map[string]Sentence{
	"$CCICR,0,00*68": CardQuery{},
	"$BDICP,4200000,0,0,3,0,N,2,N,1,0,0,3,1,60,2,0,0,0,0,21,0,0,0*43": Card{4200000, time.Minute, 2},
	"$CCTCQ,4200001,2,1,2,594A4759,0*06":                              Send{4200001, 2, false, Binary, []byte("YJGY")},
	"$BDFKI,101500,TCQ,Y,0,0*74":                                      Outcome{"101500", "TCQ", true, NoReason, 0},
	"$BDFKI,101507,TCQ,N,1,53*53":                                     Outcome{"101507", "TCQ", false, TooSoon, 53 * time.Second},
	"$BDFKI,000000,TCQ,Y,5,0*74":                                      Outcome{"000000", "TCQ", true, NoCard, 0},
}

var variants = map[string]Sentence{
	"$BDTCI,04200001,4200000,2,101530.00,3,0,A4CAD5B5BD4F4B*2F": Received{4200001, 4200000, "101530.00", Mixed, []byte("\xA4\xCA\xD5\xB5\xBDOK")},
	"$BDPWI,101531.00,00,02,4,47,44,0,11,42,39,0*74":            Signal{"101531.00", []Beam{{4, 47}, {11, 42}}},
	summed("BDPWI,101531,01,1,40,0,02,4,47,0,11,42,0"):          Signal{"101531", []Beam{{4, 47}, {11, 42}}},
	summed("BDTCI,420001,4200000,2,101530,2,594a"):              Received{420001, 4200000, "101530", Binary, []byte("YJ")},
	summed("BDTCI,420001,4200000,2,101530,1,0,a,b*$c"):          Received{420001, 4200000, "101530", Chinese, []byte("a,b*$c")},
	summed("BDTCI,420001,4200000,2,101530,1,ok,go"):             Received{420001, 4200000, "101530", Chinese, []byte("ok,go")},
	summed("BDFKI,101500,TCQ,Y,,"):                              Outcome{"101500", "TCQ", true, NoReason, 0},
	summed("BDICP,0"):                                           Card{},
	"$AABBC,o*00":                                               Other{"AABBC"},
}

func TestSentencesInPieces(t *testing.T) {
	for _, table := range []map[string]Sentence{samples, variants} {
		for line, want := range table {
			got, err := NewReader(iotest.OneByteReader(strings.NewReader(line + "\r\n"))).Read()
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v, %v", line, got, err)
			}
		}
	}
	for line, s := range samples {
		if got := string(Format(s)); got != line+"\r\n" {
			t.Errorf("got %q, want %s", got, line)
		}
	}
}

// readAll names what is read: the reason of each error, and "ok" for each sentence.
func readAll(input []byte) (results []string) {
	for reader := NewReader(bytes.NewReader(input)); ; {
		var bad *Error
		switch _, err := reader.Read(); {
		case errors.Is(err, io.EOF):
			return results
		case errors.As(err, &bad):
			results = append(results, bad.Reason)
		default:
			results = append(results, "ok")
		}
	}
}

const good = "$BDFKI,101500,TCQ,Y,0,0*74\r\n"

func TestTheSentenceAfterBadInputIsRead(t *testing.T) {
	for input, want := range map[string]string{
		"hello\n":                                "chatter",
		"\x00\xff":                               "chatter",
		"$BDTCI,42\r\n":                          "sentence_cut",
		"$BDTCI,42":                              "sentence_cut",
		"$BDFKI,101500,TCQ,Y,0,0*00\r\n":         "sentence_checksum",
		strings.Repeat("$", 5*MaxLine):           "line_too_long",
		strings.Repeat("x", MaxLine-9):           "line_too_long",
		strings.Repeat("x", 2*MaxLine) + "\n":    "line_too_long",
		summed("BDTCI,1,2,2,0,2,0,XYZ") + "\n":   "sentence_field",
		summed("BDTCI,99999999,2,2,0,2,") + "\n": "sentence_field",
		summed("BDPWI,0,00,03,1,40,0") + "\n":    "sentence_field",
		summed("BDFKI,0,TCQ") + "\n":             "sentence_field",
	} {
		if got := strings.Join(readAll([]byte(input+good)), " "); got != want+" ok" {
			t.Errorf("%.40q: got %s, want %s ok", input, got, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, table := range []map[string]Sentence{samples, variants} {
		for line := range table {
			f.Add(line[1 : len(line)-3])
		}
	}
	f.Fuzz(func(t *testing.T, body string) {
		if results := readAll([]byte(body + summed(body) + "\n" + good)); results[len(results)-1] != "ok" {
			t.Fatal(results)
		}
	})
}
