package bench

import (
	"fmt"
	"time"

	"github.com/prometheus/procfs"
)

// groupCPU returns the user and system time used so far by the living threads of a process group.
// It reads the scheduler's nanoseconds, since the ticks of /proc/PID/stat are 10 ms each.
func groupCPU(leader int) (time.Duration, error) {
	processes, err := procfs.AllProcs()
	if err != nil {
		return 0, fmt.Errorf("reading CPU time: %w", err)
	}
	var total time.Duration
	// An error below means that the process or thread has just ended.
	for _, process := range processes {
		if stat, err := process.Stat(); err != nil || stat.PGRP != leader {
			continue
		}
		threads, _ := procfs.AllThreads(process.PID)
		for _, thread := range threads {
			if used, err := thread.Schedstat(); err == nil {
				total += time.Duration(used.RunningNanoseconds)
			}
		}
	}
	if total == 0 {
		return 0, fmt.Errorf("reading CPU time: /proc/%d/task/*/schedstat shows none", leader)
	}
	return total, nil
}

// cpuDuring returns the CPU time that a process group uses while work runs.
func cpuDuring(leader int, work func()) (time.Duration, error) {
	before, err := groupCPU(leader)
	if err != nil {
		return 0, err
	}
	work()
	after, err := groupCPU(leader)
	return after - before, err
}
