package pdcp

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"testing"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(s)
	return b
}

// The file holds the implementors' test sets of ETSI SAGE and 3GPP, as the tests of free5gc/nas give them.
func TestPublishedValues(t *testing.T) {
	file, err := os.ReadFile("testdata/3gpp.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	sets := map[string]int{}
	for line := range bytes.Lines(file) {
		var v struct {
			Algorithm, Key, Input, Output string
			Count                         uint32
			Bearer, Direction             uint8
			Bits                          int
		}
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		key, in, got := [16]byte(unhex(v.Key)), input{v.Count, v.Bearer, v.Direction}, unhex(v.Input)
		switch v.Algorithm {
		case "128-EEA3":
			eea3(key, in, got)
			got[len(got)-1] &= 0xff << (-v.Bits & 7)
		case "128-EIA3":
			got = binary.BigEndian.AppendUint32(nil, eia3(key, in, got, v.Bits))
		case "128-EIA1":
			got = binary.BigEndian.AppendUint32(nil, eia1(key, in, got, v.Bits))
		}
		if sets[v.Algorithm]++; hex.EncodeToString(got) != v.Output {
			t.Errorf("%s over %d bits gives %x, not %s", v.Algorithm, v.Bits, got, v.Output)
		}
	}
	if min(sets["128-EEA3"], sets["128-EIA3"], sets["128-EIA1"]) < 3 {
		t.Errorf("too few test sets: %v", sets)
	}
}

var security = &Security{ZUC: true, SignalCipher: [16]byte{1}, SignalIntegrity: [16]byte{2}, DataCipher: [16]byte{3}}

func TestNetworkCodeUsesTheEndOfTheKey(t *testing.T) {
	key, stream := [32]byte{0: 9, 16: 1, 31: 2}, [8]byte{1, 2, 3, 4, 5, 6, 7, 8}
	if got, want := NetworkCode(key, stream), eia1([16]byte{0: 1, 15: 2}, input{}, stream[:], 64)%1024; uint32(got) != want {
		t.Errorf("macI is %d, not %d", got, want)
	}
}

func TestCountHasHyperFrameOneAndWraps(t *testing.T) {
	e := Entity{Security: security, Bearer: 3, Sends: 1}
	want := []byte("flood")
	eea3(security.DataCipher, input{count: 1<<12 | 1, bearer: 2, direction: 1}, want)
	want = append([]byte{0x80, 1}, want...)
	for i := range 4098 {
		if pdu := e.Protect([]byte("flood")); bytes.Equal(pdu, want) != (i%4096 == 1) {
			t.Fatalf("PDU %d is %x; PDUs 1 and 4097 should be %x", i, pdu, want)
		}
	}
}

func TestNullAlgorithms(t *testing.T) {
	e := Entity{Security: &Security{}, Bearer: 1, Signalling: true, next: 37}
	if got := hex.EncodeToString(e.Protect([]byte{0xab})); got != "05ab00000000" {
		t.Errorf("the PDU is %s", got)
	}
}

func TestAlteredSignalIsRefused(t *testing.T) {
	e := Entity{Security: security, Bearer: 1, Signalling: true}
	pdu := e.Protect([]byte("confirm"))
	if got, err := e.Open(pdu); string(got) != "confirm" || bytes.Contains(pdu, got) {
		t.Fatalf("%x opens as %q, %v", pdu, got, err)
	}
	for bit := range 8 * len(pdu) {
		altered := bytes.Clone(pdu)
		altered[bit/8] ^= 1 << (bit % 8)
		if _, err := e.Open(altered); !errors.Is(err, ErrIntegrity) {
			t.Errorf("with bit %d flipped: %v", bit, err)
		}
	}
	e.Receives = 1
	if _, err := e.Open(pdu); !errors.Is(err, ErrIntegrity) {
		t.Errorf("sent back to its sender: %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add([]byte{0x80, 1, 2, 3, 4, 5}, false)
	f.Add([]byte{1, 2, 3}, true)
	f.Fuzz(func(t *testing.T, data []byte, signalling bool) {
		e := Entity{Security: security, Bearer: 1, Signalling: signalling}
		if sdu, err := e.Open(data); err == nil && len(sdu) == 0 {
			t.Error("an empty packet")
		}
		if got, err := e.Open(e.Protect(data)); len(data) > 0 && len(data) <= MaxSDU && !bytes.Equal(got, data) {
			t.Errorf("%x came back as %x, %v", data, got, err)
		}
	})
}
