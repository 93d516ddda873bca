//go:build !linux

package node

import (
	"errors"
	"os"
)

// OpenTAP fails, since only Linux's TAP devices are supported.
func OpenTAP(string) (*os.File, error) {
	return nil, errors.New("a TAP device needs Linux; without one the node still relays")
}
