package netwatch

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/beevik/ntp"

	"github.com/crossline-dispatch/crossline/switching"
)

const (
	ntpTimeout = 2 * time.Second
	// NTP runs over UDP, so one poll without an answer means little.
	ntpAttempts  = 3
	smallestStep = time.Second
)

type clockReading struct {
	known    bool
	ahead    time.Duration // of the clock system, when it last answered
	failures int           // polls in a row
	err      error
}

// askClock believes the first server that gives a sound answer.
func (w *Watch) askClock() {
	var failures []error
	for _, server := range w.options.Clock.NTPServers {
		ahead, err := offsetFrom(w.life, server)
		if err == nil {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.clock = clockReading{known: true, ahead: ahead}
			w.figures[clockOffset].add(milliseconds(ahead))
			return
		}
		failures = append(failures, fmt.Errorf("%v: %w", server, err))
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.clock.failures, w.clock.err = w.clock.failures+1, errors.Join(failures...)
	w.figures[clockOffset].skip()
}

func offsetFrom(ctx context.Context, server netip.AddrPort) (ahead time.Duration, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answer, err := ntp.QueryWithOptions(server.String(), ntp.QueryOptions{Timeout: ntpTimeout, Dialer: func(_, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, "udp", address)
		if err == nil {
			context.AfterFunc(ctx, func() { conn.Close() })
		}
		return conn, err
	}})
	if err != nil {
		return 0, err
	}
	return -answer.ClockOffset, answer.Validate()
}

func (j *judge) findClock() {
	c, rules := j.clock, j.options.Clock
	if len(rules.NTPServers) > 0 && !c.known {
		j.undecided["clock_offset"], j.undecided["clock_unreachable"] = true, true
	}
	if c.failures >= ntpAttempts {
		j.find("clock_unreachable", 0, switching.Minor, true, "the clock system gives no usable time: %v", c.err)
	}
	if c.ahead.Abs() > rules.MaxOffset {
		j.find("clock_offset", 0, switching.Major, false, "the server's clock is %s the clock system, and the limit is %v", relative(c.ahead), rules.MaxOffset)
	}
}

// findStep is given how much further the wall clock has gone than the monotonic one.
func (j *judge) findStep(step time.Duration) {
	if step.Abs() >= smallestStep {
		j.find("clock_stepped", 0, switching.Warning, true, "the server's clock was set to %s where it was, and the times of records jump with it", relative(step))
	}
}

func relative(ahead time.Duration) string {
	if ahead < 0 {
		return fmt.Sprint(ahead.Abs().Round(time.Millisecond), " behind")
	}
	return fmt.Sprint(ahead.Round(time.Millisecond), " ahead of")
}
