package wire

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
)

type vector struct {
	Name, Hex string
	Fields    map[string]any
	frame     []byte
}

func vectors(t testing.TB) (all []vector) {
	file, err := os.ReadFile("testdata/beidou.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(file) {
		var v vector
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		v.frame, _ = hex.DecodeString(v.Hex)
		all = append(all, v)
	}
	return all
}

// relabel rewrites our JSON with the labels of the vectors, and codes for names.
func relabel(value any) any {
	if items, isList := value.([]any); isList {
		for i := range items {
			items[i] = relabel(items[i])
		}
	}
	object, isObject := value.(map[string]any)
	if !isObject {
		return value
	}
	labels := map[string]string{"fixes": "points", "sightings": "users", "type": "kind", "corners": fmt.Sprint(object["shape"])}
	coded := map[string]*Vocabulary{
		"outcome": outcomes, "organisation": organisations, "type": mediaTypes, "format": formats, "category": categories,
		"disaster": disasters, "kind": phenomena, "wind_from": winds, "action": actions, "traveller": travellers, "level": alarmLevels,
	}
	faults := map[string]float64{"link_fault": 1, "antenna_fault": 2, "storage_fault": 4}
	out := map[string]any{}
	for name, v := range object {
		if vocabulary := coded[name]; vocabulary != nil {
			for _, term := range vocabulary.Terms {
				if v == term.Name {
					v = float64(term.Code)
				}
			}
		}
		switch {
		case v == nil || name == "shape" || v == false && faults[name] > 0:
		case faults[name] > 0:
			others, _ := out["faults"].(float64)
			out["faults"] = others + faults[name]
		case name == "data" || name == "management":
			out[name] = "hex:" + v.(string)
		case labels[name] != "":
			out[labels[name]] = relabel(v)
		default:
			out[name] = relabel(v)
		}
	}
	return out
}

func TestVectors(t *testing.T) {
	seen := map[*Kind]bool{}
	for _, v := range vectors(t) {
		frame, err := Decode(v.frame)
		if err != nil {
			t.Fatalf("%s: %v", v.Name, err)
		}
		kind := KindOf(frame.Message)
		seen[kind] = true
		if !strings.HasPrefix(v.Name, fmt.Sprintf("%d/%d ", kind.Operation, kind.Code)) {
			t.Errorf("%s was read as %s", v.Name, kind.Name)
		}
		got := map[string]any{"number": float64(frame.Number), "wants_receipt": frame.WantsReceipt}
		if err := json.Unmarshal(JSON(frame.Message), &got); err != nil {
			t.Fatalf("%s: %v", v.Name, err)
		}
		if got := relabel(got); !reflect.DeepEqual(got, v.Fields) {
			t.Errorf("%s:\n got %v\nwant %v", v.Name, got, v.Fields)
		}
		if frame.Message, err = ParseJSON(kind.Name, JSON(frame.Message)); err != nil {
			t.Fatalf("%s: %v", v.Name, err)
		}
		if again, err := Encode(frame); !bytes.Equal(again, v.frame) {
			t.Errorf("%s came back as %x, %v", v.Name, again, err)
		}
	}
	if len(seen) != 51 || len(Kinds()) != 51 {
		t.Errorf("the vectors cover %d of %d kinds", len(seen), len(Kinds()))
	}
}

func BenchmarkDecode(b *testing.B) {
	all := vectors(b)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if _, err := Decode(all[i%len(all)].frame); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "frames/s")
}
