package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

// framed puts the length and line 1 before a type and body in hex.
func framed(t testing.TB, rest string) []byte {
	rest = strings.ReplaceAll(rest, " ", "")
	return fromHex(t, fmt.Sprintf("%04x01%s", 1+len(rest)/2, rest))
}

func TestReadings(t *testing.T) {
	train := func(service string) string { return "0202 0007" + hex.EncodeToString([]byte(service)) + "01 0009" }
	hi := SDS{2, 1, gbk(t, "hi")}
	for name, c := range map[string]struct {
		frame     string
		want      Message
		reencodes bool
	}{
		"first byte of the indicator": {"0102 2100", InitResponse{ServiceTrains | ServiceMonitor}, true},
		"zeros are not padding":       {train("10100\x00\x00\x00\x00\x00"), TrainUpdate{Train{7, "10100", DirectionUp, 9}}, true},
		"spaces are padding":          {train(" 0010     "), TrainUpdate{Train{7, "0010", DirectionUp, 9}}, false},
		"rubbish after the NUL":       {train("A1\x00\xcc\xcc\xcc\xcc\xcc\xcc\xcc"), TrainUpdate{Train{7, "A1", DirectionUp, 9}}, false},
		"only zeros is no service":    {train("0000000000"), TrainUpdate{Train{7, "", DirectionUp, 9}}, false},
		"the length byte governs":     {"0303 00000002 00000001 02 6869" + strings.Repeat("30", 148), SDSNotice{SDS: hi}, false},
		"161-byte notice":             {"0303 00000002 00000001 02 6869" + strings.Repeat("00", 148) + "03", SDSNotice{hi, true}, true},
		"text that is not GBK":        {"0301 00000002 00000001 02 ff81" + strings.Repeat("00", 148), SDSRequest{SDS{2, 1, RawText([]byte{0xff, 0x81})}}, true},
		"8-byte monitor request":      {"07 02000001 00000002", MonitorRequest{0x02000001, 2, true}, true},
		"stop response 0x05":          {"0705 00000001 00000002", MonitorStop{1, 2, true}, true},
		"unknown group":               {"0602 00000005 02 ffff ffffffff", RadioUpdate{Radio{5, RadioUnknown, UnknownBaseStation, 0xFFFFFFFF}}, true},
	} {
		frame := framed(t, c.frame)
		got, err := Decode(frame)
		if err != nil || !reflect.DeepEqual(got.Message, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got.Message, err, c.want)
		}
		if again, _ := Encode(got); bytes.Equal(again, frame) != c.reencodes {
			t.Errorf("%s: encoded again as %x", name, again)
		}
	}
	for group, want := range map[uint32]bool{0: false, 0xFFFFFF: false, 0xFFFFFFFF: false, 1: true, 0xFFFFFE: true} {
		if got := (Radio{Group: group}).HasGroup(); got != want {
			t.Errorf("HasGroup of %#x is %t", group, got)
		}
	}
}

func TestDecodeNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		frame []byte
		kind  error
		says  string
	}{
		{[]byte{0}, ErrWrongLength, "length field"},
		{[]byte{0, 1, 1}, ErrShortLength, "says 1"},
		{[]byte{0, 4, 1, 1, 1}, ErrWrongLength, "says 4 bytes, and 3 follow"},
		{framed(t, "00"), ErrUnknownType, "0x00"},
		{framed(t, "0801"), ErrUnknownType, "0x08"},
		{framed(t, "0305"), ErrUnknownSubtype, "0x05 of type 0x03"},
		{framed(t, "0509"), ErrUnknownSubtype, "0x09 of type 0x05"},
		{framed(t, "01"), ErrBadBody, "empty"},
		{framed(t, "0101 00"), ErrBadBody, "has 2 bytes and should have 1"},
		{framed(t, "0201 02"+strings.Repeat("00", 15)), ErrBadBody, "has 17 bytes and should have 32"},
		{framed(t, "0202 0400"+strings.Repeat("00", 13)), ErrBadBody, "unit is 1024"},
		{framed(t, "0202"+strings.Repeat("00", 12)+"05 0000"), ErrBadBody, "direction is 5"},
		{framed(t, "0202 0001 410a"+strings.Repeat("00", 11)), ErrBadBody, "printable"},
		{framed(t, "0303 00000002 00000001 8d"+strings.Repeat("41", 150)), ErrBadBody, "is 141"},
		{framed(t, "0303 01000002 00000001 00"+strings.Repeat("00", 150)), ErrBadBody, "destination is 16777218"},
		{framed(t, "0601 00c9"), ErrBadBody, "radios is 201"},
		{framed(t, "0602 00000005 03 0000 00000000"), ErrBadBody, "state is 3"},
		{framed(t, "0702 00000001 00000002 02 00 00"), ErrBadBody, "result is 2"},
		{framed(t, "0703 00000001 04 00000002"), ErrBadBody, "state is 4"},
	} {
		if _, err := Decode(c.frame); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%x: got %v, want %v with %q", c.frame, err, c.kind, c.says)
		}
	}
}

