package main

import (
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func runProbe(t *testing.T, args string) (out, progress string, err error) {
	var stdout, stderr strings.Builder
	root := newRootCommand()
	root.SetArgs(strings.Fields("lsss probe " + args))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	err = root.ExecuteContext(t.Context())
	return stdout.String(), stderr.String(), err
}

func TestProbeArguments(t *testing.T) {
	for args, want := range map[string]string{
		"--group 5":                  "--group needs --radio",
		"--radio 16777215":           "--radio: 16777215 is outside",
		"--desk 0":                   "--desk: 0",
		"--line 256":                 `"--line"`,
		"--period 11s":               "--period: 11s is outside",
		"--wait 0":                   "--wait: 0s is outside",
		"--observe 2h":               "--observe: 2h0m0s is outside",
		"--time-zone Asia/Atlantis":  "--time-zone:",
		"--listen 127.0.0.1":         "--listen:",
		"--listen=":                  "--listen: no address",
		"--listen 127.0.0.1:0 extra": `"extra"`,
	} {
		if _, _, err := runProbe(t, args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
}

func TestProbeWithNoConnection(t *testing.T) {
	out, progress, err := runProbe(t, "--listen 127.0.0.1:0 --wait 10ms")
	if out != "" || !strings.HasPrefix(progress, "Waiting up to 10ms") || err == nil || !strings.HasPrefix(err.Error(), "nothing connected to 127.0.0.1:") {
		t.Errorf("got %q, %q and %v", out, progress, err)
	}
}

func TestProbeReportsAFailure(t *testing.T) {
	for flag, want := range map[string]string{
		"":       "D.2.6              FAILED",
		"--json": `{"check":"byte_order","clause":"D.2.6","status":"failed",`,
	} {
		address := netip.AddrPortFrom(testenv.Loopback(t), 7400).String()
		done := make(chan struct{})
		go func() {
			defer close(done)
			if out, _, err := runProbe(t, "--listen "+address+" "+flag); !strings.Contains(out, want) || err == nil || !strings.HasPrefix(err.Error(), "1 of ") {
				t.Errorf("got %v and\n%s", err, out)
			}
		}()
		var conn net.Conn
		testenv.Eventually(t, "the probe listens", func() bool {
			conn, _ = net.Dial("tcp", address)
			return conn != nil
		})
		if _, err := io.WriteString(conn, "\x03\x00\x01\x01\x01"); err != nil {
			t.Error(err)
		}
		<-done
		conn.Close()
	}
}
