package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheMapLayerMustBeGeoJSONInDegrees(t *testing.T) {
	const river = `{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": null}, {"type": "Feature", "geometry": {"type": "Point", "coordinates": []}},
		{"type": "Feature", "properties": {"name": "河"}, "geometry": {"type": "LineString", "coordinates": [[117.1, 36.6, 20], [117.2, 36.7]]}}]}`
	site := Site{MapLayer: filepath.Join(t.TempDir(), "layer.geojson")}
	for text, want := range map[string]string{
		"\uFEFF" + river: "",
		strings.Replace(river, "117.2, 36.7", "36.7, 117.2", 1): "not a longitude and then a latitude",
		strings.Replace(river, "117.2", `"117.2"`, 1):           "lists of two or three numbers",
		strings.Replace(river, "117.2, 36.7", "", 1):            "lists of two or three numbers",
		strings.Replace(river, "LineString", "Polygon", 1):      "nested as their type requires",
		`{"type": "Topology"}`:                                  `the type "Topology"`,
		river[:40]:                                              "not GeoJSON",
		strings.Repeat(" ", maxLayerSize) + river:               "larger than 3 MiB",
	} {
		if err := os.WriteFile(site.MapLayer, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := site.ReadMapLayer()
		if (want == "" && (err != nil || got != river)) || (want != "" && (err == nil || !strings.Contains(err.Error(), want))) {
			t.Errorf("%.60s: got %v, want %q", text, err, want)
		}
	}
}
