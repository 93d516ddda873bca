// Package sipua is a SIP user agent for either end of a trunk: calls with their SDP, text messages
// and OPTIONS, over UDP, TCP and TLS on one address. It can also be the registrar of phones. docs/sip.md and
// docs/phones.md describe what it says on the wire.
//
// It uses sipgo's parser, messages and transaction state machines, but its own sockets. sipgo's
// transport starts a goroutine for each message, so it reorders messages and has no bound and no
// recovery from a panic; it also resolves host names that peers supply. Here each socket's messages
// are handled in order under one lock, and nothing that holds the lock waits for a peer.
package sipua

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/internal/quota"
)

// DefaultPatience allows four transmissions of a request over UDP.
const DefaultPatience = 4 * time.Second

// Bounds for each peer, so that none can use up another's share.
const (
	maxCalls        = 4096
	maxTransactions = 32768
	maxMessages     = 256

	maxPhoneCalls        = 8
	maxPhoneTransactions = 1024

	// Messages a second from one address.
	trunkRate = 20_000
	otherRate = 1_000
)

// Peer is the other end of a trunk, or a phone.
type Peer struct {
	Address netip.AddrPort
	TCP     bool    // for the calls and requests that we start
	Line    uint8   // names the peer in faults
	Codecs  []Codec // in order of preference; PCMA and then PCMU if empty

	// TLS needs TCP, and refuses all that is plain. Trust vouches for a trunk's certificate.
	TLS   bool
	Trust peertls.Trust
	SRTP  bool // and no plain RTP

	// Cluster, if set, is the same for servers that may take over each other's calls.
	Cluster string

	// The agent sets the rest, and only for a phone.
	User       string // whose password it knows
	contact    *sip.Uri
	connection *connection
}

func (p Peer) isPhone() bool { return p.User != "" }

// owner keeps a phone to one share, from however many addresses it sends.
func (p Peer) owner() owner {
	if p.isPhone() {
		return owner{user: p.User}
	}
	if p.Cluster != "" {
		return owner{user: p.Cluster}
	}
	return owner{address: p.Address}
}

func (p Peer) callLimit() int {
	if p.isPhone() {
		return maxPhoneCalls
	}
	return maxCalls
}

func (p Peer) transactionLimit() int {
	if p.isPhone() {
		return maxPhoneTransactions
	}
	return maxTransactions
}

// transactionCeiling adds room for a CANCEL and a BYE of each call: refusing those would keep calls up.
func (p Peer) transactionCeiling() int { return p.transactionLimit() + 2*p.callLimit() }

// Config describes an agent. Listen and Identify are required.
type Config struct {
	Listen netip.AddrPort
	// Identity is required if a peer or a line of phones uses TLS.
	Identity peertls.Identity

	// Identify says whose a source address is; strangers get 403. Heard is told of every message
	// from a peer. Neither may wait or call the agent.
	Identify func(source netip.AddrPort) (Peer, bool)
	Heard    func(Peer)

	// OnCall gets each incoming call and OnMessage each MESSAGE, on a goroutine of its own. A peer's
	// messages come one at a time, in order. Close waits for them.
	OnCall    func(*Call)
	OnMessage func(Peer, Message) Status

	// Phones may come from addresses that Identify does not know. OnRegistration, which is then
	// required, is told when one registers or moves. It may not wait or call the agent. The context
	// ends with that registration, and after a move only once the next has been told.
	Phones         []PhoneLine
	OnRegistration func(context.Context, Peer)
	// KeepRegistration, if set, gets what [Agent.Reregister] needs at each REGISTER, or nil if no other
	// agent could reach the phone. It may not wait or call the agent.
	KeepRegistration func(user string, saved []byte)

	// Patience is how long an INVITE may draw no response at all. A re-INVITE gets twice as long,
	// and an ACK eight times.
	Patience time.Duration

	// Muted, if set, says when nothing may be sent or heeded, because another server may have the calls.
	Muted func() bool

	Faults *faults.Reporter

	trunkRate int // for tests
}

// Agent is a listening user agent. Its methods and those of its calls are safe for concurrent use,
// and only those that take a context wait for a peer.
type Agent struct {
	config  Config
	sockets *sockets
	running sync.WaitGroup

	trunkRates, otherRates *quota.Rates

	clients table[clientKey, *clientTransaction]
	servers table[serverKey, *serverTransaction]

	mu          sync.Mutex
	closed      bool
	calls       table[dialogKey, *Call]
	messages    map[owner]int           // how many of each peer's are in hand
	lastMessage map[owner]chan struct{} // closed once OnMessage is done with the peer's newest
	phones      *phonebook              // nil if there are none
}

// Listen returns an agent that is ready to send and receive.
func Listen(config Config) (*Agent, error) {
	config.Patience = cmp.Or(config.Patience, DefaultPatience)
	if config.Faults == nil {
		config.Faults = faults.New("sip", nil, nil)
	}
	a := &Agent{config: config, messages: map[owner]int{}, lastMessage: map[owner]chan struct{}{}}
	a.trunkRates, a.otherRates = quota.NewRates(cmp.Or(config.trunkRate, trunkRate)), quota.NewRates(otherRate)
	var err error
	if a.sockets, err = openSockets(config, a.receive); err != nil {
		return nil, fmt.Errorf("listening for SIP on %s: %w", config.Listen, err)
	}
	a.AddPhones(config.Phones)
	a.sockets.serve()
	return a, nil
}

// Address returns where the agent listens.
func (a *Agent) Address() netip.AddrPort { return a.sockets.address }

// Close hangs up the calls that remain, without waiting for their peers, and frees everything.
func (a *Agent) Close() {
	a.locked(func() {
		for _, c := range a.calls.values() {
			c.hangUp(Status{Code: 503, Reason: ShuttingDown})
			c.forget()
		}
		a.closed = true
		for _, t := range a.clients.values() {
			t.machine.Terminate()
		}
		for _, t := range a.servers.values() {
			if t.machine != nil {
				t.machine.Terminate()
			}
		}
	})
	a.sockets.close()
	a.running.Wait()
}

func (a *Agent) locked(f func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	f()
}

// after runs f under the lock. A timer can fire while it is being stopped, so f checks that it is still wanted.
func (a *Agent) after(d time.Duration, f func()) *time.Timer {
	return time.AfterFunc(d, func() {
		a.locked(func() {
			if !a.closed {
				f()
			}
		})
	})
}

func (a *Agent) fault(peer Peer, reason string, fields ...zap.Field) {
	a.config.Faults.Report(peer.Line, reason, fields...)
}

// survive is deferred wherever a peer's input is handled, so that one message cannot stop the server.
func survive(report *faults.Reporter, line uint8) {
	if cause := recover(); cause != nil {
		report.Report(line, "panic", zap.Any("cause", cause), zap.Stack("stack"))
	}
}
