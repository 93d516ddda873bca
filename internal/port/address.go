package port

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
)

const defaultBaud = 115200

// Address is a TCP endpoint or, if HostPort is empty, a serial device.
type Address struct {
	HostPort string
	Device   string
	Baud     int
}

// Parse reads tcp://HOST:PORT or serial://DEVICE with an optional ?baud=RATE.
func Parse(text string) (Address, error) {
	a, err := parse(text)
	if err != nil {
		return Address{}, fmt.Errorf("%q: %w", text, err)
	}
	return a, nil
}

func parse(text string) (Address, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "tcp" && u.Scheme != "serial" || u.User != nil || u.Fragment != "" {
		return Address{}, errors.New("write tcp://HOST:PORT or serial:///dev/ttyUSB0?baud=115200")
	}
	if u.Scheme == "tcp" {
		if port, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || port == 0 || u.Hostname() == "" || u.Path != "" || u.RawQuery != "" {
			return Address{}, errors.New("write tcp://HOST:PORT, with a port from 1 to 65535")
		}
		return Address{HostPort: u.Host}, nil
	}
	if u.Host != "" || u.Path == "" {
		return Address{}, errors.New("name the device after three slashes, as in serial:///dev/ttyUSB0")
	}
	a := Address{Device: u.Path, Baud: defaultBaud}
	options, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return Address{}, err
	}
	for name, values := range options {
		if name != "baud" {
			return Address{}, fmt.Errorf("unknown option %q; the only one is baud", name)
		}
		if a.Baud, err = strconv.Atoi(values[0]); err != nil || len(values) > 1 || a.Baud < 1200 || a.Baud > 4_000_000 {
			return Address{}, errors.New("baud must be one number from 1200 to 4000000")
		}
	}
	return a, nil
}
