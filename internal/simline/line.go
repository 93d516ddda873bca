// Package simline simulates one metro line. It reaches the server only through sockets, as a real
// line would: Annex D over TCP, and a SIP trunk with RTP. A script drives its trains and radios and
// asks what they heard. Numbers are the line's own, and audio is 8 kHz mono.
package simline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/lsss"
	"github.com/crossline-dispatch/crossline/switching"
)

// ErrNotRunning is the error of whatever needs the server before [Line.Run] or after it.
var ErrNotRunning = errors.New("the simulated line is not running")

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// Config describes a line.
type Config struct {
	ID      uint8
	Name    string
	Numbers switching.Range
	Address netip.Addr     // of all its sockets; 127.0.0.1 if zero
	Zone    *time.Location // of its time stamps; the site's default if nil
	// Handshake is the period of Annex D's, and the standard's if zero.
	Handshake time.Duration

	// TCP has the server call the line over TCP. The line's own calls use it only from an Address
	// of its own, since a server tells lines on one IP apart by a port that TCP does not send from.
	TCP        bool
	TLS        *TLS          // nil for a plain line
	MuLaw      bool          // in place of A-law
	PacketTime time.Duration // 20 ms if zero
	Closed     *Closed       // nil for an open line, which speaks MCPTT
	Faults     Faults

	// OnAnswer runs, on a goroutine of its own, when a radio has answered an individual call. The
	// context ends with the call.
	OnAnswer func(context.Context, *Call)
	// OnText runs for each text that arrives, and must not wait.
	OnText func(Text)
	// OnAudio runs for each packet that the server sends to a radio or a group, and must not wait.
	OnAudio func(number uint32, pcm []int16)
}

// Closed describes a line behind donor radios, whose trunk is worked by VOX.
type Closed struct {
	Channels int
	KeyUp    time.Duration // lost from the start of each transmission towards the line
	EchoTail time.Duration // of speech that comes back after each such transmission
	Noise    float64       // dBFS, sent all the time; none if zero
}

// Faults make a line misbehave. The zero value is a sound line.
type Faults struct {
	Deaf bool // it plays none of the server's audio
	// Crossed also plays the server's audio for one radio or group to another.
	Crossed map[uint32]uint32
	// RegroupResult answers every regrouping, and none is carried out, even if the code says so.
	RegroupResult wire.RegroupResult
}

// Line is a simulated line. Its methods are safe for concurrent use.
type Line struct {
	config  Config
	agent   *sipua.Agent
	server  atomic.Pointer[sipua.Peer] // the one that last spoke
	servers atomic.Pointer[[]netip.AddrPort]
	client  atomic.Pointer[lsss.Client]

	life    context.Context
	end     context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	trains   []wire.Train
	radios   map[uint32]*Radio
	diaries  map[uint32]*diary
	calls    []*Call
	talking  map[uint32]bool // the groups and radios in a burst from this line
	consoles map[uint32][]uint32
	monitors map[uint32]uint32 // the console that each monitor follows
	serial   uint32            // of call activity
}

// New binds the line's SIP port, which the system picks. The line answers calls from now on.
func New(c Config) (*Line, error) {
	c.Address = cmp.Or(c.Address, localhost)
	c.Zone, c.PacketTime = cmp.Or(c.Zone, config.Default().TimeZone), cmp.Or(c.PacketTime, 20*time.Millisecond)
	l := &Line{
		config: c, radios: map[uint32]*Radio{}, diaries: map[uint32]*diary{}, talking: map[uint32]bool{},
		consoles: map[uint32][]uint32{}, monitors: map[uint32]uint32{},
	}
	l.life, l.end = context.WithCancel(context.Background())
	var err error
	l.agent, err = sipua.Listen(sipua.Config{
		Listen: netip.AddrPortFrom(c.Address, 0), Identify: l.identify, OnCall: l.receiveCall, OnMessage: l.receiveStatus,
		Identity: c.TLS.identity,
	})
	if err != nil {
		l.end()
		return nil, fmt.Errorf("simulated line %d: %w", c.ID, err)
	}
	return l, nil
}

