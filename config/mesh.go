package config

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxMeshTerminals = 256
	maxMeshPeers     = 64
	shortestMeshKey  = 32
)

// Mesh holds the settings of a line whose kind is [KindMesh]. It has either Listen or Node.
type Mesh struct {
	// Listen is a plain UDP address, for a radio that is attached by Ethernet.
	Listen netip.AddrPort `mapstructure:"listen"`
	Node   *MeshNode      `mapstructure:"node"`
	// Serial is that of the gateway's node or radio, or zero if it is not known.
	Serial    MeshSerial     `mapstructure:"serial"`
	Terminals []MeshTerminal `mapstructure:"terminals"`
}

// MeshSerial names a node of a mesh.
type MeshSerial uint32

// MeshNode is a node inside the server, on the channel that is emulated over UDP.
type MeshNode struct {
	Listen netip.AddrPort   `mapstructure:"listen"`
	Peers  []netip.AddrPort `mapstructure:"peers"`
	Secret Password         `mapstructure:"secret"`
	// Address is the gateway's inside the mesh, which terminals send to.
	Address netip.AddrPort `mapstructure:"address"`
	// Frequencies, in MHz, are where it looks for the mesh.
	Frequencies []float64 `mapstructure:"frequencies"`
}

// MeshTerminal admits one field terminal.
type MeshTerminal struct {
	Number   switching.Number `mapstructure:"number"`
	Key      Password         `mapstructure:"key"`
	Priority int              `mapstructure:"priority"`
}

func (l Line) validateMesh(p *problems, key string) {
	m, key := l.Mesh, key+".mesh"
	if m == nil || m.Listen.IsValid() == (m.Node != nil) {
		p.add(key, "needs either listen or node")
		return
	}
	if m.Node != nil {
		m.Node.validate(p, key+".node")
		if m.Serial == 0 {
			p.add(key+".serial", "is needed with a node")
		}
	} else if m.Listen.Port() == 0 {
		p.add(key+".listen", "needs a port")
	}
	if len(m.Terminals) > maxMeshTerminals {
		p.add(key+".terminals", "lists more than %d", maxMeshTerminals)
	}
	numbers, keys := map[switching.Number]bool{}, map[Password]bool{}
	for i, t := range m.Terminals {
		entry := fmt.Sprintf("%s.terminals[%d]", key, i)
		l.claimNumber(p, entry+".number", t.Number, numbers)
		within(p, entry+".priority", t.Priority, 0, 255)
		if len(t.Key) < shortestMeshKey {
			p.add(entry+".key", "needs at least %d characters", shortestMeshKey)
		} else if keys[t.Key] || m.Node != nil && t.Key == m.Node.Secret {
			p.add(entry+".key", "is not its own, so others could speak as this terminal")
		}
		keys[t.Key] = true
	}
}

func (n MeshNode) validate(p *problems, key string) {
	incomplete := func(a netip.AddrPort) bool { return a.Port() == 0 || a.Addr().IsUnspecified() }
	if n.Listen.Port() == 0 {
		p.add(key+".listen", "needs an address and a port")
	}
	if len(n.Peers) == 0 || len(n.Peers) > maxMeshPeers || slices.ContainsFunc(n.Peers, incomplete) {
		p.add(key+".peers", "needs 1 to %d addresses, each with a port", maxMeshPeers)
	}
	if len(n.Secret) < shortestMeshKey {
		p.add(key+".secret", "needs at least %d characters", shortestMeshKey)
	}
	if _, err := datalink.Frequencies(n.Frequencies...); err != nil {
		p.add(key+".frequencies", "%v", err)
	}
	if !n.Address.Addr().Is4() || incomplete(n.Address) {
		p.add(key+".address", "needs an IPv4 address and a port, such as 10.42.0.1:7500")
	}
}
