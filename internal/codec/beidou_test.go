package codec

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"
)

const (
	beidouHex  = "594a47590400228002180ac7d9e5f6dae0259899159998185a5365fd5bde8030"
	beidouJSON = `{"message":"task_message","title":"任务中短报文","number":2208,"wants_receipt":false,` +
		`"values":{"task":{"date":"2026-12-15","number":179},"text":"隧道K12+300处塌方"}}`
)

func TestBeiDouVectorsComeBackFromTheirValues(t *testing.T) {
	file, err := os.ReadFile("../beidou/wire/testdata/beidou.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var frames string
	for line := range bytes.Lines(file) {
		var vector struct{ Hex string }
		if err := json.Unmarshal(line, &vector); err != nil {
			t.Fatal(err)
		}
		frames += vector.Hex + "\n"
	}
	var values, again bytes.Buffer
	err = BeiDou.Decode(strings.NewReader(frames), &values, time.UTC)
	if text := values.String(); err != nil || strings.Contains(text, originalField) || !strings.Contains(text, beidouJSON+"\n") {
		t.Fatalf("%v in\n%s", err, text)
	}
	if err := BeiDou.Encode(&values, &again, time.UTC); err != nil || again.String() != frames {
		t.Fatalf("%v in\n%s", err, &again)
	}
}

func TestBeiDouSentences(t *testing.T) {
	for line, want := range map[string]string{
		"$BDTCI,04200001,4200000,2,101530.00,2,0,594A47590400228002180AC7D9E5F6DAE0259899159998185A5365FD5BDE8030*20": beidouJSON,
		"$BDTCI,04200001,4200000,2,101530.00,3,0,A4CAD5B5BD4F4B*2F":                                                   `{"message":"plain_text","text":"收到OK"}`,
		"$BDFKI,101500,TCQ,Y,0,0*74":         "only CCTCQ and BDTCI",
		"$CCTCQ,4200001,2,1,2,594A4759,0*07": "checksum is 07 and should be 06",
	} {
		var out bytes.Buffer
		if err := BeiDou.Decode(strings.NewReader(line), &out, time.UTC); !strings.Contains(out.String(), want) {
			t.Errorf("%s: got %s%v", line, &out, err)
		}
	}
}

func TestBeiDouOddPaddingAndPlainTextAreKept(t *testing.T) {
	odd := strings.TrimSuffix(beidouHex, "8030") + "8131\na4cad5b5bd4f4b\na4ff\n"
	var values, again bytes.Buffer
	if BeiDou.Decode(strings.NewReader(odd), &values, time.UTC) != nil || BeiDou.Encode(&values, &again, time.UTC) != nil || again.String() != odd {
		t.Fatalf("got %s%s", &values, &again)
	}
}

func TestBeiDouBadValues(t *testing.T) {
	for line, want := range map[string]string{
		`{"message":"tsk","number":1,"values":{}}`:                 "is not a kind of BeiDou message",
		`{"message":"task_message","number":1}`:                    "values is missing",
		`{"message":"task_message","number":4096,"values":{}}`:     "number is 4096, outside 0 to 4095",
		`{"message":"task_message","number":1,"values":{"txt":1}}`: "values: txt is not a field here",
	} {
		var out bytes.Buffer
		if BeiDou.Encode(strings.NewReader(line), &out, time.UTC) == nil || !strings.Contains(out.String(), want) {
			t.Errorf("%s: got %s, want %s", line, &out, want)
		}
	}
}
