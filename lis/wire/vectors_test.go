package wire

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"reflect"
	"testing"
	"time"
)

type vector struct {
	Name, Hex string
	Fields    struct {
		vectorTrain
		vectorRadio
		Line                                          uint8
		Trains                                        []vectorTrain
		Radios                                        []vectorRadio
		Destination, Source, Caller, Callee, Operator uint32
		Monitor, Monitored                            uint32
		Text, Reference                               string
		Result, Event, Code, Cause                    uint8
		CallType                                      CallType `json:"call_type"`
		Time                                          time.Time
		OK                                            bool
		Groups                                        []uint32
	}
}

type vectorTrain struct {
	Unit          uint16
	ServiceNumber string `json:"service"`
	Direction     Direction
	Station       uint16
}

type vectorRadio struct {
	Radio, Group uint32
	State        uint8
	BaseStation  uint16 `json:"base_station"`
}

func (r vectorRadio) radio() Radio {
	return Radio{r.Radio, RadioState(r.State), r.BaseStation, r.Group}
}

func readVectors(t testing.TB) []vector {
	t.Helper()
	file, err := os.ReadFile("testdata/lis.jsonl")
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
	if len(vectors) != 27 {
		t.Fatalf("read %d vectors, want 27", len(vectors))
	}
	return vectors
}

func fromHex(t testing.TB, digits string) []byte {
	t.Helper()
	frame, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	return frame
}

func gbk(t testing.TB, text string) Text {
	t.Helper()
	encoded, err := NewText(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

// message builds what the vector's fields describe.
func (v vector) message(t *testing.T) Message {
	f := v.Fields
	sds := SDS{f.Destination, f.Source, gbk(t, f.Text)}
	var trains TrainTable
	for _, train := range f.Trains {
		trains.Trains = append(trains.Trains, Train(train))
	}
	var radios RadioTable
	for _, radio := range f.Radios {
		radios.Radios = append(radios.Radios, radio.radio())
	}
	activity := CallActivity{Time: NewStamp(f.Time), Type: f.CallType, Caller: f.Caller, Callee: f.Callee, Event: CallEvent(f.Event), Operator: f.Operator}
	copy(activity.Reference[:], fromHex(t, f.Reference))
	response := MonitorResponse{f.Monitor, f.Monitored, f.OK, MonitorCause(f.Cause), f.Groups}
	return map[string]Message{
		"session init request":                    InitRequest{},
		"session init response, all six services": InitResponse{AllServices},
		"handshake request":                       Handshake{},
		"handshake response":                      HandshakeReply{},
		"train table of 0":                        trains,
		"train table of 3":                        trains,
		"train update":                            TrainUpdate{Train(f.vectorTrain)},
		"SDS send request":                        SDSRequest{sds},
		"SDS send reply":                          SDSReply{sds, SDSResult(f.Result)},
		"SDS received notice":                     SDSNotice{SDS: sds},
		"SDS received reply":                      SDSReceipt{sds, ReceiptResult(f.Result)},
		"SDS of the full 140 bytes":               SDSNotice{SDS: sds},
		"call activity":                           activity,
		"regroup request":                         RegroupRequest{f.Radio, f.Group},
		"regroup confirm":                         RegroupConfirm{f.Radio, f.Group, RegroupResult(f.Code)},
		"regroup cancel request":                  CancelRegroupRequest{f.Radio, f.Group},
		"regroup cancel confirm":                  CancelRegroupConfirm{f.Radio, f.Group, RegroupResult(f.Code)},
		"radio table":                             radios,
		"radio update":                            RadioUpdate{f.radio()},
		"monitor start request":                   MonitorRequest{Monitor: f.Monitor, Monitored: f.Monitored},
		"monitor start response":                  response,
		"monitor start refused":                   response,
		"monitored group state":                   MonitorUpdate{f.Monitor, GroupState(f.State), f.Group},
		"monitor ended by the line":               MonitorEnded{},

		"monitor stop (request and response are the same bytes)": MonitorStop{Monitor: f.Monitor, Monitored: f.Monitored},
	}[v.Name]
}

func TestVectors(t *testing.T) {
	for _, v := range readVectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			want := Frame{v.Fields.Line, v.message(t)}
			if got, err := Decode(fromHex(t, v.Hex)); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("decoded %+v, %v\nwant %+v", got, err, want)
			}
			if got, err := Encode(want); err != nil || hex.EncodeToString(got) != v.Hex {
				t.Errorf("encoded %x, %v\nwant %s", got, err, v.Hex)
			}
		})
	}
}
