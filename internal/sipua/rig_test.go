package sipua

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/sipua/siptest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	ourMedia  = Media{Audio: netip.MustParseAddrPort("127.0.0.1:4000"), FloorPort: 4001, Queueing: true}
	peerAudio = netip.MustParseAddrPort("127.0.0.2:6000")
	plainSDP  = siptest.SDP(peerAudio, "8 0")
)

// A rig is an agent whose one peer is a raw one.
type rig struct {
	*testing.T
	agent   *Agent
	raw     *siptest.Peer
	peer    Peer
	calls   chan *Call
	metrics *prometheus.Registry
}

func newRig(t *testing.T, network string, changes ...func(*Config)) *rig {
	r := &rig{T: t, calls: make(chan *Call, 16), metrics: prometheus.NewRegistry()}
	r.raw = siptest.Listen(t, network, testenv.Loopback(t))
	r.peer = Peer{Address: r.raw.Address, TCP: network == "tcp", Line: 1}
	config := Config{
		Listen:   netip.AddrPortFrom(testenv.Loopback(t), 0),
		Identify: func(source netip.AddrPort) (Peer, bool) { return r.peer, source.Addr() == r.peer.Address.Addr() },
		OnCall:   func(c *Call) { r.calls <- c },
		Patience: testenv.Patience,
		Faults:   faults.New("sip", nil, r.metrics),
	}
	for _, change := range changes {
		change(&config)
	}
	r.agent = listen(t, config)
	r.raw.Server = r.agent.Address()
	return r
}

func listen(t testing.TB, config Config) *Agent {
	agent, err := Listen(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(agent.Close)
	return agent
}

func impatient(c *Config) { c.Patience = 250 * time.Millisecond }

func overBoth(t *testing.T, test func(*rig), changes ...func(*Config)) {
	t.Parallel()
	for _, network := range []string{"udp", "tcp"} {
		t.Run(network, func(t *testing.T) {
			t.Parallel()
			test(newRig(t, network, changes...))
		})
	}
}

func receive[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(testenv.Patience):
		t.Fatal("nothing came")
	}
	return value
}

func expectEvents(t testing.TB, c *Call, events ...Event) {
	t.Helper()
	for _, want := range events {
		if got := receive(t, c.Events()); got != want {
			t.Fatalf("got event %d, want %d; ending %+v", got, want, c.Ending())
		}
	}
}

func expectEnding(t testing.TB, c *Call, want Ending) {
	t.Helper()
	expectEvents(t, c, 0)
	if got := c.Ending(); got != want {
		t.Fatalf("ended as %+v, want %+v", got, want)
	}
}

func expectText(t testing.TB, text string, parts ...string) {
	t.Helper()
	rest := text
	for _, part := range parts {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Fatalf("%q is missing or out of order in:\n%s", part, text)
		}
	}
}

func (r *rig) expectFault(reason string) {
	r.Helper()
	testenv.Eventually(r, reason+" is counted", func() bool { return testenv.Faults(r, r.metrics, reason) > 0 })
}

func (r *rig) expectNoCalls() {
	r.Helper()
	testenv.Eventually(r, "the call is forgotten", func() bool { return len(r.agent.calls.values()) == 0 })
}

// answered returns a call from the raw peer whose 200 has not been acknowledged.
func (r *rig) answered(offer string, headers ...string) (*siptest.Dialog, *Call, siptest.Message) {
	r.Helper()
	d := r.raw.Dialog("101", "202")
	d.Request("INVITE", offer, headers...)
	c := receive(r, r.calls)
	c.Answer(ourMedia)
	return d, c, d.Final("INVITE", "200")
}

func (r *rig) established() (*siptest.Dialog, *Call) {
	r.Helper()
	d, c, _ := r.answered(plainSDP)
	d.Request("ACK", "")
	return d, c
}

func (r *rig) dial() (*Call, siptest.Message) {
	r.Helper()
	return r.agent.Dial(r.peer, Invitation{From: "202", To: "101", Media: ourMedia}), r.raw.Next("INVITE")
}