// Site returns the line's entry for the site file.
func (l *Line) Site() config.Line {
	c, entry := l.config, config.DefaultLine()
	entry.ID, entry.Name, entry.Numbers = switching.LineID(c.ID), c.Name, []switching.Range{c.Numbers}
	entry.LSSS, entry.Trunk = config.DefaultLSSS(c.Address), config.DefaultTrunk(l.agent.Address())
	entry.LSSS.Handshake = cmp.Or(c.Handshake, entry.LSSS.Handshake)
	entry.Trunk.Floor, entry.Trunk.PacketTime = config.FloorMCPTT, c.PacketTime
	if c.TCP {
		entry.Trunk.Transport = config.TransportTCP
	}
	if c.TLS != nil {
		entry.LSSS.TLS, entry.LSSS.CA = true, c.TLS.Certificate
		entry.Trunk.Transport, entry.Trunk.CA, entry.Trunk.SRTP = config.TransportTLS, c.TLS.Certificate, c.TLS.SRTP
	}
	if closed := c.Closed; closed != nil {
		entry.Trunk.Floor, entry.Trunk.Channels, entry.Trunk.KeyUp = config.FloorVox, closed.Channels, closed.KeyUp
		entry.Trunk.EchoTail = closed.EchoTail + echoMargin
	}
	return entry
}

// Run attaches the line to a server until the context ends, and then closes the line.
func (l *Line) Run(ctx context.Context, lis, sip netip.AddrPort) error {
	return l.RunOnCluster(ctx, []netip.AddrPort{lis}, []netip.AddrPort{sip})
}

// RunOnCluster is Run for the nodes of a cluster, which each have an IP of their own.
func (l *Line) RunOnCluster(ctx context.Context, lis, sip []netip.AddrPort) error {
	defer l.Close()
	defer context.AfterFunc(ctx, l.end)()
	l.server.Store(new(l.peerAt(sip[0])))
	l.servers.Store(&sip)
	client, err := l.openLSSS(lis)
	if err != nil {
		return fmt.Errorf("simulated line %d: %w", l.config.ID, err)
	}
	return client.Run(l.life)
}

// Close hangs up every call and frees the sockets. It may be called more than once.
func (l *Line) Close() {
	l.mu.Lock() // nothing starts after this
	l.end()
	l.mu.Unlock()
	l.running.Wait()
	l.agent.Close()
}

// Attached reports whether the line has an Annex D session.
func (l *Line) Attached() bool {
	client := l.client.Load()
	if client == nil {
		return false
	}
	_, live := client.Session()
	return live
}

// identify trusts anyone on the server's IP. A server that starts first may call before Run has named it.
func (l *Line) identify(source netip.AddrPort) (sipua.Peer, bool) {
	servers := l.servers.Load()
	if servers == nil {
		return l.peerAt(source), source.Addr().IsLoopback()
	}
	at := slices.IndexFunc(*servers, func(server netip.AddrPort) bool { return server.Addr() == source.Addr() })
	if at < 0 {
		return sipua.Peer{}, false
	}
	if (*servers)[at] != l.server.Load().Address {
		l.server.Store(new(l.peerAt((*servers)[at])))
	}
	return l.peerAt((*servers)[at]), true
}

func (l *Line) peerAt(address netip.AddrPort) sipua.Peer {
	codec := sipua.PCMA
	if l.config.MuLaw {
		codec = sipua.PCMU
	}
	tcp := l.config.TCP && l.config.Address != localhost
	peer := sipua.Peer{Address: address, TCP: tcp, Codecs: []sipua.Codec{codec}, Cluster: "crossline"}
	if secure := l.config.TLS; secure != nil {
		peer.TCP, peer.TLS, peer.Trust, peer.SRTP = true, true, peertls.Trust(secure.Server), secure.SRTP
	}
	return peer
}

// sleep reports whether the whole time passed.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
