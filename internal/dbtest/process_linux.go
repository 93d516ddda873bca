package dbtest

import (
	"os"
	"os/exec"
	"syscall"

	"github.com/prometheus/procfs"
)

// command runs one of PostgreSQL's programs on a data folder. It ends if the test binary is killed.
func command(program, dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, append([]string{"-D", dir}, args...)...)
	cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return cmd
}

// setFrozen signals the server's children one by one, since each is in a process group of its own. Any
// of them may have just ended.
func setFrozen(server int, frozen bool) {
	signal := syscall.SIGCONT
	if frozen {
		signal = syscall.SIGSTOP
	}
	_ = syscall.Kill(server, signal)
	processes, _ := procfs.AllProcs()
	for _, process := range processes {
		if stat, err := process.Stat(); err == nil && stat.PPID == server {
			_ = syscall.Kill(process.PID, signal)
		}
	}
}