func TestEncodeNamesWhatIsWrong(t *testing.T) {
	for says, m := range map[string]Message{
		"no message":         nil,
		"trains is 256":      TrainTable{make([]Train, 256)},
		"radios is 201":      RadioTable{make([]Radio, 201)},
		"groups is 256":      MonitorResponse{Groups: make([]uint32, 256)},
		`"12345678901"`:      TrainUpdate{Train{ServiceNumber: "12345678901"}},
		"bytes is 141":       SDSRequest{SDS{Text: RawText(make([]byte, 141))}},
		"source is 16777216": SDSReply{SDS: SDS{Source: 1 << 24}},
		"group is 16777216":  RegroupRequest{Group: 1 << 24},
		`"20261301000000"`:   CallActivity{Time: "20261301000000"},
	} {
		if _, err := Encode(Frame{1, m}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %s", err, says)
		}
	}
}

func TestReaderTakesAnySplit(t *testing.T) {
	var stream []byte
	var want []Frame
	for _, v := range readVectors(t) {
		stream = append(stream, fromHex(t, v.Hex)...)
		want = append(want, Frame{v.Fields.Line, v.message(t)})
	}
	sources := []io.Reader{iotest.OneByteReader(bytes.NewReader(stream))}
	for cut := range stream {
		sources = append(sources, io.MultiReader(bytes.NewReader(stream[:cut]), bytes.NewReader(stream[cut:])))
	}
	for i, source := range sources {
		var got []Frame
		reader := NewReader(source)
		frame, err := reader.Read()
		for ; err == nil; frame, err = reader.Read() {
			got = append(got, frame)
		}
		if !errors.Is(err, io.EOF) || !reflect.DeepEqual(got, want) {
			t.Fatalf("split %d: %d frames, then %v", i, len(got), err)
		}
	}
}

func TestReaderGoesOnOnlyWhenItCan(t *testing.T) {
	for last, want := range map[string]error{"0000": ErrShortLength, "00": io.ErrUnexpectedEOF, "0003": io.ErrUnexpectedEOF, "000301": io.ErrUnexpectedEOF} {
		reader := NewReader(bytes.NewReader(fromHex(t, "0003070901"+"0003070109"+"000407010300"+"0003070103"+last)))
		for _, skipped := range []error{ErrUnknownType, ErrUnknownSubtype, ErrBadBody} {
			if frame, err := reader.Read(); !errors.Is(err, skipped) || !Skippable(err) || frame.Line != 7 {
				t.Errorf("got %+v, %v; want line 7 and %v", frame, err, skipped)
			}
		}
		if frame, err := reader.Read(); err != nil || frame != (Frame{7, Handshake{}}) {
			t.Errorf("got %+v, %v; want the handshake", frame, err)
		}
		if _, err := reader.Read(); !errors.Is(err, want) || Skippable(err) {
			t.Errorf("%s: got %v, want %v", last, err, want)
		}
	}
}

func TestNames(t *testing.T) {
	for want, code := range map[string]fmt.Stringer{
		"destination not registered": SDSResult(75), "unknown code 85": SDSResult(85), "read": ReceiptResult(1),
		"emergency": CallType(2), "PTT released": CallEvent(3), "cancelled": RegroupResult(6),
		"internal failure": MonitorCause(2), "unloaded": GroupState(3), "depot or undefined": Direction(0),
		"off": RadioState(1), "sds,radios,0x0001": Services(0x1201), "none": Services(0),
	} {
		if code.String() != want {
			t.Errorf("%T is %q, want %q", code, code, want)
		}
	}
	for want, m := range map[Services]Message{
		0: Handshake{}, ServiceTrains: TrainUpdate{}, ServiceSDS: SDSReply{}, ServiceActivity: CallActivity{},
		ServiceRegroup: RegroupConfirm{}, ServiceRadios: RadioTable{}, ServiceMonitor: MonitorEnded{},
	} {
		if ServiceOf(m) != want {
			t.Errorf("%s belongs to %v, want %v", Name(m), ServiceOf(m), want)
		}
	}
}

// Whatever is accepted can be encoded, and then means the same.
func FuzzReader(f *testing.F) {
	for _, v := range readVectors(f) {
		f.Add(fromHex(f, v.Hex+"0003050101"))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for reader := NewReader(bytes.NewReader(stream)); ; {
			frame, err := reader.Read()
			if Skippable(err) {
				continue
			} else if err != nil {
				return
			}
			if activity, ok := frame.Message.(CallActivity); ok {
				if _, err := activity.Time.In(time.UTC); err != nil {
					continue
				}
			}
			encoded, err := Encode(frame)
			if err != nil {
				t.Fatalf("%+v: %v", frame, err)
			}
			if again, err := Decode(encoded); err != nil || !reflect.DeepEqual(again, frame) {
				t.Fatalf("%+v came back as %+v, %v", frame, again, err)
			}
		}
	})
}
