package port

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// openSerial gives the port to Go's poller, so that it has deadlines and Close ends a blocked write,
// which the serial libraries do not offer.
func openSerial(device string, baud int) (Port, error) {
	file, err := os.OpenFile(device, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	raw, err := file.SyscallConn()
	if err == nil {
		var setting error
		err = raw.Control(func(fd uintptr) { setting = configure(int(fd), uint32(baud)) })
		err = errors.Join(err, setting)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", device, err)
	}
	return file, nil
}

// configure takes the port for us alone, and sets raw 8N1 with no flow control.
func configure(fd int, baud uint32) error {
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return fmt.Errorf("the port is in use: %w", err)
	}
	settings := unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.CLOCAL | unix.BOTHER, Ispeed: baud, Ospeed: baud}
	settings.Cc[unix.VMIN] = 1
	if err := unix.IoctlSetTermios(fd, unix.TCSETS2, &settings); err != nil {
		return fmt.Errorf("not a serial port that takes %d baud: %w", baud, err)
	}
	return nil
}
