package narrowband

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	adhoc "github.com/crossline-dispatch/crossline/internal/narrowband"
	"github.com/crossline-dispatch/crossline/switching"
)

// Signals from the weakest usable one up to this much stronger, in dB, are shown as a quality of 1 to 100.
const (
	weakestSignal = -120
	signalSpan    = 60
)

type line struct {
	*Gateway
	id        switching.LineID
	handsets  []switching.Number
	deliverTo atomic.Uint32
	link      *switching.Link
	node      *adhoc.Gateway
	errands   field.Errands
	texts     texts
	present   map[uint32]bool // belongs to the handler of events
}

func (g *Gateway) startLine(configured config.Line) (_ *line, err error) {
	l := &line{Gateway: g, id: configured.ID, handsets: configured.Narrowband.Handsets, errands: field.NewErrands(), present: map[uint32]bool{}}
	l.deliverTo.Store(uint32(configured.DeliverTo))
	settings := adhoc.Config{Modem: configured.Narrowband.Modem, Handle: l.handle, Muted: g.muted, Faults: g.faults, Line: uint8(l.id)}
	for _, number := range l.handsets {
		settings.Handsets = append(settings.Handsets, uint32(number))
	}
	if l.node, err = adhoc.New(settings); err != nil {
		return nil, err
	}
	l.link, err = g.core.Attach(l.id, switching.Adapter{Name: "narrowband", Text: l, NoVoice: "its handsets' vocoders are proprietary"})
	if err != nil {
		return nil, err
	}
	for _, number := range l.handsets {
		l.link.UpdateTerminal(switching.TerminalReport{Number: number, Address: l.addressOf(uint32(number))})
	}
	l.link.RetainTerminals(func(n switching.Number) bool { return slices.Contains(l.handsets, n) })
	l.showTopology(l.node.Topology())
	g.running.Go(func() { l.node.Run(g.open) })
	g.running.Go(func() { l.errands.Run(g.open) })
	return l, nil
}

// addressOf gives the address on the air, where the gateway, whose number is zero, comes first.
func (l *line) addressOf(number uint32) string {
	return fmt.Sprint("node ", slices.Index(l.handsets, switching.Number(number))+2)
}

func placeOf(p *adhoc.Place) *switching.Place {
	if p == nil {
		return nil
	}
	return &switching.Place{Latitude: p.Latitude, Longitude: p.Longitude}
}

func (l *line) handle(event adhoc.Event) {
	switch e := event.(type) {
	case adhoc.Modem:
		l.followModem(e)
	case adhoc.Presence:
		l.setPresence(e.Number, e.Reachable)
	case adhoc.Position:
		report := switching.TerminalReport{Number: switching.Number(e.Number), Fixes: []switching.Fix{{Place: *placeOf(&e.Place)}}}
		if l.present[e.Number] { // one that is only overheard may never be reported as lost
			report.State = switching.RadioOn
		}
		l.link.UpdateTerminal(report)
	case adhoc.Emergency:
		l.link.RaiseEmergency(switching.Emergency{From: switching.Number(e.Number), To: switching.Number(l.deliverTo.Load()), Place: placeOf(e.Place)})
	case adhoc.Text:
		l.receive(e)
	case adhoc.Result:
		l.settle(e)
	case adhoc.Topology:
		l.showTopology(e)
	}
}

func (l *line) setPresence(number uint32, present bool) {
	if l.present[number] != present {
		state := switching.RadioOff
		if l.present[number] = present; present {
			state = switching.RadioOn
		}
		l.link.UpdateTerminal(switching.TerminalReport{Number: switching.Number(number), State: state})
	}
}

// followModem shows every handset as out of reach while the modem is, since no news of them can come.
func (l *line) followModem(modem adhoc.Modem) {
	topology := l.node.Topology()
	for i := range topology.Handsets {
		handset := &topology.Handsets[i]
		handset.Reachable = handset.Reachable && modem.Up
		l.setPresence(handset.Number, handset.Reachable)
	}
	if modem.Up {
		l.link.Up()
	} else {
		topology.Links = nil
		l.link.Down(fmt.Sprint(modem.Cause))
	}
	l.showTopology(topology)
}

func (l *line) showTopology(topology adhoc.Topology) {
	nodes := []switching.FieldNode{{Address: l.addressOf(0), Gateway: true, Master: true, Reachable: true}}
	for _, handset := range topology.Handsets {
		nodes = append(nodes, switching.FieldNode{
			Address: l.addressOf(handset.Number), Terminals: []switching.Number{switching.Number(handset.Number)}, Reachable: handset.Reachable, Hops: handset.Hops,
		})
	}
	var links []switching.RadioLink
	for _, link := range topology.Links {
		quality := 0
		if link.Signal != 0 {
			quality = min(max(100*(link.Signal-weakestSignal)/signalSpan, 1), 100)
		}
		links = append(links, switching.RadioLink{From: l.addressOf(link.A), To: l.addressOf(link.B), Quality: quality, Unstable: !link.Stable})
	}
	l.link.SetTopology(nodes, links)
}
