package city

import (
	_ "embed"
	"math"
	"os"
	"path/filepath"
)

// mapLayer is the invented city's rivers, lake, parks and ring road.
//
//go:embed map.geojson
var mapLayer []byte

// WriteMapLayer saves the city's GeoJSON in a folder, and returns the path for the site's map_layer.
func WriteMapLayer(dir string) (string, error) {
	path := filepath.Join(dir, "map.geojson")
	return path, os.WriteFile(path, mapLayer, 0o600)
}

type point struct{ latitude, longitude float64 }

// towards returns the point at a share of the way to another.
func (p point) towards(q point, share float64) point {
	return point{p.latitude + share*(q.latitude-p.latitude), p.longitude + share*(q.longitude-p.longitude)}
}

// round returns a point on a circle about this one, at a share of a full turn.
func (p point) round(metres, share float64) point {
	const metresInDegree = 111_320
	east, north := math.Sincos(2 * math.Pi * share)
	return point{p.latitude + north*metres/metresInDegree, p.longitude + east*metres/metresInDegree/math.Cos(p.latitude*math.Pi/180)}
}
