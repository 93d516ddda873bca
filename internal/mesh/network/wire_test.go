package network

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// The vectors' values are checked in internal/codec.
func vectors(t testing.TB) (frames [][]byte) {
	file, err := os.ReadFile("testdata/mesh.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(file) {
		var v struct{ Hex string }
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		frame, _ := hex.DecodeString(v.Hex)
		frames = append(frames, frame)
	}
	return frames
}

func with(b []byte, at int, value byte) []byte {
	b = slices.Clone(b)
	b[at] = value
	return b
}

func TestExtensionsAreSkipped(t *testing.T) {
	extension := []byte{1, 2, 3, 4}
	want := Advert{7, macOf(1), []Entry{entry(1, 2, 0, 0), entry(2, 4, 100, 1)}}
	b := want.encode()
	got, err := DecodeAdvert(slices.Concat(with(with(b[:16], 0, 20), 14, 24), extension, b[16:36], extension, b[36:], extension))
	equal(t, "advertisement", []any{got, err}, []any{want, nil})
	for _, b := range vectors(t)[1:] {
		want, _ := DecodePacket(b)
		got, err := DecodePacket(slices.Concat(with(b[:b[0]], 0, b[0]+4), extension, b[b[0]:]))
		equal(t, "packet", []any{got, err}, []any{want, nil})
	}
}

func TestMalformedInputIsCountedAndChangesNothing(t *testing.T) {
	b, untouched := newBench(t), newBench(t)
	later := b.now.Add(advertPeriod)
	advert := Advert{serialOf(1), macOf(1), []Entry{entry(1, 2, 0, 0), entry(9, 2, 100, 1)}}.encode()
	adverts := [][]byte{
		with(advert, 0, 12), with(advert, 0, 17), with(advert, 0, 252), with(advert, 1, 1), with(advert, 2, 1), with(advert, 7, 1),
		with(advert, 13, 3), with(advert, 14, 16), with(advert, 36, 0xff), append(slices.Clone(advert), 0),
	}
	for size := range advert {
		adverts = append(adverts, advert[:size])
	}
	for _, bad := range adverts {
		b.ReceiveAdvert(later, 1, bad)
	}
	b.ReceiveAdvert(later, 2, advert)
	b.ReceiveAdvert(later, 200, advert)
	unicast, broadcast := vectors(t)[1], vectors(t)[2]
	packets := [][]byte{
		nil, unicast[:25], broadcast[:19], with(unicast, 1, 2), with(unicast, 8, 4), with(broadcast, 0, 12),
		append(slices.Clone(broadcast), make([]byte, MaxFrameSize)...),
	}
	for _, bad := range packets {
		b.Receive(later, 1, bad)
	}
	for _, bad := range [][]byte{make([]byte, 13), ethernet(everyone, everyone, 0)} {
		equal(t, "refused", b.Node.Send(later, bad, Voice) != nil, true)
	}
	equal(t, "refused", b.SetSubnet(later, Subnet{ID: 3, Neighbours: []Neighbour{{ID: 3, Serial: 5}}}) != nil, true)

	for reason, want := range map[string]int{
		"malformed_advert": len(adverts), "not_a_neighbour": 2, "malformed_packet": len(packets), "malformed_frame": 2, "bad_subnet": 1,
	} {
		equal(t, reason, testenv.Faults(t, b.metrics, reason), want)
	}
	b.config, untouched.config = Config{}, Config{}
	equal(t, "state", b.station, untouched.station)
}

func FuzzNode(f *testing.F) {
	for _, frame := range vectors(f) {
		f.Add(frame, frame)
	}
	f.Add(Advert{serialOf(1), macOf(1), []Entry{entry(0, 101, Infinite, 1), entry(1, 2, 0, 0), entry(9, 2, 100, 1)}}.encode(),
		Advert{serialOf(2), macOf(2), []Entry{entry(1, 400, 100, 1), entry(9, 2, 0, 1)}}.encode())
	f.Fuzz(func(t *testing.T, first, second []byte) {
		b := newBench(t)
		for i, input := range [][]byte{first, second} {
			if advert, err := DecodeAdvert(input); err == nil {
				again, _ := DecodeAdvert(advert.encode())
				equal(t, "advertisement", again, advert)
			}
			if p, err := DecodePacket(input); err == nil {
				again, _ := DecodePacket(p.encode())
				equal(t, "packet", again, p)
				p.Frame = ethernet(everyone, macOf(5), 0)
				b.Receive(b.now, uint8(1+i), p.encode())
			}
			b.ReceiveAdvert(b.now, uint8(1+i), input)
		}
		b.links(map[int]uint32{2: 200})
		for _, r := range b.Routes() {
			if err := b.Node.Send(b.now, ethernet(r.MAC, macOf(0), 0), Voice); err != nil {
				t.Fatal(err)
			}
		}
		b.after(advertPeriod)
	})
}
