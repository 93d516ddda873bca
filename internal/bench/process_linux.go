package bench

import (
	"os/exec"
	"syscall"
)

// startGroup gives the program a process group, by which its workers are found. The kernel stops it
// should this process be killed.
func startGroup(command *exec.Cmd) error {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	return command.Start()
}

func killGroup(leader int) {
	_ = syscall.Kill(-leader, syscall.SIGKILL) // it fails when no worker is left, as is usual
}
