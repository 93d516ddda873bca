package platform

import (
	"cmp"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// waiting returns the frames that could leave now, in the order in which they should: by urgency,
// then oldest first. Within an urgency the platform's own frames and the others take turns, so that
// neither starves the other.
func (m *machine) waiting() []*part {
	type class struct {
		urgency   Urgency
		automatic bool
	}
	var parts []*part
	for _, it := range m.items {
		for _, p := range it.parts {
			if m.ready(p) {
				parts = append(parts, p)
			}
		}
	}
	// A gap may not even be ours, so asking for it yields to receipts.
	asks := func(p *part) int {
		if _, is := p.item.Message.(*wire.ResendRequest); is {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(parts, func(a, b *part) int { return asks(a) - asks(b) })
	turns, counts := make(map[*part]int, len(parts)), map[class]int{}
	for _, p := range parts {
		c := class{p.item.Urgency, p.item.Automatic}
		if turns[p] = 2 * counts[c]; c.automatic == m.lastAutomatic {
			turns[p]++
		}
		counts[c]++
	}
	slices.SortFunc(parts, func(a, b *part) int {
		return cmp.Or(cmp.Compare(b.item.Urgency, a.item.Urgency), turns[a]-turns[b])
	})
	return parts
}

func (m *machine) ready(p *part) bool {
	if p.Again {
		return !p.flying && m.resendable(p.item)
	}
	return !p.flying && !p.Done && !p.item.Final && p.Tries < m.settings.Tries && !m.now.Before(p.Due)
}

// carriers returns the terminals that may take the frame.
func (m *machine) carriers(p *part) []*terminal {
	var able, sound []*terminal
	for _, t := range m.terminals {
		if !t.usable() || p.Sender != 0 && p.Sender != t.sender.ID || len(p.Frame) > m.status(t).Limit {
			continue
		}
		if t.sound() && t.sender.ID == p.item.Prefers {
			return []*terminal{t}
		}
		// Only a send shows that a refusal has ended, and a refused frame is free again at once.
		if able = append(able, t); t.trouble() == "" {
			sound = append(sound, t)
		}
	}
	if len(sound) > 0 {
		return sound
	}
	return able
}

func (m *machine) free(t *terminal) bool {
	return t.usable() && t.flight == nil && !m.now.Before(m.status(t).NextSend)
}

func (m *machine) dispatch() (commands []command) {
	anyFree := func() bool { return slices.ContainsFunc(m.terminals, m.free) }
	if !anyFree() {
		return nil
	}
	for _, p := range m.waiting() {
		if !anyFree() {
			break
		}
		carriers := m.carriers(p)
		i := slices.IndexFunc(carriers, func(t *terminal) bool { return m.free(t) && t.sound() })
		if i < 0 {
			i = slices.IndexFunc(carriers, m.free)
		}
		if i >= 0 {
			commands = append(commands, m.transmit(carriers[i], p))
		}
	}
	return commands
}

// views adds the expected times, by playing the queue forward as if nothing more were to join it.
func (m *machine) views(items []*item) []Item {
	views := make([]Item, len(items))
	viewOf := make(map[*item]*Item, len(items))
	for i, it := range items {
		views[i] = it.view()
		viewOf[it] = &views[i]
	}
	expect := func(p *part, at time.Time) {
		if view := viewOf[p.item]; view != nil && !view.Final {
			if view.Expected.IsZero() || at.Before(view.Expected) {
				view.Expected = at
			}
			view.ExpectedLast = later(view.ExpectedLast, at)
		}
	}
	free := map[*terminal]time.Time{}
	for _, t := range m.terminals {
		if free[t] = later(m.now, m.status(t).NextSend); t.flight != nil {
			expect(t.flight.part, m.now)
			free[t] = m.now.Add(m.status(t).Interval)
		}
	}
	play := func(p *part) {
		carriers := m.carriers(p)
		if slices.ContainsFunc(carriers, (*terminal).sound) {
			carriers = slices.DeleteFunc(carriers, func(t *terminal) bool { return !t.sound() })
		}
		if len(carriers) > 0 {
			t := slices.MinFunc(carriers, func(a, b *terminal) int { return free[a].Compare(free[b]) })
			expect(p, free[t])
			free[t] = free[t].Add(m.status(t).Interval)
		}
	}
	for _, p := range m.waiting() {
		play(p)
	}
	for _, it := range items {
		for _, p := range it.parts {
			if !p.Done && !p.flying && p.Tries < m.settings.Tries && p.Due.After(m.now) {
				if carriers := m.carriers(p); len(carriers) > 0 {
					expect(p, later(p.Due, m.status(carriers[0]).NextSend))
				}
			}
		}
	}
	return views
}
