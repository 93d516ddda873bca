package wire

import "time"

// PositionRequest asks for position reports (table 8).
type PositionRequest struct {
	Period uint32    // seconds between reports
	Count  uint8     // fixes in each
	Until  time.Time // zero for no end
	Audience
}

func (m *PositionRequest) layout(c *coder) {
	positive(c, "period", 18, &m.Period)
	positive(c, "count", 5, &m.Count)
	c.time("until", &m.Until)
	m.fields(c, false, 1)
}

// Fix is a position. Ground reports carry only the Place, and surface reports no Roll or Pitch.
type Fix struct {
	Place
	Speed                Measure // metres a second
	Heading, Roll, Pitch Measure // degrees
}

// Sighting is where a card was at one time.
type Sighting struct {
	Card uint32
	Time time.Time
	Fix
}

type medium uint8

const (
	ground medium = iota
	surface
	air
)

func (f *Fix) fields(c *coder, in medium) {
	f.Place.fields(c)
	if in >= surface {
		c.measure("speed", speed, &f.Speed)
		c.measure("heading", heading, &f.Heading)
	}
	if in == air {
		c.measure("roll", tilt, &f.Roll)
		c.measure("pitch", tilt, &f.Pitch)
	}
}

// GroundTrack is the sender's own positions on land (table 9).
type GroundTrack struct {
	Start    time.Time
	Interval uint16 // seconds between fixes
	Fixes    []Fix
}

// SurfaceTrack is the sender's own positions on water (table 11).
type SurfaceTrack GroundTrack

// AirTrack is the sender's own positions in the air (table 13).
type AirTrack GroundTrack

func (m *GroundTrack) layout(c *coder)  { m.fields(c, ground) }
func (m *SurfaceTrack) layout(c *coder) { (*GroundTrack)(m).fields(c, surface) }
func (m *AirTrack) layout(c *coder)     { (*GroundTrack)(m).fields(c, air) }

func (m *GroundTrack) fields(c *coder, in medium) {
	n := c.count("fixes", "items", 5, 1, 31, len(m.Fixes))
	c.time("start", &m.Start)
	number(c, "interval", 10, &m.Interval)
	items(c, "fixes", n, &m.Fixes, func(c *coder, name string, f *Fix) {
		c.object(name, func() { f.fields(c, in) })
	})
}

// GroundSightings is the positions of other cards on land (table 10).
type GroundSightings struct{ Sightings []Sighting }

// SurfaceSightings is the positions of other cards on water (table 12).
type SurfaceSightings GroundSightings

// AirSightings is the positions of other cards in the air (table 14).
type AirSightings GroundSightings

func (m *GroundSightings) layout(c *coder)  { m.fields(c, ground) }
func (m *SurfaceSightings) layout(c *coder) { (*GroundSightings)(m).fields(c, surface) }
func (m *AirSightings) layout(c *coder)     { (*GroundSightings)(m).fields(c, air) }

func (m *GroundSightings) fields(c *coder, in medium) {
	list(c, "sightings", 4, 1, &m.Sightings, func(c *coder, name string, s *Sighting) {
		c.object(name, func() {
			c.card("card", &s.Card)
			c.time("time", &s.Time)
			s.fields(c, in)
		})
	})
}

// Sightings gives any of the six position reports in one form, and nil for other messages.
func Sightings(sender uint32, m Message) []Sighting {
	switch m := m.(type) {
	case *GroundTrack:
		return m.sightings(sender)
	case *SurfaceTrack:
		return (*GroundTrack)(m).sightings(sender)
	case *AirTrack:
		return (*GroundTrack)(m).sightings(sender)
	case *GroundSightings:
		return m.Sightings
	case *SurfaceSightings:
		return m.Sightings
	case *AirSightings:
		return m.Sightings
	}
	return nil
}

func (m *GroundTrack) sightings(sender uint32) []Sighting {
	all := make([]Sighting, len(m.Fixes))
	for i, fix := range m.Fixes {
		all[i] = Sighting{Card: sender, Fix: fix}
		if !m.Start.IsZero() {
			all[i].Time = m.Start.Add(time.Duration(i*int(m.Interval)) * time.Second)
		}
	}
	return all
}
