package node

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

const tunDevice = "/dev/net/tun"

// OpenTAP attaches to a TAP device, and creates it if there is none of that name.
func OpenTAP(name string) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, fmt.Errorf("%q cannot name a TAP device: the limit is %d bytes", name, unix.IFNAMSIZ-1)
	}
	fd, err := unix.Open(tunDevice, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("a TAP device needs the tun module and the right to open %s: %w", tunDevice, err)
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		_ = unix.Close(fd)
		switch {
		case errors.Is(err, unix.EPERM):
			return nil, fmt.Errorf("creating %s needs CAP_NET_ADMIN; or have root run `ip tuntap add %[1]s mode tap user USER` first: %w", name, err)
		case errors.Is(err, unix.EINVAL):
			return nil, fmt.Errorf("%q is not a valid name, or is that of a device which is not a TAP: %w", name, err)
		}
		return nil, fmt.Errorf("attaching to the TAP device %s: %w", name, err)
	}
	return os.NewFile(uintptr(fd), name), nil
}
