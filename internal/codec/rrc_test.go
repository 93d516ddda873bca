package codec

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"
)

func TestRRCVectorsSurviveJSON(t *testing.T) {
	file, err := os.ReadFile("../mesh/datalink/rrc/testdata/rrc.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	shows := map[string]string{
		"MIB with ZUC":              `{"message":"mib","bandwidth":"n50","frame_number":712,"transmission_mode":1,"version":3,"node_id":17,"nodes":15,"antenna_ports":"ap2","power_dbm":35,"mac_i":967,"son_id":1,"cipher":"zuc"}`,
		"SIB2":                      `"master":"df6af1d8","frames":[{"fixed":{"serial":"f5b16522","metric":0,"arrival_rate":49741}},`,
		"SIB2 with every extension": `"scell":{"cell":266,"frequency":11443,"bandwidth":"bw3"}}`,
		"connection confirm":        `{"message":"connection_confirm","frame":14,"accessing":"a35a8a67","accessed":"298a8683"}`,
	}
	for line := range bytes.Lines(file) {
		var v struct{ Protocol, Name, Hex string }
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		p := map[string]Protocol{"rrc-bch": RRCBCH, "rrc-bcch": RRCBCCH, "rrc-dcch": RRCDCCH}[v.Protocol]
		var values, again strings.Builder
		err := p.Decode(strings.NewReader(v.Hex), &values, time.UTC)
		if err != nil || strings.Contains(values.String(), originalField) || !strings.Contains(values.String(), shows[v.Name]) {
			t.Errorf("%s: %s%v", v.Name, &values, err)
		}
		if err := p.Encode(strings.NewReader(values.String()), &again, time.UTC); again.String() != v.Hex+"\n" {
			t.Errorf("%s: %s%v", v.Name, &again, err)
		}
	}
}

func TestRRCErrorsNameTheField(t *testing.T) {
	for line, want := range map[string]string{
		`{"message":"sib2"}`: "is not one of connection_confirm, ",
		`{"message":"connection_confirm","frame":32,"accessing":"00000001","accessed":"00000002"}`: "the frame is 32, outside 0 to 31",
		`{"message":"connection_confirm","frame":1,"accessing":"01","accessed":"00000002"}`:        "accessing must be 8 hex digits",
		`{"message":"reconfiguration_request","change":{"bandwidth":"n7"}}`:                        "change: bandwidth must be one of n6, ",
		`{"message":"reconfiguration_request","change":{"at":{"cycle":1}}}`:                        "change: at: subframe is missing",
		`{"message":"reconfiguration_request"}`:                                                    "change is missing",
	} {
		var out strings.Builder
		if err := RRCDCCH.Encode(strings.NewReader(line), &out, time.UTC); err == nil || !strings.Contains(out.String(), want) {
			t.Errorf("%s gives %s", line, &out)
		}
	}
}
