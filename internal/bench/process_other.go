//go:build !linux

package bench

import "os/exec"

func startGroup(*exec.Cmd) error { return errNeedsLinux }

func killGroup(int) {}
