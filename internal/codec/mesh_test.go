package codec

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
)

func TestMeshVectors(t *testing.T) {
	file, err := os.ReadFile("../mesh/network/testdata/mesh.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(bytes.ReplaceAll(file, []byte("hex:"), nil)) {
		var v struct {
			vector
			Protocol string
		}
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		protocol := map[string]Protocol{"mesh-advert": MeshAdvert, "mesh-data": MeshData}[v.Protocol]
		var decoded, encoded strings.Builder
		if err := protocol.Decode(strings.NewReader(v.Hex), &decoded, nil); err != nil {
			t.Fatal(v.Name, err)
		}
		var got map[string]any
		if json.Unmarshal([]byte(decoded.String()), &got) != nil || !includes(got, v.Fields) || got[originalField] != nil {
			t.Errorf("%s: got %s, want %v", v.Name, &decoded, v.Fields)
		}
		if protocol.Encode(strings.NewReader(decoded.String()), &encoded, nil) != nil || encoded.String() != v.Hex+"\n" {
			t.Errorf("%s: encoded as %s", v.Name, &encoded)
		}
	}
}

func TestMeshRefusalsNameTheCause(t *testing.T) {
	const rest = `"source":"02:00:00:00:00:01","payload":"ffffffffffff02000000000188b5"}`
	for _, c := range []struct {
		protocol    Protocol
		line, cause string
	}{
		{MeshData, `{"type":"anycast","qos":1,` + rest, "not one of broadcast, unicast"},
		{MeshData, `{"sequence":1,` + rest, "type is missing"},
		{MeshData, `{"type":"unicast","qos":4,"hops_left":1,` + rest, "QoS 4"},
		{MeshData, `{"type":"broadcast","sequence":1,"gateways":[32],"path_length":1,` + rest, "32 is not a node id"},
		{MeshAdvert, `{"node":1,"mac":"02:00","routes":[]}`, "is not a MAC address"},
		{MeshAdvert, `{"node":1,"mac":"02:00:00:00:00:01","routes":[{"mac":"02:00:00:00:00:01","sequence":2,"node":1,"metric":"far","hops":0}]}`, "routes[0]: metric must be"},
	} {
		var out strings.Builder
		if c.protocol.Encode(strings.NewReader(c.line), &out, nil) == nil || !strings.Contains(out.String(), c.cause) {
			t.Errorf("%s: got %s, want %q", c.line, &out, c.cause)
		}
	}
}
