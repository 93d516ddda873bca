package wire

import "slices"

// Point is a position in degrees east and north.
type Point struct{ Lon, Lat Measure }

// Known says whether both coordinates are present.
func (p Point) Known() bool { return p.Lon.Known && p.Lat.Known }

// Place is a point with a height in metres.
type Place struct {
	Point
	Height Measure
}

// At returns a place whose height is absent.
func At(lon, lat float64) Place { return Place{Point: Point{Known(lon), Known(lat)}} }

func (p *Point) fields(c *coder) {
	c.measure("lon", longitude, &p.Lon)
	c.measure("lat", latitude, &p.Lat)
}

func (p *Place) fields(c *coder) {
	p.Point.fields(c)
	c.measure("height", height, &p.Height)
}

func (c *coder) point(name string, v *Point) { c.object(name, func() { v.fields(c) }) }
func (c *coder) place(name string, v *Place) { c.object(name, func() { v.fields(c) }) }

// Area is a circle, with Centre and Radius, or a polygon with Corners (7.1.9).
type Area struct {
	Shape  Shape
	Centre Point
	Radius uint32 // metres
	// Corners of a quadrilateral are top left, top right, bottom left, bottom right.
	Corners []Point
}

// Ring returns the corners in the order in which they are joined.
func (a Area) Ring() []Point {
	ring := slices.Clone(a.Corners)
	if len(ring) == 4 {
		ring[2], ring[3] = ring[3], ring[2]
	}
	return ring
}

func (c *coder) area(v *Area) {
	c.object("area", func() {
		enumeration(c, "shape", shapes, &v.Shape)
		corners := 3
		switch v.Shape {
		case Circle:
			c.point("centre", &v.Centre)
			number(c, "radius", 20, &v.Radius)
			return
		case Quadrilateral:
			corners = 4
		case Triangle:
		default:
			c.fail("shape %d is %w", uint8(v.Shape), errUnknownName)
			return
		}
		if c.mode == toBits && len(v.Corners) != corners {
			c.fail("corners has %d items, and a %s has %d", len(v.Corners), v.Shape, corners)
		}
		items(c, "corners", corners, &v.Corners, (*coder).point)
	})
}

// circle binds an area that tables 30 and 39 confine to a circle. Any shape is read.
func (c *coder) circle(v *Area) {
	if c.area(v); c.mode == toBits && v.Shape != Circle {
		c.fail("area.shape must be circle here")
	}
}

// Audience is whoever is in the Area or, if that is nil, the Cards. Neither means everyone.
type Audience struct {
	Area  *Area
	Cards []uint32
}

// fields binds the flag and the choice. Table 8 inverts the flag and needs a card.
func (a *Audience) fields(c *coder, areaFlag bool, leastCards int) {
	byArea := a.Area != nil
	if c.binary() {
		byArea = c.bit("area", byArea == areaFlag) == areaFlag
	} else {
		byArea = c.present("area", byArea)
	}
	if !byArea || c.mode == fromJSON {
		list(c, "cards", 4, leastCards, &a.Cards, (*coder).card)
	}
	if byArea {
		c.area(allocated(&a.Area))
		if c.mode == toBits && len(a.Cards) > 0 {
			c.fail("give area or cards, not both")
		}
	}
}

func allocated[T any](p **T) *T {
	if *p == nil {
		*p = new(T)
	}
	return *p
}
