package sim

import (
	"context"
	"crypto/rand"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	gatewaySerial = 100
	surveyPeriod  = 3 * time.Second
)

var gatewayAddress = netip.MustParseAddrPort("10.42.0.1:7500") // it exists only inside the simulation

// TunnelConfig describes a Tunnel.
type TunnelConfig struct {
	ID      switching.LineID
	Name    string
	Numbers switching.Range
	// Server is a free UDP address on loopback, for the server's node. The tunnel takes another port there.
	Server netip.AddrPort

	Nodes int     // 1 to 31; place 0, at the mouth, is the only one that hears the server's node
	Reach int     // how many others a node hears each way; 1 if zero
	Loss  float64 // of blocks, between the tunnel's nodes
	// Terminals gives each terminal's place, by its number.
	Terminals map[uint32]int
}

// Tunnel is a row of nodes with terminals behind them, in real time. All run in one goroutine on one socket.
// It is safe for concurrent use.
type Tunnel struct {
	line      config.Line
	channel   *phy.UDP
	terminals map[uint32]*Terminal
	hosts     map[uint32]*Host

	mu                   sync.Mutex
	world                *World
	outward              []phy.Burst
	steppedAt            time.Time // by the real clock
	tickedAt, surveyedAt time.Time // by the world's
}

// NewTunnel makes random keys and opens the tunnel's port. Follow it with Run.
func NewTunnel(c TunnelConfig) (_ *Tunnel, err error) {
	if c.Nodes < 1 || c.Nodes >= phy.Frames {
		return nil, errors.New("a tunnel needs 1 to 31 nodes")
	}
	secret := rand.Text() + rand.Text()
	t := &Tunnel{line: config.DefaultLine(), terminals: map[uint32]*Terminal{}, hosts: map[uint32]*Host{}, world: NewWorld(c.Nodes, 1, secret)}
	t.line.ID, t.line.Name, t.line.Kind, t.line.Numbers = c.ID, c.Name, config.KindMesh, []switching.Range{c.Numbers}
	t.line.Mesh = &config.Mesh{Serial: gatewaySerial, Node: &config.MeshNode{Listen: c.Server, Secret: config.Password(secret), Address: gatewayAddress}}
	for number, place := range c.Terminals {
		if place < 0 || place >= c.Nodes {
			return nil, errors.New("a terminal's place is outside the tunnel")
		}
		if err := t.addTerminal(number, place); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(t.line.Mesh.Terminals, func(a, b config.MeshTerminal) int { return int(a.Number) - int(b.Number) })
	t.world.Lay(max(c.Reach, 1), c.Loss)
	t.world.StartAll()
	t.world.Tap = func(from int, burst phy.Burst) {
		if from == 0 {
			t.outward = append(t.outward, burst)
		}
	}
	if t.channel, err = phy.ListenUDP(netip.AddrPortFrom(c.Server.Addr(), 0), nil); err != nil {
		return nil, err
	}
	if err := t.channel.SetPeers([]phy.Peer{{Address: c.Server}}); err != nil {
		t.channel.Close()
		return nil, err
	}
	t.line.Mesh.Node.Peers = []netip.AddrPort{t.channel.Address()}
	return t, nil
}

func (t *Tunnel) addTerminal(number uint32, place int) error {
	key := rand.Text() + rand.Text()
	terminal, err := NewTerminal(number, key, gatewayAddress)
	if err != nil {
		return err
	}
	address := netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 42, 1, byte(len(t.hosts) + 1)}), gatewayAddress.Port())
	host := t.world.AddHost(place, address, func(from netip.AddrPort, datagram []byte) { terminal.receive(t.world.Now(), from, datagram) })
	t.terminals[number], t.hosts[number], terminal.send = terminal, host, host.Send
	t.line.Mesh.Terminals = append(t.line.Mesh.Terminals, config.MeshTerminal{Number: switching.Number(number), Key: config.Password(key)})
	return nil
}

// Site returns the line for the server's site, with the keys.
func (t *Tunnel) Site() config.Line { return t.line }

// Terminal returns nil for a number that the tunnel does not have.
func (t *Tunnel) Terminal(number uint32) *Terminal { return t.terminals[number] }

// Run drives the tunnel until the context ends, and then closes its port.
func (t *Tunnel) Run(ctx context.Context) { t.channel.Run(ctx, mouth{t}) }

// Change lends the world to a function, which may Kill and Start nodes and Link places.
func (t *Tunnel) Change(change func(*World)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(t.world)
}

// Carry moves one of the tunnel's terminals to the node at another place.
func (t *Tunnel) Carry(number uint32, place int) {
	t.Change(func(*World) { t.hosts[number].Place = place })
}

// mouth is the whole tunnel as one station, which shows the outside only its first node.
type mouth struct{ *Tunnel }

func (m mouth) Transmit(now time.Time) []phy.Burst {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.outward = nil
	// After a long stall the world's clock is left behind, and not run flat out.
	if now.Sub(m.steppedAt) > time.Second {
		m.steppedAt = now
	}
	for ; now.Sub(m.steppedAt) >= phy.FrameTime; m.steppedAt = m.steppedAt.Add(phy.FrameTime) {
		m.world.Step()
		m.tickTerminals(m.world.Now())
	}
	return m.outward
}

func (m mouth) Receive(_ time.Time, burst phy.Burst) {
	m.Change(func(w *World) {
		if w.Nodes[0] != nil {
			w.Nodes[0].Receive(w.Now(), burst)
		}
	})
}

func (t *Tunnel) tickTerminals(now time.Time) {
	if now.Sub(t.tickedAt) < tickPeriod {
		return
	}
	t.tickedAt = now
	for _, terminal := range t.terminals {
		terminal.tick(now)
	}
	if now.Sub(t.surveyedAt) < surveyPeriod {
		return
	}
	t.surveyedAt = now
	for number, terminal := range t.terminals {
		if n := t.world.Nodes[t.hosts[number].Place]; n != nil {
			survey := talk.Survey{Node: n.Status().Serial, Master: n.Status().Master}
			for _, link := range n.Links() {
				survey.Links = append(survey.Links, talk.Link(link))
			}
			terminal.do(func() { terminal.machine.Report(survey) })
		}
	}
}
