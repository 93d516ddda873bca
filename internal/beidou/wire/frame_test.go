package wire

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestExamplesOfClause71(t *testing.T) {
	for _, example := range []struct {
		scale *scale
		raw   uint64
		value Measure
	}{
		{longitude, 0x29B4970B15, Known(179.123456789)},
		{latitude, 0x14C02C0715, Known(89.123456789)},
		{height, 0x1ABA72C2, Known(-17999.1234)},
		{speed, 0x7D0, Known(200)},
		{heading, 0x4B0, Known(120)},
		{tilt, 0x37D, Known(89.3)},
		{tilt, 0xCB7, Known(-120.7)},
		{longitude, 180e9, Known(180)},
		{longitude, 1<<39 - 1, Measure{}},
		{temperature, 0x80, Known(-128)},
		{temperature, 127, Measure{}},
		{humidity, 100, Measure{}},
	} {
		raw, _ := example.scale.encode(example.value)
		if got := example.scale.decode(example.raw); got != example.value || raw&(1<<example.scale.width-1) != example.raw {
			t.Errorf("%X is read as %v, and %v is written as %X", example.raw, got, example.value, raw)
		}
	}
	if got := longitude.decode(180e9 + 1); got.Known {
		t.Errorf("a longitude out of range is read as %v", got)
	}
}

func TestTimesAreBeijingTimeOrAbsent(t *testing.T) {
	frame, _ := Encode(Frame{Message: &Departing{Time: time.Date(2026, 12, 31, 16, 0, 1, 0, time.UTC)}})
	got, _ := Decode(frame)
	if values := string(JSON(got.Message)); values != `{"task":{"date":null,"number":0},"time":"2027-01-01T00:00:01+08:00"}` {
		t.Error(values)
	}
	var body bits
	body.write(25, 0)
	body.write(34, (10<<9|2<<5|30)<<17) // 30 February
	if got, err := Decode(framed(KindNamed("departing"), body.data)); err != nil || !got.Message.(*Departing).Time.IsZero() {
		t.Error(got.Message, err)
	}
}

func framed(kind *Kind, body []byte) []byte {
	c := &coder{mode: toBits}
	c.bits.writeBytes([]byte(magic))
	(&header{uint16(8 * (Overhead + len(body))), kind.Operation, kind.Code}).layout(c, &Frame{})
	frame := append(c.bits.data, body...)
	return append(frame, checkByte(frame))
}

func TestBadFrames(t *testing.T) {
	good := framed(KindNamed("progress_query"), []byte{0, 0, 0, 0})
	for _, bad := range []struct {
		frame        []byte
		reason, text string
	}{
		{[]byte("hello"), "not_a_frame", "does not start with 594A4759"},
		{good[:10], "frame_length", "has 10 bytes"},
		{good[:14], "frame_length", "says 120 bits, but the frame has 112"},
		{append(good[:14:14], 0), "frame_checksum", "is 00 and should be"},
		{framed(&Kind{Operation: 9, Code: 9}, nil), "unknown_operation", "9/9"},
		{framed(KindNamed("resend_request"), []byte{2, 0, 0}), "frame_overrun", "resend_request: numbers[1] runs past the end"},
		{framed(KindNamed("shelters"), []byte{1, 9, 'a'}), "frame_overrun", "shelters[0] runs past the end"},
		{framed(KindNamed("resend_request"), []byte{0}), "bad_message", "numbers has 0 items"},
		{framed(KindNamed("progress_query"), make([]byte, 6)), "bad_message", "2 bytes follow"},
		{framed(KindNamed("environment_query"), make([]byte, 17)), "bad_message", "area.shape 0 is not known"},
	} {
		var got *Error
		if _, err := Decode(bad.frame); !errors.As(err, &got) || got.Reason != bad.reason || !strings.Contains(err.Error(), bad.text) {
			t.Errorf("%x: got %v, want %s: %s", bad.frame, err, bad.reason, bad.text)
		}
	}
}

func TestBadJSON(t *testing.T) {
	for _, bad := range [][3]string{
		{"nonsense", `{}`, `unknown kind of message "nonsense"`},
		{"task", `[]`, "not a JSON object"},
		{"task", `{`, "not valid JSON"},
		{"evacuation", `{"disaster":"flood","radios":5}`, "radios is not a field here"},
		{"evacuation", `{"disaster":"flood"}`, "radius is missing"},
		{"evacuation", `{"disaster":"flood","radius":-1}`, "radius must be a whole number from 1 to 1048575, not -1"},
		{"evacuation", `{"disaster":"flood","radius":2000000}`, "radius is 2000000, outside 1 to 1048575"},
		{"environment", `{"category":"wether","weather":{}}`, `category "wether" is not known; use one of disaster, weather,`},
		{"task_message", `{"text":"地铁🚇"}`, "text: the character '🚇' (U+1F687) is not in GBK"},
		{"task_message", `{"task":{"date":"2015-01-01","number":1}}`, "task.date is on 2015-01-01, which is not a day of 2016 to 2271"},
		{"task_message", `{"text":"` + strings.Repeat("水", 900) + `"}`, "takes 1815 bytes, and the limit is 1750"},
		{"route", `{"places":[{"lon":1,"lat":2},{"lon":1,"lat":91}]}`, "places[1].lat is 91, outside -90 to 90"},
		{"route", `{"places":[{"lng":1}]}`, "places[0].lng is not a field here"},
		{"route", `{"places":[null]}`, "places[0] is missing"},
		{"route", `{}`, "places has 0 items, outside 1 to 31"},
		{"task", `{"name":"` + strings.Repeat("水", 128) + `"}`, "name has 256 bytes, outside 1 to 255"},
		{"departing", `{"time":"noon"}`, "time must be a time such as"},
		{"monitoring_data", `{"data":"abc"}`, "data must be pairs of hex digits"},
		{"heartbeat", `{"serial":"0123456789abcdef"}`, "serial has 16 bytes"},
		{"joint_action", `{"action":1,"cards":[5],"area":{"shape":"circle","radius":5}}`, "give area or cards, not both"},
		{"joint_action", `{"action":1,"area":{"shape":"triangle","corners":[{}]}}`, "area.corners has 1 items, and a triangle has 3"},
	} {
		if _, err := ParseJSON(bad[0], []byte(bad[1])); err == nil || !strings.Contains(err.Error(), bad[2]) {
			t.Errorf("%s %.60s:\n got %v\nwant %s", bad[0], bad[1], err, bad[2])
		}
	}
}

