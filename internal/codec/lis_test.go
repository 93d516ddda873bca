package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

var beijing = time.FixedZone("", 8*3600)

type vector struct {
	Name, Hex string
	Fields    map[string]any
}

func readVectors(t testing.TB) []vector {
	file, err := os.ReadFile("../../lis/wire/testdata/lis.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var vectors []vector
	for line := range bytes.Lines(file) {
		var v vector
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		vectors = append(vectors, v)
	}
	return vectors
}

func decode(input string) (string, error) {
	var out strings.Builder
	err := LIS.Decode(strings.NewReader(input), &out, beijing)
	return strings.TrimSuffix(out.String(), "\n"), err
}

func encode(input string) (string, error) {
	var out strings.Builder
	err := LIS.Encode(strings.NewReader(input), &out, beijing)
	return strings.TrimSuffix(out.String(), "\n"), err
}

// includes allows got to have more fields, at any depth.
func includes(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for name, value := range want {
			if !includes(fields[name], value) {
				return false
			}
		}
		return true
	case []any:
		items, ok := got.([]any)
		for i := 0; ok && i < len(want); i++ {
			ok = len(items) == len(want) && includes(items[i], want[i])
		}
		return ok
	}
	return reflect.DeepEqual(got, want)
}

func TestVectorsDecodeToTheirValuesAndBack(t *testing.T) {
	for _, v := range readVectors(t) {
		if code, ok := v.Fields["code"]; ok {
			v.Fields["result"] = code
			delete(v.Fields, "code")
		}
		line, err := decode(v.Hex)
		var got map[string]any
		if err != nil || json.Unmarshal([]byte(line), &got) != nil || !includes(got, v.Fields) || got[originalField] != nil {
			t.Errorf("%s: got %s, %v; want %v", v.Name, line, err, v.Fields)
		}
		if again, err := encode(line); err != nil || again != v.Hex {
			t.Errorf("%s: encoded as %s, %v", v.Name, again, err)
		}
	}
}

func notice(text, fill string) string {
	field := (text + strings.Repeat(fill, 150))[:300]
	return "00a2010303" + "00000002" + "00000001" + hex.EncodeToString([]byte{byte(len(text) / 2)}) + field
}

func TestOddFramesComeBackAsTheyWere(t *testing.T) {
	for frame, shows := range map[string]string{
		"000a01070000000100000002":             `"no_subtype":true`,
		"000b0107050000000100000002":           `"subtype_5":true`,
		"00a3" + notice("41", "00")[4:] + "03": `"repeated_subtype":true`,
		notice("41ff", "00"):                   "\"text_hex\":\"41ff\",\"text\":\"A\uFFFD\"",
		notice("9439fc36", "00"):               `"text":"😀"`,
		notice("3c263e", "00"):                 `"text":"<&>"`,
		notice("41", "30"):                     `"text":"A","original":"00a2`,
		"00120102020007" + "4131" + strings.Repeat("20", 8) + "010009": `"service":"A1"`,
	} {
		line, err := decode(frame)
		if err != nil || !strings.Contains(line, shows) {
			t.Errorf("got %s, %v; want %s in it", line, err, shows)
		}
		if again, err := encode(line); err != nil || again != frame {
			t.Errorf("%s encoded as %s, %v", line, again, err)
		}
	}
}

func TestBadLinesDoNotStopTheRest(t *testing.T) {
	got, err := decode("\uFEFF00 03 05 01 01\r\n\r\nzz\n000\n0003050901\n" + strings.Repeat("0", 3*maxLineSize) + "\n\t00031C0103")
	want := `{"message":"init_request","line":5}
{"error":"'z' is not a hex digit","input_line":3}
{"error":"an odd number of hex digits, 3","input_line":4}
{"error":"unknown message type 0x09","input_line":5}
{"error":"the line is longer than 1048576 bytes","input_line":6}
{"message":"handshake","line":28}`
	if got != want || err == nil || err.Error() != "4 of 6 lines could not be converted" {
		t.Errorf("got %v and\n%s", err, got)
	}
	if got, err := decode("002a0104" + hex.EncodeToString([]byte("20261301000000")) + strings.Repeat("00", 26)); err == nil || !strings.Contains(got, "20261301000000") {
		t.Errorf("month 13 gave %s", got)
	}
}

func TestEncodeNamesWhatItRefuses(t *testing.T) {
	const sds = `{"message":"sds_request","line":1,"destination":2,"source":1,`
	const call = `{"message":"call_activity","line":1,"call_type":0,"caller":1,"callee":2,"event":0,"operator":0,`
	edited, _ := decode(notice("41", "30"))
	for line, says := range map[string]string{
		`{"message":`:                                            "not valid JSON",
		`[]`:                                                     "not a JSON object",
		`{"line":1}`:                                             "message is missing",
		`{"message":"hello","line":1}`:                           "is not one of",
		`{"message":"handshake"}`:                                "line is missing",
		`{"message":"handshake","line":256}`:                     "line must be a whole number from 0 to 255, not 256",
		`{"message":"handshake","line":null}`:                    "line must be",
		`{"message":"handshake","lane":1}`:                       `unknown field \"lane\"`,
		sds + `"text":"😀"}`:                                      "U+1F600",
		sds + `"text":"B","text_hex":"41"}`:                      `text is \"B\"`,
		sds + `"text":"` + strings.Repeat("水", 71) + `"}`:        "is 142",
		call + `"time":"yesterday","reference":""}`:              "time must be an RFC 3339 time",
		call + `"time":"2026-12-01T07:48:30Z","reference":"00"}`: "reference has 1 bytes",
		`{"message":"regroup_request","line":1,"radio":16777216,"group":1}`:                                         "radio is 16777216",
		`{"message":"regroup_confirm","line":1,"radio":1,"group":1,"result":1,"result_name":"regrouped"}`:           "result_name is",
		`{"message":"train_table","line":1,"trains":[{"unit":1,"service":"","direction":0,"station":0,"speed":9}]}`: `trains[0]: unknown field \"speed\"`,
		`{"message":"monitor_response","line":1,"monitor":1,"monitored":2,"ok":true,"cause":0,"groups":[null]}`:     "groups[0]",
		strings.Replace(edited, `"A"`, `"B"`, 1):                                                                    "text disagrees with original",
	} {
		if got, err := encode(line); err == nil || !strings.HasPrefix(got, `{"error":`) || !strings.Contains(got, says) {
			t.Errorf("%s: got %s, want an error with %s", line, got, says)
		}
	}
}

func FuzzDecodeThenEncode(f *testing.F) {
	for _, v := range readVectors(f) {
		frame, _ := hex.DecodeString(v.Hex)
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		line, err := LIS.toJSON(frame, beijing)
		if err != nil {
			return
		}
		if again, err := LIS.fromJSON(line, beijing); err != nil || !bytes.Equal(again, frame) {
			t.Fatalf("%s encoded as %x, %v", line, again, err)
		}
	})
}

func FuzzEncodeThenDecode(f *testing.F) {
	for _, v := range readVectors(f) {
		line, _ := decode(v.Hex)
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		if frame, err := LIS.fromJSON(line, beijing); err == nil {
			if _, err := LIS.toJSON(frame, beijing); err != nil {
				t.Fatalf("%s gave %x: %v", line, frame, err)
			}
		}
	})
}
