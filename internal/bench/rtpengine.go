package bench

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// An rtpengine relays in user space, on one thread, which costs it the least CPU.
type rtpengine struct {
	program
	control netip.AddrPort
}

func rtpengineVersion(ctx context.Context, path string) string {
	output, _ := exec.CommandContext(ctx, path, "--version").CombinedOutput() // a broken one fails to start, with its log
	version, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(string(output)), "Version: "), "-")
	return version
}

func newRTPEngine(path string) rtpengine {
	e := rtpengine{control: netip.AddrPortFrom(privateLoopback(), 2223)}
	e.program = program{
		name: "rtpengine", path: path,
		args: []string{
			"--config-file=none", "--table=-1", "--foreground", "--log-stderr", "--log-level=3", "--num-threads=1",
			fmt.Sprint("--interface=", e.control.Addr()), fmt.Sprint("--listen-ng=", e.control), "--port-min=20000", "--port-max=31999",
		},
		ready: func(context.Context) bool { return bytes.Contains(e.ask("command", "ping"), []byte("pong")) },
	}
	return e
}

// ask sends a bencoded dictionary of strings, and returns the reply, if one comes.
func (e rtpengine) ask(keysAndValues ...string) []byte {
	socket, err := listenUDP(e.control.Addr())
	if err != nil {
		return nil
	}
	defer socket.Close()
	request := fmt.Appendf(nil, "%d d", time.Now().UnixNano())
	for _, text := range keysAndValues {
		request = fmt.Appendf(request, "%d:%s", len(text), text)
	}
	send(socket, e.control, append(request, 'e'))
	_ = socket.SetReadDeadline(time.Now().Add(time.Second)) // it fails only on a closed socket
	reply := make([]byte, maxDatagram)
	n, _ := socket.Read(reply)
	return reply[:max(0, n)]
}

func (e rtpengine) duplexCalls(c *chorus, count int) error {
	hosts := [2]netip.Addr{privateLoopback(), privateLoopback()}
	for call := range count {
		var sides [2]*party
		for i := range sides {
			var err error
			if sides[i], err = c.add(hosts[i], false); err != nil {
				return err
			}
		}
		for i, step := range [][]string{{"command", "offer"}, {"command", "answer", "to-tag", "callee"}} {
			own, other := sides[i], sides[1-i]
			sdp := strings.ReplaceAll(fmt.Sprintf(sessionDescription, own.audio.address.Addr(), own.audio.address.Port()), "\n", "\r\n")
			reply := e.ask(append(step, "call-id", strconv.Itoa(call), "from-tag", "caller", "sdp", sdp)...)
			match := audioPort.FindSubmatch(reply)
			if match == nil {
				return fmt.Errorf("rtpengine answered call %d with %q", call+1, reply)
			}
			port, _ := strconv.ParseUint(string(match[1]), 10, 16)
			other.talks, other.hears, other.audioTo = true, own, netip.AddrPortFrom(e.control.Addr(), uint16(port))
		}
	}
	return nil
}
