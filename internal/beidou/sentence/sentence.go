// Package sentence is the serial protocol of a BeiDou-3 short message terminal, in both directions.
package sentence

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Sentence is a Send, Received, Outcome, CardQuery, Card, Signal or Other.
type Sentence interface{ fields() []string }

// Coding is how a message's data travels.
type Coding uint8

// The codings. Mixed data is TextMark and then GBK.
const (
	Chinese Coding = 1
	Binary  Coding = 2
	Mixed   Coding = 3
)

// TextMark is the first byte of plain text in mixed coding.
const TextMark = 0xA4

// LevelBits is what one message carries at length levels 1 to 5.
var LevelBits = [5]int{692, 1835, 3883, 7979, 14000}

// Send is CCTCQ, which asks the terminal to transmit.
type Send struct {
	To        uint32
	Frequency uint8
	Confirm   bool
	Coding    Coding
	Data      []byte
}

// Received is BDTCI, a message from the sky.
type Received struct {
	From, To uint32
	Time     string // hhmmss, perhaps with a fraction
	Coding   Coding
	Data     []byte
}

// Outcome is BDFKI, the answer to a command such as TCQ.
type Outcome struct {
	Time, Command string
	Yes           bool
	Reason        Reason
	Wait          time.Duration
}

// Transmitted needs both the Y and the lack of a reason, since some terminals give a Y with no card.
func (o Outcome) Transmitted() bool { return o.Yes && o.Reason == NoReason }

// Reason is why a terminal did not transmit.
type Reason uint8

// The reasons.
const (
	NoReason Reason = iota
	TooSoon
	Suppressed
	RadioSilence
	NoLock
	NoCard
	NoPermission
)

func (r Reason) String() string {
	if r == NoReason || r > NoPermission {
		return "unexplained"
	}
	return [...]string{"too_soon", "suppressed", "radio_silence", "no_lock", "no_card", "no_permission"}[r-1]
}

// CardQuery is CCICR, which asks for a Card.
type CardQuery struct{}

// Card is BDICP. Number 0 means that there is no card; another zero, that the terminal did not say.
type Card struct {
	Number   uint32
	Interval time.Duration
	Level    int
}

// Signal is BDPWI.
type Signal struct {
	Time  string
	Beams []Beam
}

// Beam is a satellite beam in view.
type Beam struct {
	Number   int
	Strength int // C/N0 in dB-Hz
}

// Other is a sound sentence of any other name.
type Other struct{ Name string }

// Format returns the sentence as a line, with its CR LF.
func Format(s Sentence) []byte {
	body := []byte(strings.Join(s.fields(), ","))
	return fmt.Appendf(nil, "$%s*%02X\r\n", body, checksum(body))
}

func checksum(body []byte) (sum byte) {
	for _, b := range body {
		sum ^= b
	}
	return sum
}

func digits[N ~int | ~int64 | ~uint8 | ~uint32](n N) string { return strconv.FormatInt(int64(n), 10) }

func (c Coding) format(data []byte) string {
	if c == Chinese {
		return string(data)
	}
	return string(bytes.ToUpper(hex.AppendEncode(nil, data)))
}

func (s Send) fields() []string {
	confirm := "1"
	if s.Confirm {
		confirm = "2"
	}
	return []string{"CCTCQ", digits(s.To), digits(s.Frequency), confirm, digits(s.Coding), s.Coding.format(s.Data), "0"}
}

func (r Received) fields() []string {
	return []string{"BDTCI", digits(r.From), digits(r.To), "2", r.Time, digits(r.Coding), "0", r.Coding.format(r.Data)}
}

func (o Outcome) fields() []string {
	answer := "N"
	if o.Yes {
		answer = "Y"
	}
	return []string{"BDFKI", o.Time, o.Command, answer, digits(o.Reason), digits((o.Wait + time.Second - 1) / time.Second)}
}

func (CardQuery) fields() []string { return []string{"CCICR", "0", "00"} }

func (c Card) fields() []string {
	return []string{"BDICP", digits(c.Number), "0,0,3,0,N,2,N,1,0,0,3,1", digits(c.Interval / time.Second), digits(c.Level), "0,0,0,0,21,0,0,0"}
}

func (s Signal) fields() []string {
	fields := []string{"BDPWI", s.Time, "00", fmt.Sprintf("%02d", len(s.Beams))}
	for _, beam := range s.Beams {
		fields = append(fields, digits(beam.Number), digits(beam.Strength), "0")
	}
	return fields
}

func (o Other) fields() []string { return []string{o.Name} }
