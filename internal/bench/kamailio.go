package bench

import (
	"context"
	_ "embed"
	"fmt"
	"net/netip"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"
)

//go:embed kamailio.cfg
var kamailioConfig string

const readinessProbe = `OPTIONS sip:%[1]v SIP/2.0
Via: SIP/2.0/UDP %[2]v;branch=z9hG4bK-ready
From: <sip:%[2]v>;tag=ready
To: <sip:%[1]v>
Call-ID: ready
CSeq: 1 OPTIONS
Max-Forwards: 70
`

// FindKamailio returns the path of Kamailio, or nothing if it is not installed.
func FindKamailio() string {
	// Debian keeps sbin out of an ordinary user's PATH.
	for _, name := range []string{"kamailio", "/usr/sbin/kamailio"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func kamailioVersion(ctx context.Context, path string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	output, err := exec.CommandContext(ctx, path, "-v").Output()
	if err != nil {
		return "", fmt.Errorf("%s -v: %w", path, err)
	}
	version, _, _ := strings.Cut(strings.TrimPrefix(string(output), "version: kamailio "), " ")
	return version, nil
}

// kamailioRelay returns a Kamailio that sends every call to the callee, and its SIP address.
func kamailioRelay(path string, callee netip.AddrPort) (program, netip.AddrPort, error) {
	ports, err := freePorts(1)
	if err != nil {
		return program{}, netip.AddrPort{}, err
	}
	sip := ports[0]
	return program{
		name: "kamailio", path: path,
		args: []string{
			"-f", "kamailio.cfg", "-w", ".", "-Y", ".", "-DD", "-E", "-m", "1024", "-n", strconv.Itoa(runtime.NumCPU()),
			"-l", "udp:" + sip.String(), "-A", fmt.Sprintf(`CALLEE="%v"`, callee),
			"-x", "tlsf", // it costs Kamailio less CPU than its default allocator
		},
		files: map[string]string{"kamailio.cfg": kamailioConfig},
		ready: func(context.Context) bool { return answersOptions(sip) },
	}, sip, nil
}

func answersOptions(server netip.AddrPort) bool {
	socket, err := listenUDP(server.Addr())
	if err != nil {
		return false
	}
	defer socket.Close()
	send(socket, server, sipMessage(fmt.Sprintf(readinessProbe, server, addressOf(socket)), ""))
	_ = socket.SetReadDeadline(time.Now().Add(4 * probePeriod)) // it fails only on a closed socket
	_, err = socket.Read(make([]byte, maxDatagram))
	return err == nil
}
