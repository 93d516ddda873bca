//go:build !linux

package port

import "errors"

func openSerial(string, int) (Port, error) {
	return nil, errors.New("serial ports work only on Linux; reach the device through tcp://")
}
