// Package testenv gives tests their surroundings: peer programs, private addresses and patience.
package testenv

import (
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"
)

// Patience is how long a test waits for something that must happen. It is far above any real
// delay, so that a busy machine fails no test.
const Patience = 30 * time.Second

// Skip skips the test, except under CI=true, where it fails it.
func Skip(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("cannot skip under CI=true: %s", reason)
	}
	t.Skip(reason)
}

// Program returns the path of a peer program, and skips the test if it is not installed.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Skip(t, name+" is not installed; tests/run installs it")
	}
	return path
}

// Loopback returns a random address in 127/8, on which a test may use any fixed port.
func Loopback(t testing.TB) netip.Addr {
	t.Helper()
	if runtime.GOOS != "linux" {
		Skip(t, "only Linux answers on every address of 127/8")
	}
	octet := func() byte { return byte(1 + rand.IntN(250)) }
	return netip.AddrFrom4([4]byte{127, octet(), octet(), octet()})
}

// Eventually waits until the condition holds, and fails the test if it never does.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
