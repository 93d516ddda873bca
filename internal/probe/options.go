package probe

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// The range of periods in D.3.1.2.2 and D.3.1.4.
const (
	shortestPeriod = 2 * time.Second
	longestPeriod  = 10 * time.Second
)

// Options are the flags of `crossline lsss probe`, and errors name them so.
type Options struct {
	Line   uint8         // the expected id; 0 takes the first that comes
	Period time.Duration // the expected period; 0 takes any that the annex allows
	Zone   *time.Location

	Wait       time.Duration // for each connection
	AnswerWait time.Duration // for each answer or table
	Observe    time.Duration // for what the line reports by itself
	Tolerance  time.Duration // on every measured interval

	// Nothing is asked of the line's equipment unless these name it.
	Radio   uint32 // is sent texts
	Group   uint32 // Radio is put in it, and taken out again
	Console uint32 // is monitored

	Desk uint32 // the source of texts, and the console that monitors

	Progress io.Writer // is told what is happening, and what to do at the line
}

// Validate names the first option that is out of range.
func (o Options) Validate() error {
	for _, d := range []struct {
		flag               string
		value, least, most time.Duration
	}{
		{"wait", o.Wait, time.Millisecond, time.Hour},
		{"answer-wait", o.AnswerWait, time.Millisecond, 10 * time.Minute},
		{"observe", o.Observe, 0, time.Hour},
		{"tolerance", o.Tolerance, time.Millisecond, longestPeriod},
		{"period", o.Period, 0, longestPeriod},
	} {
		if d.value < d.least || d.value > d.most {
			return fmt.Errorf("--%s: %v is outside %v to %v", d.flag, d.value, d.least, d.most)
		}
	}
	for _, n := range []struct {
		flag  string
		value uint32
	}{{"radio", o.Radio}, {"group", o.Group}, {"desk", o.Desk}} {
		// The highest SSI addresses every radio of a TETRA network.
		if n.value >= wire.MaxSSI {
			return fmt.Errorf("--%s: %d is outside 1 to %d", n.flag, n.value, wire.MaxSSI-1)
		}
	}
	switch {
	case o.Group != 0 && o.Radio == 0:
		return errors.New("--group needs --radio, the radio to put in it")
	case o.Desk == 0:
		return errors.New("--desk: 0 is not a number that a console can have")
	}
	return nil
}
