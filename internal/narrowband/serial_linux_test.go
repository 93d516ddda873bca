package narrowband

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestAModemOnAPseudoTerminal(t *testing.T) {
	t.Parallel()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(t, err)
	must(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	must(t, err)
	must(t, unix.IoctlSetTermios(fd, unix.TCSETS2, &unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.B115200})) // no echo
	cable, at := os.NewFile(uintptr(fd), "ptmx"), testenv.Loopback(t).String()+":7400"
	serve(t, newScene(t), at)
	conn, err := net.Dial("tcp", at)
	must(t, err)
	background(t, func(context.Context) { _, _ = io.Copy(cable, conn) })
	background(t, func(context.Context) { _, _ = io.Copy(conn, cable) })
	t.Cleanup(func() { conn.Close(); cable.Close() })

	r := newRig(t, fmt.Sprintf("serial:///dev/pts/%d?baud=115200", number))
	background(t, r.Run)
	must(t, r.Send(1, 9001, 7002, "by wire"))
	await(t, r, Result{Ref: 1, Outcome: Delivered})
}
