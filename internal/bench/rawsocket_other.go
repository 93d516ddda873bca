//go:build !linux

package bench

import (
	"net/netip"
	"time"
)

type rawSocket struct{ address netip.AddrPort }

func openRawSocket(netip.Addr) (*rawSocket, error)    { return nil, errNeedsLinux }
func (*rawSocket) close()                             {}
func (*rawSocket) send(netip.AddrPort, []byte)        {}
func (*rawSocket) receive([]byte) ([]byte, time.Time) { return nil, time.Time{} }
