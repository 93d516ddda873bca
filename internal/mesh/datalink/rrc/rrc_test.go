package rrc

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

type vector struct {
	Protocol, Name, Hex string
	Fields              any
}

func vectors(t testing.TB) (all []vector) {
	file, err := os.ReadFile("testdata/rrc.jsonl")
	for line := range bytes.Lines(file) {
		var v vector
		err = errors.Join(err, json.Unmarshal(line, &v))
		all = append(all, v)
	}
	if err != nil || len(all) != 11 {
		t.Fatalf("%d vectors: %v", len(all), err)
	}
	return all
}

func (v vector) bytes() []byte {
	b, _ := hex.DecodeString(v.Hex)
	return b
}

// recode decodes a message and encodes it again.
func recode(protocol string, data []byte) (message any, again []byte, err error) {
	switch protocol {
	case "rrc-bch":
		return through(data, DecodeBCH, EncodeBCH)
	case "rrc-bcch":
		return through(data, DecodeBCCH, EncodeBCCH)
	}
	return through(data, DecodeDCCH, EncodeDCCH)
}

func through[M any](data []byte, decode func([]byte) (M, error), encode func(M) ([]byte, error)) (any, []byte, error) {
	m, err := decode(data)
	if err != nil {
		return nil, nil, err
	}
	again, err := encode(m)
	if err != nil {
		panic(err)
	}
	return m, again, nil
}

// tree is a message under the names of the ASN.1, as the vectors give it.
type tree map[string]any

func (t tree) trimmed() any {
	if maps.DeleteFunc(t, func(_ string, v any) bool { return v == nil }); len(t) == 0 {
		return nil
	}
	return t
}

func nest(path string, v any) any {
	if name, rest, more := strings.Cut(path, "."); more {
		return tree{name: nest(rest, v)}
	}
	return tree{path: v}
}

func opt[T, U any](o Optional[T], show func(T) U) any {
	if o.Present {
		return show(o.Value)
	}
	return nil
}

func word(v uint16) uint16   { return v }
func octets(v uint32) string { return fmt.Sprintf("hex:%08x", v) }
func address(v uint32) any   { return tree{"nodeSN": octets(v)} }
func width(v uint8) string   { return strings.Fields("n6 n15 n25 n50 n75 n100")[v] }
func moment(t ActiveTime) any {
	return tree{"ssfnCycle": t.Cycle, "ssfn": t.Subframe}
}

func change(c Change) any {
	return tree{"activeTime": opt(c.At, moment), "freqInfo": opt(c.Frequency, word), "bandwidthInfo": opt(c.Bandwidth, width),
		"physCellId": opt(c.Cell, word), "scellFreqInfo": opt(c.SecondaryFrequency, word), "scellPhysCellId": opt(c.SecondaryCell, word),
		"scellBandwidthInfo": opt(c.SecondaryBandwidth, width)}.trimmed()
}

func frames(list [MaxNodes]Frame) (shown []tree) {
	for _, f := range list {
		item := tree{
			"fixedOccupiedPerRadioFrame": opt(f.Fixed, func(f Fixed) any {
				return tree{"metric": f.Metric, "nodeSN": octets(f.Serial), "parameter": opt(f.Rate, func(r uint16) any { return tree{"dataArrivalRate": r} })}.trimmed()
			}),
			"dynamicOccupiedPerRadioFrame": opt(f.Dynamic, func(d Dynamic) any {
				return tree{"nodeId": d.Node, "conflictIndication": strconv.FormatBool(d.Conflict)}
			}),
		}
		item.trimmed()
		shown = append(shown, item)
	}
	return shown
}

