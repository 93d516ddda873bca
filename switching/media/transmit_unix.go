//go:build unix && (!linux || portable)

package media

import (
	"errors"
	"net/netip"
	"syscall"
)

func portTaken(err error) bool { return errors.Is(err, syscall.EADDRINUSE) }

// transmitter returns a function, for one caller at a time, that sends a datagram to one address.
// Where package net would wait for room in the socket, as it must while a dead neighbour's packets
// pile up, this one fails.
func (s *rtpSocket) transmitter(to netip.AddrPort) func([]byte) error {
	raw, err := s.SyscallConn()
	if err != nil {
		return func([]byte) error { return err }
	}
	var address syscall.Sockaddr
	if to.Addr().Is4() && s.address().Addr().Is4() {
		address = &syscall.SockaddrInet4{Port: int(to.Port()), Addr: to.Addr().As4()}
	} else {
		address = &syscall.SockaddrInet6{Port: int(to.Port()), Addr: to.Addr().As16()}
	}
	var pending []byte
	var result error
	send := func(fd uintptr) { result = syscall.Sendto(int(fd), pending, 0, address) }
	return func(datagram []byte) error {
		pending = datagram
		if err := raw.Control(send); err != nil {
			return err
		}
		return result
	}
}
