package mcptt

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var vectors = map[string]Message{
	"80CC0004 00000001 4D435054 00020500 0D028000": {Type: Request, SSRC: 1, Priority: 5, Flags: Normal},
	"81CC0004 00000002 4D435054 0102001E 00020500": {Type: Granted, SSRC: 2, Seconds: 30, Priority: 5},
	"82CC0008 00000002 4D435054 04033130 31000000 05020000 08020007 0E060000 00090000": {
		Type: Taken, SSRC: 2, Talker: "101", ListenOnly: true, Sequence: 7, TalkerSSRC: 9},
	"83CC0004 00000002 4D435054 02040001 6E6F0000": {Type: Deny, SSRC: 2, Cause: DenyTaken, Phrase: "no"},
	"94CC0003 00000001 4D435054 06023432":          {Type: Release, AckWanted: true, SSRC: 1, User: "42"},
	"85CC0004 00000002 4D435054 08020100 0D021400": {Type: Idle, SSRC: 2, Sequence: 256, Flags: Emergency | Queueing},
	"86CC0003 00000002 4D435054 02020004":          {Type: Revoke, SSRC: 2, Cause: RevokePreempted},
	"88CC0002 00000001 4D435054":                   {Type: QueueRequest, SSRC: 1},
	"89CC0003 00000002 4D435054 03020205":          {Type: QueueInfo, SSRC: 2, Position: 2, Priority: 5},
	"8ACC0004 00000002 4D435054 0A020002 0C020400": {Type: Ack, SSRC: 2, Source: Controller, Acked: Release},
}

func TestVectors(t *testing.T) {
	for text, want := range vectors {
		wire := unhex(t, text)
		if got := want.Marshal(); !bytes.Equal(got, wire) {
			t.Errorf("%s is written as %X, want %s", want.Type, got, text)
		}
		if got, err := Parse(wire); err != nil || !slices.Equal(got, []Message{want}) {
			t.Errorf("%s is read as %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestWhatIsNotOursIsSkipped(t *testing.T) {
	got, err := Parse(unhex(t, "80C90001 00000001"+ // a receiver report
		"80CC0002 00000001 4D435043"+ // another application
		"80CC0008 00000001 4D435054 63030102 03000000 C8000201 02000000 00020900 00000000"+ // unknown fields
		"A4CC0003 00000001 4D435054 FFFFFF04")) // RTCP padding
	want := []Message{{Type: Request, SSRC: 1, Priority: 9}, {Type: Release, SSRC: 1}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"68656C6C6F":                          "not an RTCP packet",
		"80CC0004 00000001 4D435054":          "claims 20 bytes, but 12 remain",
		"80CC0003 00000001 4D435054 06090000": "field 6 claims 9 bytes",
		"80CC0003 00000001 4D435054 0D018000": "field 13 has 1 bytes",
		"A0CC0003 00000001 4D435054 00000009": "padding",
	} {
		if _, err := Parse(unhex(t, text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
}

func TestLongTextIsCut(t *testing.T) {
	got, err := Parse(Message{Type: Request, User: strings.Repeat("x", 300), Flags: Normal}.Marshal())
	if err != nil || len(got[0].User) != 255 || got[0].Flags != Normal {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for text := range vectors {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, _ := Parse(datagram)
		for _, m := range messages {
			if again, err := Parse(m.Marshal()); err != nil || !slices.Equal(again, []Message{m}) {
				t.Fatalf("%+v came back as %+v, %v", m, again, err)
			}
		}
	})
}
