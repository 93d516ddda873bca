package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"github.com/crossline-dispatch/crossline/internal/textfile"
)

// Every console fetches the layer in one response.
const maxLayerSize = 3 << 20

// geoJSON is any object of RFC 7946.
type geoJSON struct {
	Type                 string
	Features, Geometries []geoJSON
	Geometry             *geoJSON
	Coordinates          any
}

// ReadMapLayer returns the GeoJSON of MapLayer as UTF-8, or "" if the site has none.
func (s Site) ReadMapLayer() (string, error) {
	if s.MapLayer == "" {
		return "", nil
	}
	data, err := readUpTo(s.MapLayer, maxLayerSize)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", err
	}
	var layer geoJSON
	if err := json.Unmarshal([]byte(text), &layer); err != nil {
		return "", fmt.Errorf("it is not GeoJSON: %w", err)
	}
	return text, layer.check()
}

func (g geoJSON) check() error {
	parts := append(g.Features, g.Geometries...)
	switch g.Type {
	case "Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon":
		return checkCoordinates(g.Coordinates)
	case "Feature", "FeatureCollection", "GeometryCollection":
		if g.Geometry != nil {
			parts = append(parts, *g.Geometry)
		}
	default:
		return fmt.Errorf("it is not GeoJSON: an object has the type %.40q", g.Type)
	}
	for _, part := range parts {
		if err := part.check(); err != nil {
			return err
		}
	}
	return nil
}

func checkCoordinates(value any) error {
	list, isList := value.([]any)
	if !isList {
		return errors.New("it is not GeoJSON: coordinates are lists of two or three numbers")
	}
	if len(list) >= 2 {
		longitude, isPoint := list[0].(float64)
		if latitude, both := list[1].(float64); isPoint && both {
			if math.Abs(longitude) > 180 || math.Abs(latitude) > 90 {
				return fmt.Errorf("[%v, %v] is not a longitude and then a latitude, in degrees", longitude, latitude)
			}
			return nil
		}
	}
	for _, item := range list {
		if err := checkCoordinates(item); err != nil {
			return err
		}
	}
	return nil
}
