package mac

import (
	"encoding/hex"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

func TestDecode(t *testing.T) {
	for text, want := range map[string]string{
		"03aabb":               "[{3 aabb}]",
		"3f3f03aa":             "[{3 aa}]",
		"210124021faabbcc0000": "[{1 aa} {4 bbcc}]",
		"21800103aabb":         "[{1 aa} {3 bb}]",
		"1f0000":               "[]",
		"":                     "",
		"00aa":                 "",
		"0baa":                 "",
		"03":                   "",
		"210503aa":             "",
	} {
		pdu, _ := hex.DecodeString(text)
		sdus, err := Decode(pdu)
		if got := fmt.Sprintf("%x", sdus); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%s gives %s, %v", text, got, err)
		}
	}
}

func TestRandomAccess(t *testing.T) {
	r := Response{Preamble: 64, TimingAdvance: 0x5a5, Power: -2, RNTI: NodeRNTI(31)}
	if got, err := DecodeResponse(append(r.Encode(), 0, 0)); hex.EncodeToString(r.Encode()) != "7f05a5feff80" || got != r {
		t.Errorf("%x gives %+v, %v", r.Encode(), got, err)
	}
	if AccessRNTI(1) != 10 || AccessRNTI(51) != 60 || AccessRNTI(52) != 1 {
		t.Error("the RA-RNTI is wrong")
	}
	if !AccessFrame(64+4, 4) || AccessFrame(32+4, 4) || !AccessFrame(32+5, 5) || AccessFrame(5, 5) {
		t.Error("the access frames are wrong")
	}
}

func TestHARQ(t *testing.T) {
	sender, receiver := HARQ{Repeats: 2}, HARQ{}
	answer := func(block phy.Block, damaged bool) bool {
		block.Damaged = damaged
		fresh := receiver.Receive(0, block)
		sender.Acknowledge(receiver.AppendFeedback(nil)[0])
		return fresh
	}
	block := sender.Send(0, 0, []byte("one"), 3)
	if _, _, due := sender.Due(time.Millisecond); due || answer(block, true) {
		t.Fatal("a repeat before feedback, or a damaged block passed up")
	}
	id, _, due := sender.Due(time.Millisecond)
	if !due || !answer(sender.Transmit(0, 0, id), false) || answer(block, false) || sender.Free() != phy.Processes {
		t.Fatal("a NACK should bring one repeat, which is passed up once and frees the process")
	}

	sender.Send(0, 0, []byte("never heard"), 3)
	repeats := 0
	for now := time.Duration(0); now < time.Minute; now += phy.Multiframe {
		if id, _, due := sender.Due(now); due {
			sender.Transmit(now, 0, id)
			repeats++
		}
	}
	if repeats != 2 || !answer(sender.Send(0, 0, []byte("three"), 3), false) {
		t.Errorf("%d repeats without feedback, or the missed block hid the next", repeats)
	}
	sender.Send(0, 0, []byte("four"), 3)
	if sender.Reset(); sender.Free() != phy.Processes {
		t.Error("a reset left a process busy")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Encode([]SDU{{1, make([]byte, 200)}, {2, []byte{1}}, {7, []byte{2}}}))
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if r, err := DecodeResponse(pdu); err == nil && (r.Preamble < 1 || r.Preamble > Preambles) {
			t.Errorf("%+v", r)
		}
		if sdus, _ := Decode(pdu); len(sdus) > 0 {
			if again, err := Decode(Encode(sdus)); !reflect.DeepEqual(sdus, again) {
				t.Errorf("%x came back as %x, %v", sdus, again, err)
			}
		}
	})
}
