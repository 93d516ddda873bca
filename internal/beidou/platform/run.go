package platform

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Run keeps the terminals open, sends, receives and makes the callbacks, until the context ends. Call it once.
func (p *Platform) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	links := make([]*link, len(p.addresses))
	for i, a := range p.addresses {
		links[i] = &link{Platform: p, address: a, terminal: p.machine.terminals[i]}
		running.Go(func() { links[i].keepOpen(ctx) })
	}
	running.Go(func() { p.tell(ctx) })

	ticker := time.NewTicker(min(max(p.options.Settings.Interval/8, time.Millisecond), 250*time.Millisecond))
	defer ticker.Stop()
	for {
		p.locked(func(m *machine) {
			for _, c := range m.step() {
				links[c.terminal].hand(c)
			}
		})
		nudge(p.news)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-p.wake:
		}
	}
}

func (p *Platform) tell(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.news:
			p.tellTerminals()
			p.tellEmergencies()
			p.tellItems(ctx)
			p.tellHeartbeats()
			p.tellArrival(false)
		}
	}
}

func (p *Platform) tellEmergencies() {
	for more := true; more; {
		more = p.tellArrival(true)
	}
}

func (p *Platform) tellArrival(onlyEmergency bool) bool {
	var a *arrival
	if p.locked(func(m *machine) { a = m.nextArrival() }); a == nil || onlyEmergency && !a.Emergency {
		return false
	}
	var result error
	if p.options.Receive != nil {
		result = p.options.Receive(a.inbound)
	}
	p.change(func(m *machine) { m.settle(a, result) })
	return true
}

func (p *Platform) tellItems(ctx context.Context) {
	var items []*item
	var views []Item
	var revisions []int
	p.locked(func(m *machine) {
		for _, it := range m.items {
			if !it.Told {
				items, revisions = append(items, it), append(revisions, it.revision)
			}
		}
		if len(items) > 0 {
			views = m.views(items)
		}
	})
	for i, it := range items {
		if ctx.Err() != nil {
			return
		}
		p.tellEmergencies()
		if p.options.ItemChanged != nil {
			p.options.ItemChanged(views[i])
		}
		p.locked(func(m *machine) {
			if it.Told = it.revision == revisions[i]; it.Told {
				m.saveItem(it)
			}
		})
	}
}

func (p *Platform) tellTerminals() {
	var changed []Terminal
	p.locked(func(m *machine) {
		for _, t := range m.terminals {
			if status := m.status(t); status != t.told && !t.starting() {
				t.told, changed = status, append(changed, status)
			}
		}
	})
	for _, status := range changed {
		if p.options.TerminalChanged != nil {
			p.options.TerminalChanged(status)
		}
	}
}

func (p *Platform) tellHeartbeats() {
	var changed []Peer
	p.locked(func(m *machine) {
		for _, peer := range m.peers {
			if peer.HeartbeatMissed != peer.toldMissed {
				peer.toldMissed, changed = peer.HeartbeatMissed, append(changed, peer.Peer)
			}
		}
	})
	for _, peer := range slices.DeleteFunc(changed, func(peer Peer) bool { return peer.HeartbeatMissed && !p.options.Listed(peer.Card) }) {
		if p.options.HeartbeatChanged != nil {
			p.options.HeartbeatChanged(peer)
		}
	}
}
