package bench

import (
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// startRelay passes each datagram between the caller and the callee of a new load, through a function
// that may change it, or drop it by returning nothing.
func startRelay(t *testing.T, alter func(message string) string) (*callLoad, netip.AddrPort) {
	t.Helper()
	socket, err := listenUDP(testenv.Loopback(t))
	if err != nil {
		t.Fatal(err)
	}
	var relay sync.WaitGroup
	t.Cleanup(func() { socket.Close(); relay.Wait() })
	load, err := openCallLoad()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(load.close)
	caller, callee := addressOf(load.caller), addressOf(load.callee)
	relay.Go(func() {
		other, buffer := map[netip.AddrPort]netip.AddrPort{caller: callee, callee: caller}, make([]byte, maxDatagram)
		for {
			n, source, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if message := alter(string(buffer[:n])); message != "" {
				send(socket, other[source], []byte(message))
			}
		}
	})
	return load, addressOf(socket)
}

func is(message, start, sequence string) bool {
	return strings.HasPrefix(message, start) && strings.Contains(message, "CSeq: "+sequence)
}

func TestFailedCallsAreChargedTheLimit(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ start, sequence, replacement, failure string }{
		{"INVITE", "1 INVITE", "garbage", "no INVITE at the callee"},
		{"SIP/2.0 200", "1 INVITE", "garbage", "no 200 at the caller"},
		{"ACK", "1 ACK", "garbage", "no ACK at the callee"},
		{"BYE", "2 BYE", "garbage", "no BYE at the callee"},
		{"SIP/2.0 200", "2 BYE", "garbage", "no response to BYE"},
		{"SIP/2.0 200", "1 INVITE", "SIP/2.0 503", "INVITE refused with 503"},
		{"SIP/2.0 200", "2 BYE", "SIP/2.0 481", "BYE refused with 481"},
	} {
		load, relay := startRelay(t, func(message string) string {
			if is(message, c.start, c.sequence) && strings.Contains(message, "sip:2000001@") {
				return strings.Replace(message, c.start, c.replacement, 1)
			}
			return message
		})
		// Not subtests, of which only a few would wait out the limit at a time.
		done := make(chan struct{})
		defer func() { <-done }()
		go func() {
			defer close(done)
			got := figuresOf(load.run(t.Context(), relay, 100, 3), 0)
			if got.Calls != 3 || got.Failed != 1 || got.Failures[c.failure] != 1 || got.P99 != Millis(callLimit) || got.Median == got.P99 {
				t.Errorf("%s: got %+v", c.failure, got)
			}
		}()
	}
}

func TestRepeatsCountAgainstTheServer(t *testing.T) {
	t.Parallel()
	seen := map[string]bool{}
	load, relay := startRelay(t, func(message string) string {
		if !seen[message] && (is(message, "INVITE", "1") || is(message, "SIP/2.0 200", "1")) {
			seen[message] = true
			return ""
		}
		return message
	})
	if got := load.run(t.Context(), relay, 1, 1)[0]; got.failure != "" || got.share < 2*firstRepeat {
		t.Errorf("after one lost INVITE and one lost 200, got %+v", got)
	}
}

func TestCallsDoNotWaitForEarlierOnes(t *testing.T) {
	t.Parallel()
	lastStarted := false
	load, relay := startRelay(t, func(message string) string {
		if lastStarted = lastStarted || strings.HasPrefix(message, "INVITE sip:2000004@"); !lastStarted {
			return ""
		}
		return message
	})
	if got := figuresOf(load.run(t.Context(), relay, 100, 5), 0); got.Calls != 5 || got.Failed != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestALateStartIsKept(t *testing.T) {
	t.Parallel()
	load, relay := startRelay(t, func(message string) string { return message })
	call := &stockCall{load: load, server: relay, number: firstNumber, inbox: make(chan arrival, inboxSize)}
	load.inboxes.Store(call.number, call.inbox)
	got := figuresOf([]outcome{call.play(t.Context(), time.Now().Add(-time.Hour))}, 0)
	if got.Failed != 0 || got.P99 >= Millis(time.Hour) || got.P99FromDue < Millis(time.Hour) {
		t.Errorf("got %+v", got)
	}
}
