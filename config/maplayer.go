package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"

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

// nesting says how many lists stand round a shape's positions.
var nesting = map[string]int{"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}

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
	switch depth, isShape := nesting[g.Type]; {
	case isShape && reflect.DeepEqual(g.Coordinates, []any{}): // an empty shape (RFC 7946, 3.1)
	case isShape:
		return checkCoordinates(g.Coordinates, depth)
	case g.Type == "Feature", g.Type == "FeatureCollection", g.Type == "GeometryCollection":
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

var errCoordinates = errors.New("it is not GeoJSON: coordinates are lists of two or three numbers, nested as their type requires")

func checkCoordinates(value any, depth int) error {
	list, isList := value.([]any)
	if !isList {
		return errCoordinates
	}
	if depth == 0 {
		return checkPosition(list)
	}
	for _, item := range list {
		if err := checkCoordinates(item, depth-1); err != nil {
			return err
		}
	}
	return nil
}

func checkPosition(list []any) error {
	if len(list) < 2 {
		return errCoordinates
	}
	longitude, first := list[0].(float64)
	latitude, second := list[1].(float64)
	switch {
	case !first || !second:
		return errCoordinates
	case math.Abs(longitude) > 180 || math.Abs(latitude) > 90:
		return fmt.Errorf("[%v, %v] is not a longitude and then a latitude, in degrees", longitude, latitude)
	}
	return nil
}