func named(message any) any {
	switch m := message.(type) {
	case *MIB:
		return tree{"bandwidth": width(m.Bandwidth), "systemFrameNumber": fmt.Sprintf("bits:%010b", m.FrameNumber),
			"transmissionMode": fmt.Sprint("tm", m.Mode), "version": fmt.Sprintf("bits:%03b", m.Version), "currentNodeId": m.Node,
			"totalNodeNum": m.Nodes, "antennaPortNum": fmt.Sprint("ap", 1<<m.AntennaPorts), "txPower": m.Power,
			"macI": fmt.Sprintf("bits:%010b", m.MACI), "sonId": m.SonID,
			"nonCriticalExtension": opt(m.Cipher, func(c uint8) any { return tree{"secArith": map[uint8]string{CipherZUC: "zuc"}[c]} })}.trimmed()
	case *SIB1:
		return nest("c1.systemInformationBlockType1", tree{"messageSequenceNumber": m.Sequence, "messageSegmentNumber": m.Segment,
			"messageSegmentType": map[bool]string{true: "lastSegment"}[m.Last], "nodeRouteInformation": tree{"nodeRouteInfo": fmt.Sprintf("hex:%x", m.Routes)}})
	case *SIB2:
		return nest("c1.systemInformationBlockType2", tree{"ssfnCycle": m.Cycle, "currentNodeId": m.Node, "messageSequenceNumber": m.Sequence,
			"currentNodeLeaveIndication": strconv.FormatBool(m.Leaving), "currentNodeAddress": address(m.Serial), "mainNodeAddress": address(m.Master),
			"subnetInfo":             tree{"physCellId": m.Cell, "subnetFreq": m.Frequency, "leaveTime": opt(m.LeaveAt, moment)}.trimmed(),
			"occupiedRadioFrameList": opt(m.Frames, frames),
			"nonCriticalExtension": tree{"supportScellBitmap": opt(m.Aggregating, octets), "supportMimoBitmap": opt(m.MIMO, octets),
				"parameterChangeInfo": opt(m.Change, change), "ccInfo": opt(m.Secondary, func(c Carrier) any {
					return nest("scellInfo", tree{"physCellId": c.Cell, "scellFreq": c.Frequency, "bandwidthInfo": fmt.Sprint("bw", c.Bandwidth)})
				})}.trimmed()}.trimmed())
	case *Request:
		return nest("c1.sonRrcConnectionRequest.criticalExtensions.sonrrcConnectionRequest", tree{"pre-occupiedRF": m.Frame,
			"accessingNodeAddress": address(m.Accessing), "accessedNodeAddress": address(m.Accessed), "nonCriticalExtension": tree{
				"supportMimoFlag": opt(m.MIMO, strconv.FormatBool), "supportScellFlag": opt(m.Aggregating, strconv.FormatBool)}.trimmed()}.trimmed())
	case *Reject:
		return nest("c1.sonRrcConnectionReject.criticalExtensions.c1.rrcConnectionReject", tree{"accessingNodeAddress": address(m.Accessing),
			"accessedNodeAddress": address(m.Accessed), "rejectCause": map[uint8]string{0: "congestion"}[m.Cause]})
	case *Confirm:
		return nest("c1.sonRrcConnectionConfirm.criticalExtensions.c1.rrcConnectionConfirm", tree{"occupiedRF": m.Frame,
			"accessingNodeAddress": address(m.Accessing), "accessedNodeAddress": address(m.Accessed)})
	}
	return nest("c1.sonRrcConnectionReconfigurationRequest.criticalExtensions.sonRRCConnectionReconfigurationRequest.parameterChangeInfo",
		change(message.(*Reconfiguration).Change))
}

func TestVectors(t *testing.T) {
	for _, v := range vectors(t) {
		message, again, err := recode(v.Protocol, v.bytes())
		if err != nil || !bytes.Equal(again, v.bytes()) {
			t.Fatalf("%s: encoded again as %x: %v", v.Name, again, err)
		}
		got, _ := json.Marshal(named(message))
		if want, _ := json.Marshal(v.Fields); !bytes.Equal(got, want) {
			t.Errorf("%s:\n got %s\nwant %s", v.Name, got, want)
		}
		for size := range len(again) {
			if _, _, err := recode(v.Protocol, again[:size]); err == nil {
				t.Errorf("%s: its first %d bytes were accepted", v.Name, size)
			}
		}
	}
}

func fromBits(text string) (data []byte) {
	for i, digit := range strings.ReplaceAll(text, " ", "") {
		if i%8 == 0 {
			data = append(data, 0)
		}
		data[i/8] |= byte(digit-'0') << (7 - i%8)
	}
	return data
}

func TestUnknownExtensionsAreSkipped(t *testing.T) {
	got, err := DecodeDCCH(fromBits("0 000 0 1 00101" +
		fmt.Sprintf(" 1 %032b 0 000001 01 00000010 10101010 01010101", 7) + // an address with an addition that we lack
		fmt.Sprintf(" 0 %032b", 9) +
		" 1 1 00000001 11111111" + // lastNonCriticalExtension
		" 0 000010 011 00000001 10000000 00000001 11111111")) // our second flag, and a third addition
	if want := (&Request{Frame: 5, Accessing: 7, Accessed: 9, Aggregating: Some(true)}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bits := range []string{"1", "0 100", "0 000 1", "0 001 0 1"} {
		if _, err := DecodeDCCH(fromBits(bits)); !errors.Is(err, ErrUnknown) {
			t.Errorf("%s: %v", bits, err)
		}
	}
}

func TestValuesOutOfRange(t *testing.T) {
	if _, err := EncodeBCH(&MIB{Nodes: 33}); err == nil || err.Error() != "the number of nodes is 33, outside 1 to 32" {
		t.Error(err)
	}
	if _, err := DecodeBCH([]byte{0x70, 0, 0, 0, 0, 0, 0}); err == nil || err.Error() != "the bandwidth is 7, outside 0 to 5" {
		t.Error(err)
	}
	if _, err := EncodeBCCH(&SIB1{Routes: make([]byte, 1<<14)}); err == nil {
		t.Error("a string that needs fragments was encoded")
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors(f) {
		f.Add(v.bytes())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, protocol := range []string{"rrc-bch", "rrc-bcch", "rrc-dcch"} {
			if first, again, err := recode(protocol, data); err == nil {
				if second, _, err := recode(protocol, again); !reflect.DeepEqual(first, second) {
					t.Errorf("%+v came back as %+v, %v", first, second, err)
				}
			}
		}
	})
}
