//go:build !linux

package dbtest

import "os/exec"

// These only let the tests compile. StartPostgres skips a test that is not on Linux.

func command(program, dir string, args ...string) *exec.Cmd {
	return exec.Command(program, append([]string{"-D", dir}, args...)...)
}

func setFrozen(int, bool) {}
