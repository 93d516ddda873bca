//go:build !unix

package media

import (
	"errors"
	"net/netip"
	"os"
	"time"
)

// These systems have several codes for a port that is taken or reserved.
func portTaken(err error) bool {
	failure, ok := errors.AsType[*os.SyscallError](err)
	return ok && failure.Syscall == "bind"
}

// transmitter returns a function that sends a datagram to one address, or fails if the socket has
// no room for it.
func (s *rtpSocket) transmitter(to netip.AddrPort) func([]byte) error {
	const patience = 5 * time.Millisecond
	return func(datagram []byte) error {
		if err := s.SetWriteDeadline(time.Now().Add(patience)); err != nil {
			return err
		}
		_, err := s.WriteToUDPAddrPort(datagram, to)
		return err
	}
}
