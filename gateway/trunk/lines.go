package trunk

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// lineTable is the gateway's lines at one moment. It is replaced, and never changed.
type lineTable struct {
	lines    map[uint8]*line
	trunks   map[netip.AddrPort]*line
	byIP     map[netip.Addr][]*line
	attached chan struct{} // holds back requests until every line has its link
}

func (g *Gateway) lineOf(peer sipua.Peer) *line { return g.table.Load().lines[peer.Line] }

// extend publishes a table with more lines, which [Gateway.attach] must then be given.
func (g *Gateway) extend(more []config.Line) (added []*line, phones []sipua.PhoneLine) {
	t := &lineTable{map[uint8]*line{}, map[netip.AddrPort]*line{}, map[netip.Addr][]*line{}, make(chan struct{})}
	if old := g.table.Load(); old != nil {
		t.lines, t.trunks, t.byIP = maps.Clone(old.lines), maps.Clone(old.trunks), maps.Clone(old.byIP)
	}
	for _, configured := range more {
		var l *line
		switch {
		case configured.Trunk != nil:
			l = newLine(g, configured, *configured.Trunk)
			address := l.peer.Address
			t.trunks[address], t.byIP[address.Addr()] = l, append(slices.Clip(t.byIP[address.Addr()]), l)
		case configured.Phones != nil:
			l = newLine(g, configured, configured.Phones.AsTrunk())
			phones = append(phones, l.addPhones(configured))
		default:
			continue
		}
		t.lines[l.peer.Line], added = l, append(added, l)
	}
	g.table.Store(t)
	return added, phones
}

func (g *Gateway) attach(added []*line) error {
	defer close(g.table.Load().attached)
	for _, l := range added {
		if err := l.attach(); err != nil {
			return fmt.Errorf("trunk: line %d: %w", l.id, err)
		}
	}
	return nil
}

// AddLines serves more lines, which the core must know already. Only one call may run at a time.
func (g *Gateway) AddLines(lines []config.Line) error {
	if !g.enter() {
		return &switching.Refusal{Reason: switching.ShuttingDown, Detail: "the server is stopping"}
	}
	defer g.running.Done()
	if err := g.checkIdentity(lines); err != nil {
		return err
	}
	added, phones := g.extend(lines)
	g.agent.AddPhones(phones)
	return g.attach(added)
}

func (g *Gateway) checkIdentity(lines []config.Line) error {
	for _, l := range lines {
		if l.Trunk != nil && l.Trunk.Transport == config.TransportTLS || l.Phones != nil && l.Phones.TLS {
			if err := g.identity.Check(); err != nil {
				return fmt.Errorf("trunk: line %d: %w", l.ID, err)
			}
		}
	}
	return nil
}

// identify falls back to the IP, since TCP and many devices send from a port on which they do not listen.
func (g *Gateway) identify(source netip.AddrPort) (sipua.Peer, bool) {
	t := g.table.Load()
	if l := t.trunks[source]; l != nil {
		return l.peer, true
	}
	if lines := t.byIP[source.Addr()]; len(lines) == 1 {
		return lines[0].peer, true
	}
	return sipua.Peer{}, false
}
