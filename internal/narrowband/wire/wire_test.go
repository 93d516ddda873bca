package wire

import (
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

var (
	network = Network{Size: 9, Mask: 0x1234}
	fromG   = Route{From: 7, To: 1, Relays: Relays{9, 4, 3, 2}, Hop: 1}
	toG     = fromG.Reverse()
)

// The bursts were packed by a separate script from the table in the manual.
var examples = map[string]Frame{
	"12c24188117000002d00b167": &Beacon{Sender: 5, Round: 1, Timing: 1, Relays: Relays{4, 3, 2}, Stability: StableRelayed, Signal: -80, Hears: 0x168},
	"238524188d2c000009804c3a": &Report{Route: fromG, Stability: UnstableRelayed, Signal: -104, Neighbours: 0x130},
	"33ffffffc000001906869b84": &Fix{From: 7, Place: &Place{90, -180}, Emergency: 200, Neighbour: 6, Signal: -60, Stable: true},
	"44e599b1bdbd91a5b99c25e3": &Block{Sender: 9, Index: 25, Data: [8]byte([]byte("flooding"))},
	"5227e00000100000000061a8": &Ack{Sender: 4, To: 9, Transfer: 15, Missing: 1<<25 | 1},
	"6385241889fffdf77e90d0bd": &Header{Kind: Text, Route: fromG, Transfer: 3, ID: 4095, Check: 0xBEEF, Blocks: 26, Following: 8},
	"809c432241800df77c00b000": &Header{Kind: Verdict, Route: toG, Transfer: 3, ID: 1, Check: 0xBEEF, Outcome: Failed},
	"d09c43224000423290623715": &Header{Kind: RouteReply, Route: toG, ID: 8, Target: 8, Found: true, Stable: true, Way: Relays{5, 4, 3, 2}},
	"6162636465666768696a6b6c6d6e6f707172737475767778797a213852418894fa": &Voice{Route: fromG, Speech: [27]byte([]byte("abcdefghijklmnopqrstuvwxyz!"))},
}

func TestLayoutAndEveryWrongBit(t *testing.T) {
	for digits, want := range examples {
		burst := network.Encode(want)
		if got, err := network.Decode(burst); err != nil || !reflect.DeepEqual(got, want) || hex.EncodeToString(burst) != digits {
			t.Errorf("%+v became %x, and then %+v, %v", want, burst, got, err)
		}
		for bit := range 8 * len(burst) {
			damaged := slices.Clone(burst)
			damaged[bit/8] ^= 1 << (bit % 8)
			if _, err := network.Decode(damaged); !errors.Is(err, ErrCorrupt) {
				t.Errorf("%T with bit %d wrong: %v", want, bit, err)
			}
		}
	}
}

func TestMalformedFramesAreNamed(t *testing.T) {
	for cause, frame := range map[string]Frame{
		"visits 4 twice":    &Voice{Route: Route{From: 2, To: 3, Relays: Relays{4, 5, 4}}},
		"starts and ends":   &Voice{Route: Route{From: 2, To: 2}},
		"empty place":       &Voice{Route: Route{From: 2, To: 3, Relays: Relays{0, 5}}},
		"past the end":      &Voice{Route: Route{From: 2, To: 3, Hop: 1}},
		"not in the roster": &Block{Sender: 10},
		"0 is reserved":     &Block{},
		"kind 15":           &Header{Kind: 15},
		"does not suit":     &Beacon{Sender: 2, Timing: 1, Stability: StableRelayed},
		"27 blocks":         &Header{Kind: Text, Route: fromG, Blocks: 27},
		"2 blocks":          &Header{Kind: Emergency, Route: fromG, Blocks: 2},
		"not 7":             &Header{Kind: EmergencyAck, Route: fromG},
	} {
		if _, err := network.Decode(network.Encode(frame)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestTextLimits(t *testing.T) {
	for unit, most := range map[string]int{"x": 200, "水": 100, "🌊": 50} {
		payload, _ := EncodeText(MaxNumber, strings.Repeat(unit, most))
		if number, text, err := DecodeText(payload); err != nil || number != MaxNumber || text != strings.Repeat(unit, most) || len(payload) != MaxBlocks*BlockSize {
			t.Errorf("%s: got %d, %q, %v", unit, number, text, err)
		}
		if _, err := EncodeText(1, strings.Repeat(unit, most+1)); !errors.Is(err, ErrTooLong) {
			t.Errorf("one more %s: %v", unit, err)
		}
	}
	if payload, _ := EncodeText(9001, "水"); hex.EncodeToString(payload) != "00232901026c3400" {
		t.Errorf("got %x", payload)
	}
}

func FuzzDecode(f *testing.F) {
	for _, frame := range examples {
		f.Add(network.Encode(frame))
	}
	f.Add([]byte("\x00\x23\x29\x01\x02\x6c\x34\x00"))
	f.Fuzz(func(t *testing.T, input []byte) {
		if number, text, err := DecodeText(input); err == nil {
			payload, err := EncodeText(number, text)
			if _, again, _ := DecodeText(payload); err != nil || again != text {
				t.Errorf("%q came back as %q, %v", text, again, err)
			}
		}
		if burst := slices.Clone(input); len(burst) == BurstSize {
			check := network.check(burst, checkBits)
			input = append(burst[:BurstSize-2], byte(check>>8), byte(check))
		}
		if frame, err := network.Decode(input); err == nil {
			burst := network.Encode(frame)
			if again, err := network.Decode(burst); err != nil || !slices.Equal(network.Encode(again), burst) {
				t.Errorf("%+v came back as %+v, %v", frame, again, err)
			}
		}
	})
}
