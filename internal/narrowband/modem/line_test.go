package modem

import (
	"errors"
	"fmt"
	"net"
	"reflect"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

var burst = []byte("\x12\x84\x83\x10\x22\xe0\x00\x00\x0b\x40\xab\xcd")

// The checksums come from Python's binascii.crc_hqx.
var examples = map[string]line{
	"RX 41*D9A0\r\n":     {received, 41, wire.Reception{}},
	"RX 42 -97*025A\r\n": {received, 42, wire.Reception{Signal: -97}},
	"RX 43 -80 1284831022E000000B40ABCD*8209\r\n": {received, 43, wire.Reception{Burst: burst, Signal: -80}},
	"TX 43*3467\r\n": {transmit, 43, wire.Reception{}},
	"TX 44 1284831022E000000B40ABCD*BC66\r\n": {transmit, 44, wire.Reception{Burst: burst}},
}

func signed(body string) string { return fmt.Sprintf("%s*%04x\n", body, wire.CRC([]byte(body))) }

func TestLines(t *testing.T) {
	for text, want := range examples {
		if got, err := parseLine(text, want.verb); err != nil || !reflect.DeepEqual(got, want) || string(want.format()) != text {
			t.Errorf("%q: read %+v, %v; wrote %q", text, got, err, want.format())
		}
	}
}

func TestBadLinesAreSkipped(t *testing.T) {
	causes := []string{"checksum", "no RX", "32-bit", "dBm", "12 or 33", "no end", "checksum"}
	host, device := net.Pipe()
	defer host.Close()
	go func() {
		_, _ = device.Write([]byte("RX 1*0000\n" + signed("TX 1") + signed("RX -1") + signed("RX 1 0") + signed("RX 1 -80 00") +
			strings.Repeat("x", 200) + "\n" + signed("RX 7")))
	}()
	conn := New(host)
	for _, cause := range causes {
		if _, _, err := conn.Receive(); !errors.Is(err, ErrBadLine) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if slot, _, err := conn.Receive(); slot != 7 || err != nil {
		t.Errorf("then got slot %d, %v", slot, err)
	}
}

func FuzzLine(f *testing.F) {
	for text := range examples {
		f.Add(text[:strings.Index(text, "*")])
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, verb := range []string{received, transmit} {
			if l, err := parseLine(signed(body), verb); err == nil {
				if again, _ := parseLine(string(l.format()), verb); !reflect.DeepEqual(again, l) {
					t.Errorf("%+v came back as %+v", l, again)
				}
			}
		}
	})
}
