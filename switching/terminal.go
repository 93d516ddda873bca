package switching

import (
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// A terminal that is nearer than this to its last place has not moved: receivers wander as much.
	stepMetres = 10
	// One that has nothing new to say is published this often.
	terminalRefresh = 30 * time.Second
)

// Place is a point in degrees, north and east, with its height in metres if that is known.
type Place struct {
	Latitude, Longitude float64
	Height              *float64
}

// valid reports whether the place is on the globe.
func (p Place) valid() bool {
	return math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180 && (p.Height == nil || math.Abs(*p.Height) < 1e6)
}

// metresTo is close enough within a city.
func (p Place) metresTo(q Place) float64 {
	const metresInDegree = 111_320
	return metresInDegree * math.Hypot(p.Latitude-q.Latitude, (p.Longitude-q.Longitude)*math.Cos(p.Latitude*math.Pi/180))
}

// Fix is where a terminal was at a time.
type Fix struct {
	Place
	Time time.Time
}

// TerminalReport is news of a field terminal. What is zero stays as it was.
type TerminalReport struct {
	Number  Number
	Address string // what its own network calls it, such as "card 4200001"
	State   RadioState
	Group   *Number // the one it listens to
	Fixes   []Fix   // oldest first; a zero time means now
	Battery *uint8  // per cent
}

// Terminal is a radio that tells where it is: a rescue team's, on a mesh or a satellite link.
type Terminal struct {
	Number  Number
	Line    LineID
	Address string
	State   RadioState
	Heard   time.Time // zero if it never was
	Battery *uint8
	Fix     *Fix
	// Track is where it has been, oldest first. An event has only the points that it adds.
	Track []Fix
	// Removed is true once its line no longer lists it.
	Removed bool
}

// UpdateTerminal reports on a field terminal, which also counts as [Link.UpdateRadio].
func (k *Link) UpdateTerminal(report TerminalReport) {
	s := k.s
	s.begin()
	defer s.finish()
	old, known := s.terminals[report.Number]
	if !known && len(s.terminals) >= maxTerminals {
		s.fault(k.line.ID, Overloaded, fmt.Sprintf("%d field terminals are already known", maxTerminals))
		return
	}
	t := old
	t.Number, t.Line = report.Number, k.line.ID
	if report.Address != "" {
		t.Address = validText(report.Address)
	}
	if report.State != RadioUnknown {
		radio := RadioReport{t.Number, report.State, UnknownBaseStation, s.radios[t.Number].group}
		if t.State = report.State; report.Group != nil {
			radio.Group = *report.Group
		}
		k.noteRadios([]RadioReport{radio}, false)
	}
	if report.State == RadioOn {
		t.Heard = s.now
	}
	if report.Battery != nil && (t.Battery == nil || *t.Battery != *report.Battery) {
		t.Battery = new(*report.Battery)
	}
	added := t.follow(report.Fixes, s.now)
	same := known && t.Line == old.Line && t.Address == old.Address && t.State == old.State && t.Battery == old.Battery && len(added) == 0
	if same && t.Heard.Sub(old.Heard) < terminalRefresh {
		return
	}
	s.terminals[t.Number] = t
	s.keep(t)
	t.Track = added
	s.emit(t)
}

// follow returns the fixes that it has added to the track. One that is resent late finds its place there.
func (t *Terminal) follow(fixes []Fix, now time.Time) (added []Fix) {
	for _, fix := range fixes {
		// A terminal whose clock ran ahead must not outrank everything that it says later.
		if fix.Time.IsZero() || fix.Time.After(now) {
			fix.Time = now
		}
		if !fix.valid() {
			continue
		}
		at := len(t.Track)
		for at > 0 && t.Track[at-1].Time.After(fix.Time) {
			at--
		}
		if at == 0 || t.Track[at-1].metresTo(fix.Place) >= stepMetres {
			t.Track, added = slices.Insert(slices.Clone(t.Track), at, fix), append(added, fix)
			t.Track = t.Track[max(0, len(t.Track)-maxTrack):]
		}
		if t.Fix == nil || !fix.Time.Before(t.Fix.Time) {
			t.Fix = &fix
		}
	}
	return added
}

// RetainTerminals forgets the line's other terminals.
func (k *Link) RetainTerminals(listed func(Number) bool) {
	k.s.begin()
	defer k.s.finish()
	for _, t := range inOrder(k.s.terminals) {
		if t.Line == k.line.ID && !listed(t.Number) {
			delete(k.s.terminals, t.Number)
			k.s.record(Terminal{Number: t.Number, Line: t.Line, Removed: true})
		}
	}
}

// restoreTerminal keeps the last place, which is what a search starts from, but not the presence.
func (s *Switch) restoreTerminal(t Terminal) {
	if home := s.home(t.Number); home != nil && home.ID == t.Line {
		t.State = RadioUnknown
		s.terminals[t.Number] = t
	}
}
