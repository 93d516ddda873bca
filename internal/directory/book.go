// Package directory holds the site's groups, radios, trains and stations, and imports them from CSV.
package directory

import (
	"maps"
	"slices"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/switching"
)

// The JSON names below are a stored format.

// Group is a talkgroup.
type Group struct {
	Number switching.Number `json:"number"`
	Name   string           `json:"name"`
	Lines  []GroupLine      `json:"lines"`
	Ready  bool             `json:"ready,omitempty"`
	// Trains says that it is the group of its lines' up, down or all trains.
	Trains switching.TrainSet `json:"trains,omitempty"`
	// Folder is where consoles file it.
	Folder string `json:"folder,omitempty"`
}

// LineIDs returns the lines that the group is on.
func (g Group) LineIDs() (ids []switching.LineID) {
	for _, l := range g.Lines {
		ids = append(ids, l.Line)
	}
	return ids
}

// GroupLine is a line of a group, with the group's own number there if it has one.
type GroupLine struct {
	Line  switching.LineID `json:"line"`
	Local switching.Number `json:"local,omitempty"`
}

// Radio is a listed radio. An unlisted one works too, with its line's rights and no name.
type Radio struct {
	Number switching.Number `json:"number"`
	Name   string           `json:"name"`
	// Services is nil for its line's rights, and empty for none.
	Services []string `json:"services"`
}

// Train says how to call a train unit.
type Train struct {
	Line       switching.LineID `json:"line"`
	Unit       uint16           `json:"unit"`
	FrontRadio switching.Number `json:"front_radio,omitempty"`
	RearRadio  switching.Number `json:"rear_radio,omitempty"`
}

// Station is a station, by the number that Annex D reports for it.
type Station struct {
	Line   switching.LineID `json:"line"`
	Number uint16           `json:"number"`
	Name   string           `json:"name"`
	Order  int              `json:"order"` // on its line, from 1, in the up direction
	// Both are zero if it is not on the map.
	Latitude  float64 `json:"latitude,omitempty"`
	Longitude float64 `json:"longitude,omitempty"`
}

// Place returns nil for a station that is not on the map.
func (s Station) Place() *switching.Place {
	if s.Latitude == 0 && s.Longitude == 0 {
		return nil
	}
	return &switching.Place{Latitude: s.Latitude, Longitude: s.Longitude}
}

type key uint64

func onLine[N ~uint16 | ~uint32](line switching.LineID, n N) key { return key(line)<<32 | key(n) }

func (g Group) key() key   { return key(g.Number) }
func (r Radio) key() key   { return key(r.Number) }
func (t Train) key() key   { return onLine(t.Line, t.Unit) }
func (s Station) key() key { return onLine(s.Line, s.Number) }

// Book is the directory at one moment. It never changes.
type Book struct {
	site     config.Site
	groups   map[key]Group
	radios   map[key]Radio
	trains   map[key]Train
	stations map[key]Station

	lines       map[switching.LineID]config.Line
	localGroups map[key]switching.Number // by line and local number
}

func (b *Book) index() {
	b.lines = map[switching.LineID]config.Line{}
	for _, l := range b.site.Lines {
		b.lines[l.ID] = l
	}
	b.localGroups = map[key]switching.Number{}
	for _, group := range b.groups {
		for _, l := range group.Lines {
			if l.Local != 0 {
				b.localGroups[onLine(l.Line, l.Local)] = group.Number
			}
		}
	}
}

func sorted[E any](entries map[key]E) []E {
	list := make([]E, 0, len(entries))
	for _, k := range slices.Sorted(maps.Keys(entries)) {
		list = append(list, entries[k])
	}
	return list
}

// Site returns the site file that the directory goes with.
func (b *Book) Site() config.Site { return b.site }

// Groups lists the groups by number.
func (b *Book) Groups() []Group { return sorted(b.groups) }

// Radios lists the radios by number.
func (b *Book) Radios() []Radio { return sorted(b.radios) }

// Trains lists the trains by line and unit.
func (b *Book) Trains() []Train { return sorted(b.trains) }

// Stations lists the stations by line, in running order.
func (b *Book) Stations() []Station {
	stations := sorted(b.stations)
	place := func(s Station) int { return int(s.Line)<<20 | s.Order }
	slices.SortFunc(stations, func(a, b Station) int { return place(a) - place(b) })
	return stations
}

// Train returns a unit's entry, which is zero if it is not listed.
func (b *Book) Train(line switching.LineID, unit uint16) Train { return b.trains[onLine(line, unit)] }

// StationName returns "" for a station that is not listed.
func (b *Book) StationName(line switching.LineID, number uint16) string {
	return b.stations[onLine(line, number)].Name
}

// Name returns the name of a radio, group, desk or hunt number, or "".
func (b *Book) Name(n switching.Number) string {
	if group, ok := b.groups[key(n)]; ok {
		return group.Name
	}
	if !b.site.ConsoleNumbers.Contains(n) {
		return b.radios[key(n)].Name
	}
	for _, desk := range b.site.Desks {
		if desk.Number == n {
			return desk.Name
		}
	}
	for _, hunt := range b.site.HuntNumbers {
		if hunt.Number == n {
			return hunt.Name
		}
	}
	return ""
}

// Services returns the names of a radio's cross-line rights.
func (b *Book) Services(n switching.Number) []string {
	if own := b.radios[key(n)].Services; own != nil {
		return own
	}
	home, _ := b.Home(n)
	return home.Services
}

// Line returns a line of the site file.
func (b *Book) Line(id switching.LineID) config.Line { return b.lines[id] }

// Home returns the line whose numbers hold a number.
func (b *Book) Home(n switching.Number) (config.Line, bool) {
	for _, l := range b.site.Lines {
		if slices.ContainsFunc(l.Numbers, func(numbers switching.Range) bool { return numbers.Contains(n) }) {
			return l, true
		}
	}
	return config.Line{}, false
}

func (b *Book) forCore() switching.Directory {
	core := switching.Directory{
		Groups: map[switching.Number]switching.Group{}, Rights: map[switching.Number]switching.Rights{},
		Cabs: map[switching.Unit]switching.Cabs{}, TrainGroups: map[switching.LineID]map[switching.TrainSet]switching.Number{},
	}
	for _, train := range b.trains {
		core.Cabs[switching.Unit{Line: train.Line, Number: train.Unit}] = switching.Cabs{Front: train.FrontRadio, Rear: train.RearRadio}
	}
	for _, group := range b.groups {
		entry := switching.Group{Lines: group.LineIDs(), Ready: group.Ready}
		for _, l := range group.Lines {
			if core.TrainGroups[l.Line] == nil {
				core.TrainGroups[l.Line] = map[switching.TrainSet]switching.Number{}
			}
			if group.Trains != 0 {
				core.TrainGroups[l.Line][group.Trains] = group.Number
			}
		}
		core.Groups[group.Number] = entry
	}
	for _, radio := range b.radios {
		if radio.Services != nil {
			core.Rights[radio.Number], _ = config.ParseRights(radio.Services) // checked on import
		}
	}
	return core
}
