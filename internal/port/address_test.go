package port

import (
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]Address{
		"tcp://[::1]:4001":               {HostPort: "[::1]:4001"},
		"serial:///dev/ttyUSB0":          {Device: "/dev/ttyUSB0", Baud: 115200},
		"serial:///dev/ttyS1?baud=19200": {Device: "/dev/ttyS1", Baud: 19200},
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"/dev/ttyUSB0":                  "write tcp://HOST:PORT or serial:",
		"tcp://localhost":               "with a port",
		"serial://dev/ttyS1":            "three slashes",
		"serial:///dev/ttyS1?baud=fast": "baud must be",
		"serial:///dev/ttyS1?parity=e":  `unknown option "parity"`,
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("serial:///dev/ttyS1?baud=19200")
	f.Add("tcp://localhost:4001")
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := Parse(text); err == nil && (a.HostPort == "") == (a.Device == "") {
			t.Fatalf("got %+v", a)
		}
	})
}
