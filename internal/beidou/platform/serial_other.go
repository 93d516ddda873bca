//go:build !linux

package platform

import "errors"

func openSerial(string, int) (port, error) {
	return nil, errors.New("serial ports work only on Linux; reach the terminal through tcp://")
}
