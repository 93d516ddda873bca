// Package port opens the byte stream to a device on a serial port or behind a TCP address.
package port

import (
	"context"
	"io"
	"net"
	"time"
)

const dialTimeout = 5 * time.Second

// Port is an open stream. Close ends a blocked read or write.
type Port interface {
	io.ReadWriteCloser
	SetReadDeadline(time.Time) error
	SetWriteDeadline(time.Time) error
}

// Open opens a port.
func Open(ctx context.Context, at Address) (Port, error) {
	if at.HostPort == "" {
		return openSerial(at.Device, at.Baud)
	}
	return (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", at.HostPort)
}