func TestBlanksNeedOnlyValues(t *testing.T) {
	for _, kind := range Kinds() {
		if _, err := ParseJSON(kind.Name, kind.Blank()); err != nil && !strings.Contains(err.Error(), ", outside ") {
			t.Errorf("%s %s: %v", kind.Name, kind.Blank(), err)
		}
	}
	if got := string(KindNamed("route").Blank()); got != `{"task":{"date":null,"number":0},"places":[{"lon":null,"lat":null,"height":null}]}` {
		t.Error(got)
	}
}

func TestMainsPowerHasNoBatteryLevel(t *testing.T) {
	frame, _ := Encode(Frame{Message: &Heartbeat{Serial: "S1", Mains: true, Battery: Known(50)}})
	want, _ := Encode(Frame{Message: &Heartbeat{Serial: "0000000000000S1", Mains: true}})
	got, _ := Decode(frame)
	if !bytes.Equal(frame, want) || got.Message.(*Heartbeat).Battery.Known || frame[len(frame)-3] != 0x40 {
		t.Errorf("%x is read as %s", frame, JSON(got.Message))
	}
}

func TestVocabularies(t *testing.T) {
	for i, size := range []int{69, 9, 17, 38, 17, 6} {
		v := Vocabularies()[i]
		for j, term := range v.Terms {
			if int(term.Code) != j+1 || slices.IndexFunc(v.Terms, func(other Term) bool { return other.Name == term.Name }) != j {
				t.Errorf("%s has %v at %d", v.Name, term, j)
			}
		}
		if len(v.Terms) != size {
			t.Errorf("%s has %d terms, want %d", v.Name, len(v.Terms), size)
		}
	}
	for code, want := range map[Organisation]string{
		14: "上海市应急管理局", 20: "山东省应急管理厅", 37: "新疆生产建设兵团应急管理局", 52: "山东省消防救援总队", 69: "新疆生产建设兵团消防救援总队", 70: "自定义70",
	} {
		if got := code.Term().Chinese; got != want {
			t.Errorf("organisation %d is %s, want %s", code, got, want)
		}
	}
}

// roundTrip checks that whatever is both read and fit to send keeps its values, in a frame and in JSON.
func roundTrip(t interface{ Fatalf(string, ...any) }, data []byte) {
	frame, err := Decode(data)
	if err != nil {
		return
	}
	values := JSON(frame.Message)
	encoded, err := Encode(frame)
	if err != nil {
		return
	}
	if again, err := Decode(encoded); err != nil || !reflect.DeepEqual(again, frame) {
		t.Fatalf("%s came back as %+v, %v", values, again.Message, err)
	}
	if frame.Message, err = ParseJSON(KindOf(frame.Message).Name, values); err != nil {
		t.Fatalf("%s: %v", values, err)
	}
	if again, _ := Encode(frame); !bytes.Equal(again, encoded) {
		t.Fatalf("%s came back as %x, not %x", values, again, encoded)
	}
}

func TestChangedVectorsRoundTrip(t *testing.T) {
	all := vectors(t)
	rapid.Check(t, func(t *rapid.T) {
		for _, v := range all {
			frame := slices.Clone(v.frame)
			last := len(frame) - 1
			for range 2 {
				frame[rapid.IntRange(Overhead-1, last-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
			}
			frame[last] = checkByte(frame[:last])
			roundTrip(t, frame)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors(f) {
		frame, _ := Decode(v.frame)
		f.Add(uint8(slices.Index(kinds, KindOf(frame.Message))), v.frame[Overhead-1:len(v.frame)-1])
	}
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		roundTrip(t, body)
		roundTrip(t, framed(kinds[int(kind)%len(kinds)], body))
	})
}

func FuzzParseJSON(f *testing.F) {
	for _, v := range vectors(f) {
		frame, _ := Decode(v.frame)
		f.Add(KindOf(frame.Message).Name, JSON(frame.Message))
	}
	f.Fuzz(func(t *testing.T, kind string, values []byte) {
		if m, err := ParseJSON(kind, values); err == nil {
			frame, _ := Encode(Frame{Message: m})
			if _, err := Decode(frame); err != nil {
				t.Fatal(err)
			}
		}
	})
}
